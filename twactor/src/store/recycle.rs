//! Boxes whose memory is reused, through free lists that each thread keeps.
//!
//! Fossil collection frees snapshots and futures by the hundred, which overflows
//! the allocator's own small caches.

use std::alloc::{Layout, dealloc};
use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::ptr::{self, NonNull};

use super::hints::prefetch;

const WORD: usize = size_of::<usize>();
/// The size in words of the largest block that is kept.
const MOST_WORDS: usize = 128;
/// A free list takes no more blocks once it holds this many bytes.
const MOST_BYTES: usize = 1 << 20;

/// A linked list of unused blocks of one size. Each block starts with the address of the next.
struct FreeList {
    first: Cell<*mut u8>,
    bytes: Cell<usize>,
}

/// A thread's free lists, indexed by the size of a block in words.
///
/// Every block comes from the global allocator, with the exact layout of its value. So an ordinary
/// `Box` may free it, and it may join the list of another thread than the one that allocated it.
///
/// | State of a block | Holds | Owner | Entered by |
/// |---|---|---|---|
/// | In use | A value | A `Box` or a [`Recycled`] | [`boxed`], by `take` or by allocating |
/// | Emptied | Nothing | The caller of [`release`] | [`unboxed`], or a `Recycled`'s drop |
/// | Listed | The next address, or null | A free list | `release`, by `put` |
/// | Freed | Nothing | The allocator | `release`, a `Box`'s drop, or the thread's end |
///
/// `release` frees a block whose layout is not [kept](is_kept), whose list is full, or whose thread
/// has dropped its lists.
struct FreeLists([FreeList; MOST_WORDS + 1]);

thread_local! {
    static FREE_LISTS: FreeLists = const {
        FreeLists([const { FreeList { first: Cell::new(ptr::null_mut()), bytes: Cell::new(0) } }; MOST_WORDS + 1])
    };
}

/// Whether blocks of this layout go on free lists.
#[inline(always)]
fn is_kept(layout: Layout) -> bool {
    layout.align() == WORD && (WORD..=MOST_WORDS * WORD).contains(&layout.size())
}

impl FreeLists {
    #[inline(always)]
    fn take(&self, layout: Layout) -> Option<NonNull<u8>> {
        let list = &self.0[layout.size() / WORD];
        let block = NonNull::new(list.first.get())?;
        // SAFETY: `put` wrote an address at the start of the block.
        list.first.set(unsafe { block.cast().read() });
        list.bytes.set(list.bytes.get() - layout.size());
        prefetch(list.first.get());
        Some(block)
    }

    /// Adds a block to its list, and tells whether there was room. If not, the caller still owns
    /// it.
    ///
    /// # Safety
    ///
    /// The caller owns `block`, which the global allocator gave for `layout`. That layout is a kept
    /// one.
    #[inline(always)]
    unsafe fn put(&self, block: *mut u8, layout: Layout) -> bool {
        let list = &self.0[layout.size() / WORD];
        let has_room = list.bytes.get() < MOST_BYTES;
        if has_room {
            // SAFETY: the block has the size and alignment of an address at least.
            unsafe { block.cast::<*mut u8>().write(list.first.replace(block)) };
            list.bytes.set(list.bytes.get() + layout.size());
        }
        has_room
    }
}

impl Drop for FreeLists {
    fn drop(&mut self) {
        for layout in (1..=MOST_WORDS).flat_map(Layout::array::<usize>) {
            while let Some(block) = self.take(layout) {
                // SAFETY: the block came from the global allocator with this layout.
                unsafe { dealloc(block.as_ptr(), layout) };
            }
        }
    }
}

/// An ordinary box, in a block from a free list if there is one.
#[inline(always)]
pub(crate) fn boxed<T>(value: T) -> Box<T> {
    boxed_with(|| value)
}

/// The same for a large value, which is then made in its place.
#[inline(always)]
pub(crate) fn boxed_with<T>(value: impl FnOnce() -> T) -> Box<T> {
    let layout = Layout::new::<T>();
    let block =
        is_kept(layout).then(|| FREE_LISTS.try_with(|lists| lists.take(layout)).ok()?).flatten();
    // SAFETY: the block came from the global allocator with the layout of a `T`, and has no other
    // owner.
    let place =
        block.map_or_else(Box::new_uninit, |block| unsafe { Box::from_raw(block.as_ptr().cast()) });
    Box::write(place, value())
}

/// Puts the memory of a box whose value is gone on a free list, or frees it.
///
/// # Safety
///
/// `block` came from a box with this layout, and is not used again.
#[inline(always)]
unsafe fn release(block: *mut u8, layout: Layout) {
    // SAFETY: the caller's promise.
    unsafe {
        let is_put =
            is_kept(layout) && FREE_LISTS.try_with(|lists| lists.put(block, layout)) == Ok(true);
        if !is_put && layout.size() > 0 {
            dealloc(block, layout);
        }
    }
}

/// Takes the value out of a box, and recycles its memory.
#[inline(always)]
pub(crate) fn unboxed<T>(value: Box<T>) -> T {
    let block = Box::into_raw(value);
    // SAFETY: the value is read once, and then the block is given up.
    unsafe {
        let value = block.read();
        release(block.cast(), Layout::new::<T>());
        value
    }
}

/// A box whose memory goes on a free list when it is dropped.
///
/// It always owns a block that is in use, as the table at [`FreeLists`] calls it. The value is
/// dropped in place, so a `Recycled` can be pinned.
pub(crate) struct Recycled<T: ?Sized>(ManuallyDrop<Box<T>>);

impl<T> Recycled<T> {
    #[inline(always)]
    pub fn new(value: T) -> Self {
        boxed(value).into()
    }

    #[inline(always)]
    pub fn into_inner(self) -> T {
        unboxed(self.into_box())
    }
}

impl<T: Default> Default for Recycled<T> {
    #[inline]
    fn default() -> Self {
        boxed_with(T::default).into()
    }
}

impl<T: ?Sized> Recycled<T> {
    pub fn into_box(self) -> Box<T> {
        // SAFETY: the box is taken once, and `self` is not dropped.
        unsafe { ManuallyDrop::take(&mut ManuallyDrop::new(self).0) }
    }
}

impl<T: ?Sized> From<Box<T>> for Recycled<T> {
    #[inline(always)]
    fn from(value: Box<T>) -> Self {
        Self(ManuallyDrop::new(value))
    }
}

impl<T: ?Sized> Drop for Recycled<T> {
    #[inline]
    fn drop(&mut self) {
        /// Releases a block even if the drop of its value panics.
        struct Emptied(*mut u8, Layout);

        impl Drop for Emptied {
            #[inline(always)]
            fn drop(&mut self) {
                // SAFETY: the block came from a box with this layout, whose value is gone.
                unsafe { release(self.0, self.1) }
            }
        }

        let layout = Layout::for_value::<T>(&self.0);
        // SAFETY: the box is taken once, and its value is dropped before the block is released.
        unsafe {
            let block = Box::into_raw(ManuallyDrop::take(&mut self.0));
            let _emptied = Emptied(block.cast(), layout);
            block.drop_in_place();
        }
    }
}

impl<T: ?Sized> Deref for Recycled<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: ?Sized> DerefMut for Recycled<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
