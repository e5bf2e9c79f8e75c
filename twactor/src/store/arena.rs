//! The arena: one array that holds all of a worker's objects, whatever their types.
//!
//! Each object has a *place* in it: a header of one cache line, with the *erased object* right
//! behind. That is the object's state, or a wrapper of it, which the arena sees only as the trait
//! object `O`. So a key alone tells what to prefetch, and reaching the state takes no lookup.

use std::any::TypeId;
use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};

use super::hints::{prefetch, reserve_large};
use super::history_meta::HistoryMeta;
use super::object_core::Core;
use super::plain_state::{PlainForm, PlainState};
use super::type_name::TypeName;

/// One cache line of the arena.
#[repr(align(64))]
struct Line(
    #[expect(dead_code, reason = "it is reached through pointers")]
    UnsafeCell<MaybeUninit<[u8; 64]>>,
);

/// The greatest alignment that an erased object may have.
pub(crate) const ALIGNMENT: usize = align_of::<Line>();

/// The index of an object's first line. A key means something only to the arena that gave it out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ObjectKey(u32);

impl ObjectKey {
    pub fn distance_to(self, other: Self) -> u32 {
        other.0.wrapping_sub(self.0)
    }

    /// The key at a distance that was measured with [`Self::distance_to`].
    #[inline(always)]
    pub fn after(self, distance: u32) -> Self {
        Self(self.0.wrapping_add(distance))
    }

    /// A small number that no other object of the arena has, since each takes at least two lines.
    #[inline(always)]
    pub fn dense_index(self) -> usize {
        self.0 as usize / 2
    }
}

/// A trait object type whose commonest use has a function of its own in each vtable. Going by the
/// trait object takes one more indirect call.
pub(crate) trait Erased: 'static {
    type Entry: Copy + Sync;
}

/// A trait object type to which a pointer to an `R` can be coerced.
///
/// # Safety
///
/// `erase` gives the pointer that it is given, with the vtable of `R`.
pub(crate) unsafe trait Erase<R>: Erased {
    const ENTRY: Self::Entry;

    fn erase(object: *mut R) -> *mut Self;
}

/// What the arena knows about one type of erased object.
pub(crate) struct ObjectVTable<O: ?Sized + Erased> {
    /// The cache lines that a place takes, with its header. There are at least two.
    lines: u32,
    /// The type of the model's struct.
    pub state: TypeName,
    state_bytes: usize,
    /// The type that lies behind the header.
    erased: TypeId,
    plain: Option<PlainForm>,
    erase: fn(*mut Line) -> *mut O,
    entry: O::Entry,
}

impl<O: ?Sized + Erased> ObjectVTable<O> {
    /// The vtable of the erased object `R`, whose state is a `T`.
    ///
    /// `plain` must be true of `R`. The callers of [`ObjectMut::plain_parts`] rely on that.
    pub(crate) const fn of<R: Send + 'static, T: 'static>(plain: Option<PlainForm>) -> Self
    where
        O: Erase<R>,
    {
        let lines = 2 + (size_of::<R>().saturating_sub(1) / size_of::<Line>()) as u32;
        Self {
            lines,
            state: TypeName::of::<T>(),
            state_bytes: size_of::<T>(),
            erased: TypeId::of::<R>(),
            plain,
            erase: |object| O::erase(object.cast::<R>()),
            entry: O::ENTRY,
        }
    }
}

/// What a place holds. [`Arena`] has the table of states.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lifecycle {
    /// There is no erased object: it is yet to come, or has left.
    Vacant,
    /// A living object that starts with its state, and is never busy.
    Plain,
    /// Any other living object: a process, or one with async handlers.
    Wrapped,
    /// An object that has retired. Its state stays, so that a rollback can bring it back.
    Retired,
}

impl Lifecycle {
    #[inline(always)]
    pub fn is_alive(self) -> bool {
        matches!(self, Self::Plain | Self::Wrapped)
    }
}

/// The first line of a place.
#[repr(C, align(64))]
struct ObjectHeader<O: ?Sized + Erased> {
    core: Core,
    vtable: &'static ObjectVTable<O>,
    meta: HistoryMeta,
    lifecycle: Lifecycle,
}

