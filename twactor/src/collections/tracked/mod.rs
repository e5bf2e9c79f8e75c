//! The core of the tracked collections: a collection that notes its changes.
//!
//! Saving one copies nothing. Where its object is saved in the undo log, each change adds an entry
//! there. A snapshot outside that log is a *mark*: a position in the collection's own journal.
//! Restoring it undoes the changes after that position.
//!
//! A handler may also replace the whole field, or move it into a message. So the object or the
//! snapshot holds an *anchor*, a second reference to the storage, and a collection that has left
//! its field makes a copy before it changes. The storage then stays as it was, for a rollback to
//! copy.

mod journal;

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering, fence};

use self::journal::Journal;
pub(super) use self::journal::Undoable;
use crate::runtime::savers::tail::Tail;
use crate::runtime::{Anchor, FieldChange, Saver, Visitor, is_in_handler, is_logging, log_change};
use crate::store::prefetch;

/// Where the changes to a collection are noted.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Notes {
    /// Nowhere: there is no anchor, or a whole copy has been made since the latest save.
    Nowhere,
    Journal,
    /// In the undo log, as changes to the field at this address.
    Log(usize),
}

/// A collection, and how to take it back. What every change reads comes first.
#[derive(Clone)]
#[repr(C)]
pub(super) struct Storage<C: Undoable> {
    notes: Notes,
    /// The latest anchor went with a mark.
    has_marks: bool,
    pub data: C,
    journal: Journal<C>,
}

/// One change, or all from a whole copy on, as the undo log holds it.
struct One<C: Undoable>(C::Change);
struct Whole<C>(C);

impl<C: Undoable> FieldChange for One<C> {
    type Field = Tracked<C>;

    fn undo(self, field: &mut Tracked<C>) {
        // SAFETY: the field lies in the object that is rolled back.
        unsafe { field.storage_mut() }.data.undo(self.0);
    }
}

impl<C: Undoable> FieldChange for Whole<C> {
    type Field = Tracked<C>;

    fn undo(self, field: &mut Tracked<C>) {
        // SAFETY: the field lies in the object that is rolled back.
        unsafe { field.storage_mut() }.data = self.0;
    }
}

impl<C: Undoable> Storage<C> {
    /// Notes a change, if need be. `change` describes it from the collection before it.
    #[inline]
    pub fn note(&mut self, change: impl FnOnce(&C) -> C::Change) {
        match self.notes {
            Notes::Nowhere => {}
            Notes::Journal => self.journal.add(change(&self.data)),
            // SAFETY: `Tracked::change` has checked the address.
            Notes::Log(field) => unsafe { log_change(field, One::<C>(change(&self.data))) },
        }
    }

    /// The collection, for changes of any kind. If changes are being noted, it is first copied
    /// whole.
    pub fn whole(&mut self) -> &mut C {
        if self.notes != Notes::Nowhere {
            self.note_whole(self.data.clone());
        }
        &mut self.data
    }

    pub fn clear(&mut self) {
        let data = mem::take(&mut self.data);
        self.note_whole(data);
    }

    fn note_whole(&mut self, before: C) {
        match mem::replace(&mut self.notes, Notes::Nowhere) {
            Notes::Nowhere => {}
            Notes::Journal => self.journal.add_whole(before),
            // SAFETY: as in `note`.
            Notes::Log(field) => unsafe { log_change(field, Whole(before)) },
        }
    }
}

/// The storage, as a collection shares it with its anchors. [`Tracked`] has the rules of access.
#[repr(C)]
struct Shared<C: Undoable> {
    /// The owner's address when it was last anchored, or 0 once it is known to have left.
    home: AtomicUsize,
    storage: UnsafeCell<Storage<C>>,
    /// The steps before this one served only snapshots that have been dropped.
    needed_from: AtomicU64,
}

// SAFETY: other threads only read the storage, as `Tracked` explains.
unsafe impl<C: Undoable<Change: Send + Sync> + Send + Sync> Sync for Shared<C> {}

