//! The tail of a saved state, and how the items of a collection are laid out in it.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::mem;

/// A cursor in a tail. Values lie back to back, without alignment.
pub struct Tail(pub(in crate::runtime) *mut u8);

impl Tail {
    /// # Safety
    ///
    /// There is room for a `T`.
    #[inline(always)]
    unsafe fn write<T>(&mut self, value: T) {
        // SAFETY: the caller's promise.
        unsafe { self.0.cast::<T>().write_unaligned(value) };
        self.0 = self.0.wrapping_add(size_of::<T>());
    }

    /// # Safety
    ///
    /// A `T` was written here, and is not read again.
    #[inline(always)]
    unsafe fn read<T>(&mut self) -> T {
        let value = self.0.cast::<T>();
        self.0 = self.0.wrapping_add(size_of::<T>());
        // SAFETY: the caller's promise.
        unsafe { value.read_unaligned() }
    }
}

/// A collection that is nothing but its items in order.
pub trait Items: Sized {
    type Item;

    /// All items, in two parts.
    fn slices(&self) -> (&[Self::Item], &[Self::Item]);

    /// Makes the collection again from all of its items.
    fn rebuild(items: Vec<Self::Item>) -> Self;
}

macro_rules! items {
    ($([$($param:ident)?] $collection:ty: $item:ty, $slices:expr, $rebuild:expr;)*) => {
        $(impl<$($param)?> Items for $collection {
            type Item = $item;

            #[inline(always)]
            fn slices(&self) -> (&[$item], &[$item]) {
                let slices: fn(&Self) -> (&[$item], &[$item]) = $slices;
                slices(self)
            }

            fn rebuild(items: Vec<$item>) -> Self {
                let rebuild: fn(Vec<$item>) -> Self = $rebuild;
                rebuild(items)
            }
        })*
    };
}

items! {
    [T] Vec<T>: T, |all| (all, &[]), |items| items;
    [T] Box<[T]>: T, |all| (all, &[]), Vec::into_boxed_slice;
    [T] VecDeque<T>: T, VecDeque::as_slices, VecDeque::from;
    [T] Option<T>: T, |item| (item.as_slice(), &[]), |mut items| items.pop();
    [] String: u8, |text| (text.as_bytes(), &[]), |bytes| String::from_utf8(bytes).expect("it was text");
}

/// How a value is laid out in a tail.
///
/// # Safety
///
/// `write` writes as many bytes as `bytes` gives, and `read` and `discard` read just those.
pub unsafe trait Layout {
    type Value;

    /// Whether `discard` does more than move the cursor.
    const NEEDS_DROP: bool;
    /// It writes only bytes, and runs none of the model's code.
    const IS_FLAT: bool;

    fn bytes(values: &[Self::Value]) -> usize;

    /// # Safety
    ///
    /// The tail has room for them.
    unsafe fn write(values: &[Self::Value], tail: &mut Tail);

    /// # Safety
    ///
    /// Such a value was written here, and is not read again.
    unsafe fn read(tail: &mut Tail) -> Self::Value;

    /// # Safety
    ///
    /// As for [`read`](Self::read), of so many values.
    unsafe fn discard(count: usize, tail: &mut Tail);
}

/// A clone of the value.
pub struct AsClone<T>(PhantomData<T>);

// SAFETY: each value takes the size of its type.
unsafe impl<T: Clone> Layout for AsClone<T> {
    type Value = T;

    const NEEDS_DROP: bool = mem::needs_drop::<T>();
    const IS_FLAT: bool = false;

    #[inline(always)]
    fn bytes(values: &[T]) -> usize {
        size_of_val(values)
    }

    #[inline(always)]
    unsafe fn write(values: &[T], tail: &mut Tail) {
        // SAFETY: the caller's promise.
        values.iter().for_each(|value| unsafe { tail.write(value.clone()) });
    }

    unsafe fn read(tail: &mut Tail) -> T {
        // SAFETY: the caller's promise.
        unsafe { tail.read() }
    }

    #[inline(always)]
    unsafe fn discard(count: usize, tail: &mut Tail) {
        if mem::needs_drop::<T>() {
            // SAFETY: the caller's promise.
            (0..count).for_each(|_| drop(unsafe { tail.read::<T>() }));
        } else {
            tail.0 = tail.0.wrapping_add(count * size_of::<T>());
        }
    }
}

/// The bytes of plain data.
pub struct AsBits<T>(PhantomData<T>);

// SAFETY: each value takes the size of its type.
unsafe impl<T: Copy> Layout for AsBits<T> {
    type Value = T;

    const NEEDS_DROP: bool = false;
    const IS_FLAT: bool = true;

    #[inline(always)]
    fn bytes(values: &[T]) -> usize {
        size_of_val(values)
    }

    #[inline(always)]
    unsafe fn write(values: &[T], tail: &mut Tail) {
        if !values.is_empty() {
            // SAFETY: the caller's promise.
            unsafe { tail.0.copy_from_nonoverlapping(values.as_ptr().cast(), size_of_val(values)) };
            tail.0 = tail.0.wrapping_add(size_of_val(values));
        }
    }

    unsafe fn read(tail: &mut Tail) -> T {
        // SAFETY: the caller's promise.
        unsafe { tail.read() }
    }

    #[inline(always)]
    unsafe fn discard(count: usize, tail: &mut Tail) {
        tail.0 = tail.0.wrapping_add(count * size_of::<T>());
    }
}

/// The length of a collection `C`, and then its items in the layout `L`.
pub struct AsItems<C, L>(PhantomData<(C, L)>);

// SAFETY: the collection is borrowed from `bytes` until `write`, so it has the same items in both.
unsafe impl<C: Items, L: Layout<Value = C::Item>> Layout for AsItems<C, L> {
    type Value = C;

    const NEEDS_DROP: bool = L::NEEDS_DROP;
    const IS_FLAT: bool = L::IS_FLAT;

    #[inline(always)]
    fn bytes(values: &[C]) -> usize {
        let each = |(first, second)| size_of::<usize>() + L::bytes(first) + L::bytes(second);
        values.iter().map(C::slices).map(each).sum()
    }

    #[inline(always)]
    unsafe fn write(values: &[C], tail: &mut Tail) {
        for (first, second) in values.iter().map(C::slices) {
            // SAFETY: the caller's promise.
            unsafe {
                tail.write(first.len() + second.len());
                L::write(first, tail);
                L::write(second, tail);
            }
        }
    }

    unsafe fn read(tail: &mut Tail) -> C {
        // SAFETY: the caller's promise.
        unsafe { C::rebuild((0..tail.read::<usize>()).map(|_| L::read(tail)).collect()) }
    }

    #[inline(always)]
    unsafe fn discard(count: usize, tail: &mut Tail) {
        // SAFETY: the caller's promise.
        (0..count).for_each(|_| unsafe { L::discard(tail.read(), tail) });
    }
}
