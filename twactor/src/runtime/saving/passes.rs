//! The passes over the fields of a state. Once inlined, each is a few instructions for a field, or
//! none.

use std::ptr;

use super::tail::Tail;
use super::{Progress, Saver, Visitor};
use crate::runtime::snapshot::Snapshot;

/// Runs `$body` for each field of the type `$state`, with `$saver` of the type `$S` and the field's
/// `$offset`. A closure cannot be generic, so the variables that it uses are listed.
macro_rules! for_each_field {
    ($state:ty, [$($name:ident: $type:ty),*], |$saver:pat_param, $S:ident, $offset:pat_param| $body:expr) => {{
        struct Pass<'a>($(&'a mut $type,)*);

        impl<'a> Visitor for Pass<'a> {
            #[inline(always)]
            fn field<$S: Saver>(&mut self, $saver: $S, $offset: usize) {
                let Self($($name,)*) = self;
                $(let $name: &mut $type = $name;)*
                $body
            }
        }

        <$state>::visit_fields(0, &mut Pass($(&mut $name,)*));
    }};
}

/// The start of a state or of its image.
#[derive(Clone, Copy)]
struct Start(*mut u8);

impl Start {
    #[inline(always)]
    fn of<T>(state: &mut T) -> Self {
        Self(ptr::from_mut(state).cast())
    }

    #[inline(always)]
    fn at<F>(self, offset: usize) -> *mut F {
        self.0.wrapping_add(offset).cast()
    }
}

/// Whether an image without anchors has something to drop.
#[inline(always)]
pub(super) fn needs_drop<T: Snapshot>() -> bool {
    let mut any = false;
    for_each_field!(T, [any: bool], |_, S, _| *any |= S::NEEDS_DROP);
    any
}

#[inline(always)]
pub(super) fn has_anchors<T: Snapshot>() -> bool {
    let mut any = false;
    for_each_field!(T, [any: bool], |_, S, _| *any |= S::IS_ANCHORED);
    any
}

// In all passes below, `Snapshot` promises that a field of the saver's type lies at each offset.

#[inline(always)]
pub(super) fn tail_bytes<T: Snapshot>(state: &mut T) -> usize {
    let (mut state, mut sum) = (Start::of(state), 0);
    for_each_field!(T, [state: Start, sum: usize], |saver, S, offset| {
        // SAFETY: the state is borrowed.
        *sum += saver.tail_bytes(unsafe { &*state.at(offset) });
    });
    sum
}

#[inline(always)]
pub(super) fn anchor<T: Snapshot>(state: &mut T) {
    let mut state = Start::of(state);
    // SAFETY: the state is borrowed uniquely.
    for_each_field!(T, [state: Start], |saver, S, offset| saver.anchor(unsafe { &mut *state.at(offset) }));
}

/// # Safety
///
/// The state is anchored.
#[inline(always)]
pub(super) unsafe fn release<T: Snapshot>(state: &mut T) {
    let mut state = Start::of(state);
    // SAFETY: the caller's promise.
    for_each_field!(T, [state: Start], |saver, S, offset| unsafe { saver.release(&mut *state.at(offset)) });
}

#[inline(always)]
pub(super) fn trim<T: Snapshot>(state: &mut T, mut progress: Progress<'_>) {
    struct Trim<'a, 'b>(Start, &'a mut Progress<'b>);

    impl Visitor for Trim<'_, '_> {
        #[inline(always)]
        fn field<S: Saver>(&mut self, saver: S, offset: usize) {
            // SAFETY: the state is borrowed uniquely.
            saver.trim(unsafe { &mut *self.0.at(offset) }, *self.1);
        }
    }

    T::visit_fields(0, &mut Trim(Start::of(state), &mut progress));
}

#[inline(always)]
pub(super) fn prefetch<T: Snapshot>(state: &mut T) {
    let mut state = Start::of(state);
    // SAFETY: the state is borrowed.
    for_each_field!(T, [state: Start], |saver, S, offset| saver.prefetch(unsafe { &*state.at(offset) }));
}

/// Writes the image and the tail. If a `Clone` panics, the clones before it are leaked.
///
/// # Safety
///
/// `image` has room for a `T`, and `tail` for the [`tail_bytes`].
#[inline(always)]
pub(super) unsafe fn save<T: Snapshot>(state: &mut T, image: *mut u8, tail: *mut u8) {
    let (mut state, mut image, mut tail) = (Start::of(state), Start(image), Tail(tail));
    // SAFETY: the caller's promise.
    unsafe { image.0.copy_from_nonoverlapping(state.0, size_of::<T>()) };
    for_each_field!(T, [state: Start, image: Start, tail: Tail], |saver, S, offset| {
        // SAFETY: the same.
        unsafe { saver.save(&*state.at(offset), image.at(offset), tail) }
    });
}

/// # Safety
///
/// `image` is as [`save`] left it, and the anchors from then are still held.
#[inline(always)]
pub(super) unsafe fn is_any_replaced<T: Snapshot>(state: &mut T, image: *mut u8) -> bool {
    let (mut state, mut image, mut any) = (Start::of(state), Start(image), false);
    for_each_field!(T, [state: Start, image: Start, any: bool], |saver, S, offset| {
        // SAFETY: the caller's promise.
        *any |= unsafe { saver.is_replaced(&*state.at(offset), image.at(offset)) };
    });
    any
}

/// # Safety
///
/// The state has no anchors. `image` and `tail` are as [`save`] left them, and are not used again.
pub(super) unsafe fn restore<T: Snapshot>(
    state: &mut T,
    (image, tail): (*mut u8, *mut u8),
    mut has_anchors: bool,
) {
    let (mut state, mut image, mut tail) = (Start::of(state), Start(image), Tail(tail));
    for_each_field!(T, [state: Start, image: Start, tail: Tail, has_anchors: bool], |saver, S, offset| {
        // SAFETY: the caller's promise.
        unsafe { saver.restore(&mut *state.at(offset), image.at(offset), tail, *has_anchors) }
    });
}

/// # Safety
///
/// `image` and `tail` are as [`save`] left them, and are not used again.
#[inline]
pub(super) unsafe fn discard<T: Snapshot>(
    (image, tail): (*mut u8, *mut u8),
    mut has_anchors: bool,
) {
    let (mut image, mut tail) = (Start(image), Tail(tail));
    for_each_field!(T, [image: Start, tail: Tail, has_anchors: bool], |saver, S, offset| {
        // SAFETY: the caller's promise.
        unsafe { saver.discard(image.at(offset), tail, *has_anchors) }
    });
}
