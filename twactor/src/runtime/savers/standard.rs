//! The savers of all fields but tracked collections.

use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::slice;
use std::sync::Arc;

use super::tail::{Items, Layout, Tail};
use super::{Anchor, Saver};
use crate::store::{prefetch, prefetch_all};

/// Plain data, of which the image is a copy already.
pub struct Bits<T>(pub PhantomData<T>);

// SAFETY: it uses no tail, and a copy of a `Copy` value is valid.
unsafe impl<T: Copy> Saver for Bits<T> {
    type Field = T;

    const IS_FLAT: bool = true;

    #[inline(always)]
    unsafe fn restore(&self, field: &mut T, image: *const T, _: &mut Tail, _: bool) {
        // SAFETY: the caller's promise.
        *field = unsafe { image.read_unaligned() };
    }
}

/// Puts a clone in the image, which the function `F` makes.
pub struct Cloned<T, F>(pub F, pub PhantomData<T>);

// SAFETY: it uses no tail, and the image owns the clone.
unsafe impl<T, F: Fn(&T) -> T> Saver for Cloned<T, F> {
    type Field = T;

    const NEEDS_DROP: bool = mem::needs_drop::<T>();

    #[inline(always)]
    unsafe fn save(&self, field: &T, image: *mut T, _: &mut Tail) {
        // SAFETY: the caller's promise.
        unsafe { image.write_unaligned(self.0(field)) };
    }

    unsafe fn restore(&self, field: &mut T, image: *const T, _: &mut Tail, _: bool) {
        // SAFETY: the caller's promise.
        *field = unsafe { image.read_unaligned() };
    }

    #[inline(always)]
    unsafe fn discard(&self, image: *const T, _: &mut Tail, _: bool) {
        // SAFETY: the caller's promise.
        drop(unsafe { image.read_unaligned() });
    }
}

/// Copies a collection's items to the tail, in the layout `L`.
pub struct InTail<L>(pub PhantomData<L>);

// SAFETY: the layout keeps the same promise.
unsafe impl<L: Layout<Value: Items>> Saver for InTail<L> {
    type Field = L::Value;

    const NEEDS_DROP: bool = L::NEEDS_DROP;
    const IS_FLAT: bool = L::IS_FLAT;

    #[inline(always)]
    fn tail_bytes(&self, field: &L::Value) -> usize {
        L::bytes(slice::from_ref(field))
    }

    #[inline(always)]
    unsafe fn save(&self, field: &L::Value, _: *mut L::Value, tail: &mut Tail) {
        // SAFETY: the caller's promise.
        unsafe { L::write(slice::from_ref(field), tail) }
    }

    unsafe fn restore(&self, field: &mut L::Value, _: *const L::Value, tail: &mut Tail, _: bool) {
        // SAFETY: the caller's promise.
        *field = unsafe { L::read(tail) };
    }

    #[inline(always)]
    unsafe fn discard(&self, _: *const L::Value, tail: &mut Tail, _: bool) {
        // SAFETY: the caller's promise.
        unsafe { L::discard(1, tail) }
    }

    unsafe fn rebuild(&self, image: *mut L::Value, tail: &mut Tail) {
        // SAFETY: the caller's promise.
        unsafe { image.write_unaligned(L::read(tail)) }
    }

    #[inline(always)]
    fn prefetch(&self, field: &L::Value) {
        let items = field.slices().0;
        if !items.is_empty() {
            let start = items.as_ptr().cast::<u8>();
            prefetch_all(start, start.addr() % 64 + size_of_val(items).saturating_sub(1));
        }
    }
}

/// A field whose clone has the same bytes, and only counts one more reference.
///
/// # Safety
///
/// Two values with the same `address` can stand for each other.
pub unsafe trait Counted: Clone {
    fn address(&self) -> *const ();
}

// SAFETY: an allocation that is alive has one `Arc`'s value.
unsafe impl<T: ?Sized> Counted for Arc<T> {
    #[inline(always)]
    fn address(&self) -> *const () {
        Arc::as_ptr(self).cast()
    }
}

// SAFETY: no `Arc` is null.
unsafe impl<T: ?Sized> Counted for Option<Arc<T>> {
    #[inline(always)]
    fn address(&self) -> *const () {
        self.as_ref().map_or(std::ptr::null(), Counted::address)
    }
}

/// Leaves the count of references alone while the field stays the same. All cores may share it.
pub struct Anchored<T>(pub PhantomData<T>);

// SAFETY: it uses no tail, and an image with the anchor is a valid `T`.
unsafe impl<T: Counted> Saver for Anchored<T> {
    type Field = T;

    const IS_ANCHORED: bool = true;

    unsafe fn restore(&self, field: &mut T, image: *const T, _: &mut Tail, has_anchor: bool) {
        if has_anchor {
            // SAFETY: the caller's promise.
            *field = unsafe { image.read_unaligned() };
        }
    }

    #[inline(always)]
    unsafe fn discard(&self, image: *const T, _: &mut Tail, has_anchor: bool) {
        if has_anchor {
            // SAFETY: the caller's promise.
            drop(unsafe { image.read_unaligned() });
        }
    }

    #[inline(always)]
    fn anchor(&self, field: &mut T, _: Anchor) {
        mem::forget(field.clone());
    }

    #[inline(always)]
    unsafe fn release(&self, field: &mut T) {
        // SAFETY: this gives up the reference that `anchor` counted.
        drop(unsafe { std::ptr::read(field) });
    }

    #[inline(always)]
    unsafe fn settle(&self, field: &mut T, image: *mut T) -> bool {
        // SAFETY: the anchor keeps the old value alive, and the copy is not dropped.
        ManuallyDrop::new(unsafe { image.read_unaligned() }).address() != field.address()
    }

    #[inline(always)]
    fn prefetch(&self, field: &T) {
        prefetch(field.address());
    }
}
