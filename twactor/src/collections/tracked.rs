//! The core of the tracked collections: a collection with a journal of its changes.
//!
//! A snapshot copies nothing. It is a *mark*, a position in the journal, and restoring it undoes
//! the changes after that position.
//!
//! A handler may also replace the whole field, or move it into a message. So the object's anchor, or a
//! snapshot, shares the storage with the collection, and a collection that has left its field makes a copy before it
//! changes. The storage then stays as it was, for the snapshots to restore from.

use crate::store::prefetch;
use std::cell::UnsafeCell;
use std::collections::VecDeque;
use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering, fence};

use crate::order::Position;
use crate::runtime::tail::Tail;
use crate::runtime::{Progress, Saver, Visitor, is_in_handler};

/// A collection whose changes can be undone one by one.
pub(super) trait Undoable: Clone + Default {
    type Change: Clone;

    fn undo(&mut self, change: Self::Change);
}

/// Copies of the whole collection, each with the number of the step that it undoes.
type Wholes<C> = VecDeque<(u64, C)>;

/// A collection and its journal. Each entry of the journal is a *step*, and steps are numbered.
#[derive(Clone)]
pub(super) struct Storage<C: Undoable> {
    pub data: C,
    /// How to undo each change, oldest first. `None` stands for arbitrary changes, which are undone
    /// by going back to the copy in `wholes` that has the step's number.
    steps: VecDeque<Option<C::Change>>,
    /// Those copies. They are kept apart so that dropping steps need not read them.
    wholes: Option<Box<Wholes<C>>>,
    /// The number of the first step. Numbers start at 1.
    first: u64,
    /// Whether changes must be noted. They need not be if there is no snapshot, or if a whole copy
    /// has been made since the latest one.
    is_noting: bool,
    /// The steps before this number belong to events at this position or earlier. Entries of the
    /// undo log commit without a visit, so this is how the journal learns what it may forget.
    settled: (u64, Position),
}

impl<C: Undoable> Storage<C> {
    /// Notes a change, if need be. `change` describes it from the collection before it.
    #[inline]
    pub fn note(&mut self, change: impl FnOnce(&C) -> C::Change) {
        if self.is_noting {
            self.steps.push_back(Some(change(&self.data)));
        }
    }

    /// The collection, for changes of any kind. If changes are being noted, it is first copied
    /// whole.
    pub fn whole(&mut self) -> &mut C {
        if self.is_noting {
            self.note_whole(self.data.clone());
            self.is_noting = false;
        }
        &mut self.data
    }

    pub fn clear(&mut self) {
        let data = mem::take(&mut self.data);
        if mem::take(&mut self.is_noting) {
            self.note_whole(data);
        }
    }

    fn note_whole(&mut self, before: C) {
        let number = self.end();
        self.wholes.get_or_insert_default().push_back((number, before));
        self.steps.push_back(None);
    }

    /// Drops the steps before the one that has this number.
    #[inline]
    fn forget_before(&mut self, number: u64) {
        if number <= self.first {
            return;
        }
        if number == self.end() {
            // This also starts the ring afresh, where it is still in the cache.
            self.steps.clear();
        } else {
            self.steps.drain(..(number - self.first) as usize);
        }
        self.first = number;
        if let Some(wholes) = &mut self.wholes {
            wholes.drain(..wholes.partition_point(|whole| whole.0 < number));
        }
    }

    /// Undoes the steps from `mark` on.
    fn undo_from(&mut self, mark: u64) {
        assert!(mark >= self.first, "snapshots are dropped oldest first");
        while self.end() > mark {
            match self.steps.pop_back().expect("the mark lies in the journal") {
                Some(change) => self.data.undo(change),
                None => {
                    let whole = self.wholes.as_mut().and_then(|wholes| wholes.pop_back());
                    self.data = whole.expect("such a step has a copy").1;
                }
            }
        }
        (self.is_noting, self.settled.0) = (true, self.settled.0.min(mark));
    }

    /// The number that the next step will get.
    fn end(&self) -> u64 {
        self.first + self.steps.len() as u64
    }
}

/// The storage, as a collection shares it with its snapshots. [`Tracked`] has the rules of access.
struct Shared<C: Undoable> {
    storage: UnsafeCell<Storage<C>>,
    /// The steps before this one served only snapshots that have been dropped.
    needed_from: AtomicU64,
}

// SAFETY: other threads only read the storage, as `Tracked::storage_mut` explains.
unsafe impl<C: Undoable<Change: Send + Sync> + Send + Sync> Sync for Shared<C> {}