/// A collection that notes its changes.
///
/// One storage has at most one `Tracked`, its *owner*. Each other reference to it is an anchor. An
/// owner is *at home* while it has the address at which it was last anchored, and so still lies in
/// that object.
///
/// | State of the owner | A change |
/// |---|---|
/// | Without anchors | Is made in place. The journal is dropped. |
/// | With anchors, at home | Is made in place, and can be undone. |
/// | With anchors, not at home | Is made to a copy in new storage. |
///
/// The second row holds only for a change by a handler. Any other caller gets a copy, as in the
/// third. A rollback changes the storage in place if the field still holds its owner, and otherwise
/// works on a copy.
///
/// So the storage is written only through a unique borrow of its owner. While it has anchors, that
/// happens only inside their object, on the thread that has the object. An owner that has left may
/// be on another thread, but then both sides only read until the last anchor is gone.
///
/// Snapshots must be restored newest first. Those that are not restored must be dropped oldest
/// first, because dropping one lets the journal forget all steps before its mark.
pub(super) struct Tracked<C: Undoable> {
    shared: Arc<Shared<C>>,
    /// What a copy of these bytes needs in order to be a saved state: the mark of a snapshot, or
    /// [`IN_LOG`].
    mark: u64,
    /// It may have changed since its latest event was settled.
    is_touched: bool,
    /// So it has the auto traits of the collection that it stands for.
    data: PhantomData<C>,
}

/// The mark of a collection whose changes the undo log takes back.
const IN_LOG: u64 = 0;

impl<C: Undoable> Tracked<C> {
    pub fn new(data: C) -> Self {
        Self::owning(Storage {
            notes: Notes::Nowhere,
            data,
            journal: Journal::new(),
            has_marks: false,
        })
    }

    fn owning(storage: Storage<C>) -> Self {
        let (home, needed_from) = Default::default();
        let shared = Shared { home, storage: UnsafeCell::new(storage), needed_from };
        Self { shared: Arc::new(shared), mark: IN_LOG, is_touched: false, data: PhantomData }
    }

    /// Shows `visitor` the saver of one that lies at `offset`.
    #[inline(always)]
    pub fn visit(offset: usize, visitor: &mut impl Visitor) {
        visitor.field(Marked::<C>(PhantomData), offset);
    }

    #[inline]
    pub fn get(&self) -> &C {
        &self.storage().data
    }

    #[inline]
    fn storage(&self) -> &Storage<C> {
        // SAFETY: only the owner changes the storage. Either this is the owner, which is borrowed,
        // or the owner has left its field, and so no longer changes it.
        unsafe { &*self.shared.storage.get() }
    }

    /// # Safety
    ///
    /// This is the owner. If it has anchors, it lies in their object, and the caller has that.
    #[inline]
    unsafe fn storage_mut(&mut self) -> &mut Storage<C> {
        // Pairs with the drop of an anchor on another thread.
        fence(Ordering::Acquire);
        // SAFETY: the caller's promise.
        unsafe { &mut *self.shared.storage.get() }
    }

    #[inline]
    fn has_anchors(&self) -> bool {
        Arc::strong_count(&self.shared) > 1
    }

    #[inline]
    fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    #[inline]
    fn is_at_home(&self) -> bool {
        self.shared.home.load(Ordering::Relaxed) == self.address()
    }

    /// The storage, for a change that the caller notes in it.
    #[inline(always)]
    pub fn change(&mut self) -> &mut Storage<C> {
        if !self.has_anchors() {
            // SAFETY: it has no anchors.
            let storage = unsafe { self.storage_mut() };
            storage.notes = Notes::Nowhere;
            if mem::take(&mut storage.has_marks) {
                storage.journal.forget_before(storage.journal.end());
            }
            return storage;
        }
        let may_note =
            |notes| if let Notes::Log(field) = notes { is_logging(field) } else { is_in_handler() };
        if !(self.is_at_home() && may_note(self.storage().notes)) {
            return self.move_out();
        }
        self.is_touched = true;
        // SAFETY: it is at home, and a handler of its object is the caller.
        unsafe { self.storage_mut() }
    }

    pub fn into_inner(mut self) -> C {
        mem::take(self.change().whole())
    }

