//! Room for a value whose type is known only to its holder.
//!
//! A small value lies inside the buffer, so that an event costs no allocation. A
//! `Box<dyn …>` would cost one on the sender's thread and free it on the receiver's.

use std::cell::UnsafeCell;
use std::mem::{self, MaybeUninit};

use super::recycle::{boxed, unboxed};

/// Holds a value that fits, or a `Box` of one that does not.
///
/// A buffer records neither its state nor the type `A` of its value, and never drops anything. Its
/// holder must know both, and does so through a vtable.
///
/// | State | The bytes are | Entered by |
/// |---|---|---|
/// | Empty | Not to be read | `empty`; `take`, which moves the value out |
/// | Inline | An `A` | `new` or `write`, if the size and alignment of `A` fit |
/// | Boxed | The pointer of a `Box<A>` | `new` or `write`, otherwise |
///
/// `value` and `take` need an inline or a boxed value. `write` leaks any that was there. After
/// `duplicate`, the holder must treat one of the two buffers as empty.
///
/// The cell admits values with interior mutability, and keeps the buffer from being `Sync`.
pub(crate) struct Buffer<const WORDS: usize>(UnsafeCell<MaybeUninit<[u64; WORDS]>>);

impl<const WORDS: usize> Buffer<WORDS> {
    pub const fn fits<A>() -> bool {
        size_of::<A>() <= size_of::<Self>() && align_of::<A>() <= align_of::<Self>()
    }

    /// Whether a buffer that holds an `A` can simply be forgotten.
    pub const fn is_trivial<A>() -> bool {
        Self::fits::<A>() && !mem::needs_drop::<A>()
    }

    /// Whether a buffer that holds an `A` need not even be copied.
    pub const fn is_blank<A>() -> bool {
        Self::fits::<A>() && size_of::<A>() == 0
    }

    /// The function that drops an `A` in a buffer, or `None` if there is nothing to do. It has the
    /// safety conditions of [`Self::take`].
    pub const fn dropper<A>() -> Option<unsafe fn(&Self)> {
        if Self::is_trivial::<A>() {
            return None;
        }
        // SAFETY: the caller keeps the conditions.
        Some(|buffer| drop(unsafe { buffer.take::<A>() }))
    }

    #[inline(always)]
    pub const fn empty() -> Self {
        Self(UnsafeCell::new(MaybeUninit::uninit()))
    }

    #[inline(always)]
    pub fn new<A: Send>(value: A) -> Self {
        let mut buffer = Self::empty();
        buffer.write(value);
        buffer
    }

    #[inline(always)]
    pub fn write<A: Send>(&mut self, value: A) {
        // SAFETY: what is written has the buffer's size and alignment at most.
        unsafe {
            if Self::fits::<A>() {
                self.0.get().cast::<A>().write(value);
            } else {
                self.0.get().cast::<*mut A>().write(Box::into_raw(boxed(value)));
            }
        }
    }

    /// A copy of the bytes. Only one of the two buffers may count as holding the value.
    #[inline(always)]
    pub fn duplicate(&mut self) -> Self {
        Self(UnsafeCell::new(*self.0.get_mut()))
    }

    /// # Safety
    ///
    /// The buffer was made from an `A`, which has not been taken.
    #[inline(always)]
    pub unsafe fn value<A>(&self) -> *mut A {
        if Self::fits::<A>() {
            self.0.get().cast()
        } else {
            // SAFETY: `write` put a pointer here, since the value did not fit.
            unsafe { self.0.get().cast::<*mut A>().read() }
        }
    }

    /// # Safety
    ///
    /// As for [`Self::value`], and the buffer's value is not used again.
    #[inline(always)]
    pub unsafe fn take<A>(&self) -> A {
        // SAFETY: the value is there, and this is its last use.
        unsafe {
            if Self::fits::<A>() {
                self.value::<A>().read()
            } else {
                unboxed(Box::from_raw(self.value::<A>()))
            }
        }
    }
}