/// Holds objects back to back.
///
/// A freed place is reused only for an object of the same size. So a line that has held a header
/// always does, and even a stale key leads to a valid one. Growing the arena moves the objects.
///
/// | State of a place | Behind the header | Entered by |
/// |---|---|---|
/// | Free: `Vacant`, and in `free` | Nothing | `remove`, `move_to` |
/// | `Vacant` | Nothing | `add`; `go_back_to(Vacant)` |
/// | `Plain` | A state, and perhaps a name | `occupy` from `Vacant`; `go_back_to` from `Retired` |
/// | `Wrapped` | Any other erased object | As for `Plain` |
/// | `Retired` | The same erased object as before | `retire`, from `Plain` or `Wrapped` |
///
/// The states are the header's [`Lifecycle`]. Unless it is `Vacant`, the place owns an erased
/// object of the type that the header's vtable describes. `go_back_to(Vacant)`, `remove` and the
/// arena's drop all drop that object. `move_to` hands it to the other arena, in the same state.
pub(crate) struct Arena<O: ?Sized + Erased> {
    lines: Vec<Line>,
    /// A bit for each line, set if a header lies there. Each key is checked against it, so even
    /// another arena's key is safe to use.
    headers: Vec<u64>,
    /// Freed places, for each number of lines that any has. A model has few sizes.
    free: Vec<(u32, Vec<ObjectKey>)>,
    /// The size in lines of the largest place.
    widest: u32,
    vtables: PhantomData<&'static ObjectVTable<O>>,
}

impl<O: ?Sized + Erased> Default for Arena<O> {
    fn default() -> Self {
        Self {
            lines: Vec::new(),
            headers: Vec::new(),
            free: Vec::new(),
            widest: 0,
            vtables: PhantomData,
        }
    }
}

impl<O: ?Sized + Erased> Arena<O> {
    /// Makes room for `count` objects at once.
    pub fn reserve(&mut self, vtable: &ObjectVTable<O>, count: usize) {
        reserve_large(&mut self.lines, count * vtable.lines as usize);
    }

    /// Makes a vacant place.
    #[inline]
    pub fn add(&mut self, vtable: &'static ObjectVTable<O>, core: Core) -> ObjectKey {
        let free = self.free.iter_mut().find(|(lines, _)| *lines == vtable.lines);
        let key = match free.and_then(|(_, keys)| Some((keys.pop()?, keys.last().copied()))) {
            Some((key, next)) => {
                self.prefetch(next.unwrap_or(key));
                key
            }
            None => self.grow(vtable),
        };
        let header = ObjectHeader {
            core,
            vtable,
            meta: HistoryMeta::default(),
            lifecycle: Lifecycle::Vacant,
        };
        // SAFETY: a header has the size and alignment of a line, and the place holds no erased
        // object.
        unsafe { self.header(key).write(header) };
        key
    }

    /// Adds the lines of a place, whose header must be written next.
    #[inline(never)]
    fn grow(&mut self, vtable: &ObjectVTable<O>) -> ObjectKey {
        self.widest = self.widest.max(vtable.lines);
        let start = self.lines.len();
        let end = u32::try_from(start + vtable.lines as usize);
        let end = end.expect("the objects of one worker take under 256 GiB");
        self.reserve(vtable, 1);
        self.lines.resize_with(end as usize, || Line(UnsafeCell::new(MaybeUninit::uninit())));
        self.headers.resize(self.lines.len().div_ceil(64), 0);
        self.headers[start / 64] |= 1 << (start % 64);
        ObjectKey(start as u32)
    }

    /// Drops an object, and frees its place.
    #[inline]
    pub fn remove(&mut self, key: ObjectKey) {
        self.get_mut(key).vacate();
        let lines = self.lines_of(key);
        match self.free.iter_mut().find(|(size, _)| *size == lines) {
            Some((_, keys)) => keys.push(key),
            None => self.free.push((lines, vec![key])),
        }
    }

    /// The size of a place, which may be more than its present object needs.
    fn lines_of(&self, key: ObjectKey) -> u32 {
        let least = key.0 + self.get(key).header().vtable.lines;
        let is_header = |&line: &u32| self.headers[line as usize / 64] >> (line % 64) & 1 == 1;
        let end = self.lines.len() as u32;
        (least..end).find(is_header).unwrap_or(end) - key.0
    }

    /// Moves an object to another arena, and gives its key there.
    pub fn move_to(&mut self, key: ObjectKey, other: &mut Self) -> ObjectKey {
        let object = self.get(key);
        let vtable = object.header().vtable;
        let moved = other.add(vtable, object.core().clone());
        let (from, to) = (self.header(key).cast::<Line>(), other.header(moved).cast::<Line>());
        // SAFETY: both places have at least this size. The old one is marked as vacant next, so the
        // erased object has one owner.
        unsafe { from.copy_to_nonoverlapping(to, vtable.lines as usize) };
        self.get_mut(key).header_mut().lifecycle = Lifecycle::Vacant;
        self.remove(key);
        moved
    }