/// A collection that notes its changes.
///
/// One storage has at most one `Tracked`, its *owner*. Each other reference to it is an anchor,
/// which an object or a snapshot holds. An owner is *at home* while it has the address at which it
/// was last anchored, and so still lies in that object.
///
/// | State of the owner | A change |
/// |---|---|
/// | Without anchors | Is made in place. The journal is dropped. |
/// | With anchors, at home | Is made in place, and can be undone. |
/// | With anchors, not at home | Is made to a copy in new storage. |
///
/// The second row holds only for a change by a handler. Any other caller gets a copy, as in the
/// third. A rollback changes the storage in place if the field still holds its owner, and otherwise
/// works on a copy. Between a rollback and the next event there may be no anchor, though older
/// marks are still in use. So only a change drops the journal, and anchoring never does.
///
/// The storage is written only through a unique borrow of its owner. While it has anchors, that
/// happens only inside their object, on the thread that has the object. An owner that has left may
/// be on another thread, but then both sides only read until the last anchor is gone.
///
/// Snapshots must be restored newest first. Those that are not restored must be dropped oldest
/// first, because dropping one lets the journal forget all steps before its mark.
pub(super) struct Tracked<C: Undoable> {
    shared: Arc<Shared<C>>,
    /// Its address when it was last anchored, or 0 if it has not been with this storage.
    home: usize,
    /// The number of the next step, or [`CHANGED`]. So a copy of these bytes is a snapshot, and an
    /// event that leaves the collection alone never touches its storage.
    mark: u64,
}

/// The mark of a collection that may have changed since it was anchored or trimmed.
const CHANGED: u64 = 0;

impl<C: Undoable> Tracked<C> {
    pub fn new(data: C) -> Self {
        let (steps, settled) = (VecDeque::new(), (0, Position::START));
        Self::owning(Storage { data, steps, wholes: None, first: 1, is_noting: false, settled })
    }

    fn owning(storage: Storage<C>) -> Self {
        let shared = Shared { storage: UnsafeCell::new(storage), needed_from: AtomicU64::new(0) };
        Self { shared: Arc::new(shared), home: 0, mark: CHANGED }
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
    fn is_at_home(&self) -> bool {
        self.home == std::ptr::from_ref(self).addr()
    }

    /// The storage, for a change that the caller notes in it.
    #[inline]
    pub fn change(&mut self) -> &mut Storage<C> {
        let has_anchors = self.has_anchors();
        if has_anchors && !(self.is_at_home() && is_in_handler()) {
            return self.move_out();
        }
        self.mark = CHANGED;
        // SAFETY: it has no anchors, or a handler of their object is the caller.
        let storage = unsafe { self.storage_mut() };
        if !has_anchors {
            storage.is_noting = false;
            if !storage.steps.is_empty() {
                storage.forget_before(storage.end());
            }
        }
        storage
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

/// Saves a tracked collection by its mark.
struct Marked<C>(PhantomData<C>);

// SAFETY: it uses no tail, and an image with the anchor holds a reference to its storage.
unsafe impl<C: Undoable> Saver for Marked<C> {
    type Field = Tracked<C>;

    const IS_ANCHORED: bool = true;

    fn anchor(&self, field: &mut Tracked<C>) {
        if field.has_anchors() && !field.is_at_home() {
            // The journal goes along, in case it was only the arena that moved.
            *field = Tracked::owning(field.storage().clone());
        }
        let needed_from = field.shared.needed_from.load(Ordering::Relaxed);
        // SAFETY: it is at home or has no anchors, and the kernel is the caller.
        let storage = unsafe { field.storage_mut() };
        storage.forget_before(needed_from);
        storage.is_noting = true;
        (field.mark, field.home) = (storage.end(), std::ptr::from_ref(field).addr());
        mem::forget(field.shared.clone());
    }

    unsafe fn release(&self, field: &mut Tracked<C>) {
        // SAFETY: this gives up the reference that `anchor` counted.
        drop(unsafe { std::ptr::read(&field.shared) });
    }

    #[inline(always)]
    unsafe fn is_replaced(&self, field: &Tracked<C>, image: *const Tracked<C>) -> bool {
        // SAFETY: the anchor keeps the old storage alive, and the copy is not dropped.
        let before = ManuallyDrop::new(unsafe { image.read_unaligned() });
        !Arc::ptr_eq(&before.shared, &field.shared)
    }

    #[inline(always)]
    fn trim(&self, field: &mut Tracked<C>, Progress { now, gvt }: Progress<'_>) {
        if field.mark != CHANGED {
            return;
        }
        // SAFETY: it has not left its field, and the kernel is the caller.
        let storage = unsafe { field.storage_mut() };
        let (end, (number, at)) = (storage.end(), &storage.settled);
        if at < gvt {
            storage.forget_before(*number);
            storage.settled = (end, *now);
        } else if now.time < at.time {
            // That event has been undone, or was one of another simulation.
            storage.settled = (end, *now);
        }
        storage.is_noting = true;
        field.mark = end;
    }

    unsafe fn restore(
        &self,
        field: &mut Tracked<C>,
        image: *const Tracked<C>,
        _: &mut Tail,
        has_anchor: bool,
    ) {
        // SAFETY: the caller's promise. Without the anchor, only the mark is read.
        let mark = unsafe { (&raw const (*image).mark).read_unaligned() };
        // SAFETY: the same.
        if let Some(before) = has_anchor.then(|| unsafe { image.read_unaligned() })
            && !Arc::ptr_eq(&field.shared, &before.shared)
        {
            *field = Tracked::owning(before.storage().clone());
        }
        field.mark = CHANGED;
        // SAFETY: this is the owner, and it lies in the object that is rolled back.
        unsafe { field.storage_mut() }.undo_from(mark);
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
        let storage = Arc::as_ptr(&field.shared).cast::<u8>();
        [-16, 48, 104].into_iter().for_each(|offset| prefetch(storage.wrapping_offset(offset)));
    }
}