    /// Becomes the owner of a new copy, and leaves the old storage to the anchors.
    #[cold]
    fn move_out(&mut self) -> &mut Storage<C> {
        *self = Self::new(self.get().clone());
        self.change()
    }
}

/// Saves a tracked collection without touching its storage.
struct Marked<C>(PhantomData<C>);

// SAFETY: it uses no tail, and an image with the anchor holds a reference to its storage.
unsafe impl<C: Undoable> Saver for Marked<C> {
    type Field = Tracked<C>;

    const IS_ANCHORED: bool = true;

    fn anchor(&self, field: &mut Tracked<C>, holder: Anchor) {
        if field.has_anchors() && !field.is_at_home() {
            field.move_out();
        }
        let has_anchors = field.has_anchors();
        let (address, needed_from) =
            (field.address(), field.shared.needed_from.load(Ordering::Relaxed));
        field.shared.home.store(address, Ordering::Relaxed);
        // SAFETY: it is at home, and the kernel is the caller.
        let storage = unsafe { field.storage_mut() };
        let end = storage.journal.end();
        storage.journal.forget_before(if has_anchors { needed_from } else { end });
        // A snapshot must find the storage as its journal describes it. So while there is one, an
        // entry of the log holds a mark too.
        storage.has_marks = holder == Anchor::Snapshot || storage.has_marks && has_anchors;
        (storage.notes, field.mark) =
            if storage.has_marks { (Notes::Journal, end) } else { (Notes::Log(address), IN_LOG) };
        mem::forget(field.shared.clone());
    }

    unsafe fn release(&self, field: &mut Tracked<C>) {
        // SAFETY: this gives up the reference that `anchor` counted.
        drop(unsafe { ptr::read(&field.shared) });
    }

    #[inline(always)]
    unsafe fn settle(&self, field: &mut Tracked<C>, image: *mut Tracked<C>) -> bool {
        // SAFETY: the anchor keeps the old storage alive, and the copy is not dropped.
        let before = ManuallyDrop::new(unsafe { image.read_unaligned() });
        if before.mark != IN_LOG {
            return true;
        }
        let is_replaced = !Arc::ptr_eq(&before.shared, &field.shared);
        if is_replaced {
            before.shared.home.store(0, Ordering::Relaxed);
            // SAFETY: the caller's promise.
            unsafe { (&raw mut (*image).mark).write_unaligned(before.storage().journal.end()) };
        } else if mem::take(&mut field.is_touched) {
            let notes = Notes::Log(field.shared.home.load(Ordering::Relaxed));
            // SAFETY: it has not left its field, and the kernel is the caller.
            unsafe { field.storage_mut() }.notes = notes;
        }
        is_replaced
    }

    unsafe fn restore(
        &self,
        field: &mut Tracked<C>,
        image: *const Tracked<C>,
        _: &mut Tail,
        has_anchor: bool,
    ) {
        // SAFETY: the caller's promise.
        let before = has_anchor.then(|| unsafe { image.read_unaligned() });
        let Some(before) = before.filter(|before| before.mark != IN_LOG) else { return };
        if !Arc::ptr_eq(&field.shared, &before.shared) {
            *field = Tracked::owning(before.storage().clone());
        }
        // SAFETY: this is the owner, and it lies in the object that is rolled back.
        let Storage { data, journal, notes, has_marks } = unsafe { field.storage_mut() };
        journal.undo_from(before.mark, data);
        *notes = if *has_marks { Notes::Journal } else { Notes::Nowhere };
    }

    #[inline(always)]
    unsafe fn discard(&self, image: *const Tracked<C>, _: &mut Tail, has_anchor: bool) {
        if has_anchor {
            // SAFETY: the caller's promise.
            let before = unsafe { image.read_unaligned() };
            before.shared.needed_from.store(before.mark, Ordering::Relaxed);
        }
    }

    #[inline(always)]
    fn prefetch(&self, field: &Tracked<C>) {
        let shared = Arc::as_ptr(&field.shared).cast::<u8>();
        // From the count of references to the collection's own fields.
        [-16, 55].into_iter().for_each(|offset| prefetch(shared.wrapping_offset(offset)));
    }
}