    #[inline(always)]
    pub fn get(&self, key: ObjectKey) -> ObjectRef<'_, O> {
        ObjectRef { header: self.header(key), arena: PhantomData }
    }

    #[inline(always)]
    pub fn get_mut(&mut self, key: ObjectKey) -> ObjectMut<'_, O> {
        ObjectMut(self.get(key))
    }

    #[inline(always)]
    pub fn prefetch(&self, key: ObjectKey) {
        let header = self.lines.as_ptr().wrapping_add(key.0 as usize);
        prefetch(header);
        prefetch(header.wrapping_add(1));
        if self.widest > 2 {
            prefetch(header.wrapping_add(2));
            if self.widest > 3 {
                prefetch(header.wrapping_add(3));
            }
        }
    }

    #[inline(always)]
    fn header(&self, key: ObjectKey) -> NonNull<ObjectHeader<O>> {
        const { assert!(size_of::<ObjectHeader<O>>() == size_of::<Line>()) };
        let line = key.0 as usize;
        assert!(self.headers[line / 64] >> (line % 64) & 1 == 1, "the key is not this arena's");
        // SAFETY: the line exists, since it has a header. The pointer may reach the lines behind it
        // too.
        unsafe { NonNull::new_unchecked(self.lines.as_ptr().add(line).cast_mut()).cast() }
    }
}

impl<O: ?Sized + Erased> Drop for Arena<O> {
    fn drop(&mut self) {
        let mut key = ObjectKey(0);
        while (key.0 as usize) < self.lines.len() {
            self.get_mut(key).vacate();
            key.0 += self.lines_of(key);
        }
    }
}

/// A shared borrow of an object.
pub(crate) struct ObjectRef<'arena, O: ?Sized + Erased> {
    header: NonNull<ObjectHeader<O>>,
    arena: PhantomData<&'arena Arena<O>>,
}

impl<O: ?Sized + Erased> Clone for ObjectRef<'_, O> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<O: ?Sized + Erased> Copy for ObjectRef<'_, O> {}

impl<'arena, O: ?Sized + Erased> ObjectRef<'arena, O> {
    #[inline(always)]
    fn header(self) -> &'arena ObjectHeader<O> {
        // SAFETY: the pointer leads to a header, and the arena is borrowed.
        unsafe { self.header.as_ref() }
    }

    #[inline(always)]
    fn behind_header(self) -> NonNull<Line> {
        // SAFETY: at worst this points just past the arena's end.
        unsafe { self.header.add(1).cast() }
    }

    #[inline(always)]
    fn erased_ptr(self) -> Option<*mut O> {
        let header = self.header();
        (header.lifecycle != Lifecycle::Vacant)
            .then(|| (header.vtable.erase)(self.behind_header().as_ptr()))
    }

    #[inline(always)]
    pub fn core(self) -> &'arena Core {
        &self.header().core
    }

    #[inline(always)]
    pub fn meta(self) -> HistoryMeta {
        self.header().meta
    }

    #[inline(always)]
    pub fn lifecycle(self) -> Lifecycle {
        self.header().lifecycle
    }

    /// Whether it is a plain object with fields that are worth prefetching.
    #[inline]
    pub fn has_pointers(self) -> bool {
        self.header().vtable.plain.as_ref().is_some_and(|form| form.has_pointers)
    }

    /// The type of the model's struct.
    pub fn state_type(self) -> TypeId {
        self.header().vtable.state.id
    }

    pub fn state_name(self) -> &'static str {
        (self.header().vtable.state.name)()
    }

    pub fn state_bytes(self) -> usize {
        self.header().vtable.state_bytes
    }

    pub fn erased(self) -> Option<&'arena O> {
        // SAFETY: the header's vtable describes what is there, and the arena is borrowed.
        self.erased_ptr().map(|erased| unsafe { &*erased })
    }
}

/// A unique borrow of an object.
pub(crate) struct ObjectMut<'arena, O: ?Sized + Erased>(ObjectRef<'arena, O>);

impl<O: ?Sized + Erased> ObjectMut<'_, O> {
    #[inline(always)]
    pub fn shared(&self) -> ObjectRef<'_, O> {
        self.0
    }

    #[inline(always)]
    fn header(&self) -> &ObjectHeader<O> {
        self.0.header()
    }

    #[inline(always)]
    fn header_mut(&mut self) -> &mut ObjectHeader<O> {
        // SAFETY: the arena is borrowed uniquely, and its lines are cells.
        unsafe { self.0.header.as_mut() }
    }

    #[inline(always)]
    pub fn core_mut(&mut self) -> &mut Core {
        &mut self.header_mut().core
    }

    #[inline(always)]
    pub fn meta_mut(&mut self) -> &mut HistoryMeta {
        &mut self.header_mut().meta
    }

    /// The core and the state, if the object is alive and plain, and its state has this type.
    #[inline(always)]
    pub(crate) fn plain_parts(&mut self, state: TypeId) -> Option<(&mut Core, PlainState<'_>)> {
        let (behind, header) = (self.0.behind_header(), self.header_mut());
        let is_wanted =
            |form: &&PlainForm| header.lifecycle == Lifecycle::Plain && form.state == state;
        let form = header.vtable.plain.as_ref().filter(is_wanted)?;
        Some((&mut header.core, PlainState { at: behind.cast(), form, meta: &mut header.meta }))
    }

    /// The core, the entry and a pointer to the erased object, if that is alive and wrapped.
    #[inline(always)]
    pub(crate) fn wrapped_parts(&mut self) -> Option<(&mut Core, O::Entry, NonNull<()>)> {
        let (behind, header) = (self.0.behind_header(), self.header_mut());
        let is_wrapped = header.lifecycle == Lifecycle::Wrapped;
        is_wrapped.then(|| (&mut header.core, header.vtable.entry, behind.cast()))
    }

    /// The state of a plain object, living or retired.
    #[inline(always)]
    pub(crate) fn plain_state(&mut self) -> Option<PlainState<'_>> {
        let (behind, header) = (self.0.behind_header(), self.header_mut());
        let form =
            header.vtable.plain.as_ref().filter(|_| header.lifecycle != Lifecycle::Vacant)?;
        Some(PlainState { at: behind.cast(), form, meta: &mut header.meta })
    }

    /// Gives up the anchors of the state, if it has any.
    pub fn release_anchors(&mut self) {
        self.plain_state().into_iter().for_each(|mut state| state.release());
    }

    /// Whether an erased object with this vtable is known to fit in the place.
    pub fn fits(&self, vtable: &ObjectVTable<O>) -> bool {
        vtable.lines <= self.header().vtable.lines
    }

    /// The core, and the erased object unless the place is vacant.
    #[inline(always)]
    pub(crate) fn parts(&mut self) -> (&mut Core, Option<&mut O>) {
        // SAFETY: as in `ObjectRef::erased`. The borrow is unique, and the core lies apart.
        let erased = self.0.erased_ptr().map(|erased| unsafe { &mut *erased });
        (self.core_mut(), erased)
    }

    pub fn erased_mut(&mut self) -> Option<&mut O> {
        self.parts().1
    }

    /// Moves an erased object into a vacant place that it [fits](Self::fits) in.
    #[inline(always)]
    pub(crate) fn occupy<R: 'static>(&mut self, vtable: &'static ObjectVTable<O>, erased: R) {
        let header = self.header();
        assert!(header.lifecycle == Lifecycle::Vacant && self.fits(vtable));
        assert!(vtable.erased == TypeId::of::<R>() && align_of::<R>() <= ALIGNMENT);
        // SAFETY: the place is empty, and has the size and alignment of an `R`.
        unsafe { self.0.behind_header().cast::<R>().write(erased) };
        let header = self.header_mut();
        (header.vtable, header.lifecycle) =
            (vtable, if vtable.plain.is_some() { Lifecycle::Plain } else { Lifecycle::Wrapped });
    }

    /// Marks a living object as retired. Its state stays.
    #[inline]
    pub fn retire(&mut self) {
        let lifecycle = &mut self.header_mut().lifecycle;
        assert!(*lifecycle != Lifecycle::Vacant);
        *lifecycle = Lifecycle::Retired;
    }

    /// Retires a living object, or drops it at once if it `is_gone` for good.
    #[inline]
    pub fn end_life(&mut self, is_gone: bool) {
        if is_gone { self.vacate() } else { self.retire() }
    }

    /// Undoes a spawn or a retirement, by going back to the lifecycle from `before` it. Going back
    /// to `Vacant` drops the erased object.
    pub fn go_back_to(&mut self, before: Lifecycle) {
        if before == Lifecycle::Vacant {
            self.vacate();
        } else if self.0.lifecycle() == Lifecycle::Retired {
            self.header_mut().lifecycle = before;
        }
    }

    #[inline]
    fn vacate(&mut self) {
        self.release_anchors();
        if let Some(erased) = self.0.erased_ptr() {
            self.header_mut().lifecycle = Lifecycle::Vacant;
            // SAFETY: the erased object was there, and the header has just disowned it.
            unsafe { ptr::drop_in_place(erased) };
        }
    }
}
