//! The passes over the fields of a state. Once inlined, each is a few instructions for a field, or
//! none.

use std::ptr;

use crate::runtime::savers::tail::Tail;
use crate::runtime::savers::{Anchor, Saver, Visitor};
use crate::runtime::snapshot::Snapshot;

/// Something with fields to save: a state, or the arguments of a call.
///
/// # Safety
///
/// `visit` shows each field once, with its offset and a saver of its type.
pub(crate) unsafe trait Fields: Sized {
    fn visit(visitor: &mut impl Visitor);
}

// SAFETY: `Snapshot` makes the same promise.
unsafe impl<T: Snapshot> Fields for T {
    #[inline(always)]
    fn visit(visitor: &mut impl Visitor) {
        T::visit_fields(0, visitor);
    }
}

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

        <$state>::visit(&mut Pass($(&mut $name,)*));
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
pub(super) fn needs_drop<T: Fields>() -> bool {
    let mut any = false;
    for_each_field!(T, [any: bool], |_, S, _| *any |= S::NEEDS_DROP);
    any
}

#[inline(always)]
pub(super) fn has_anchors<T: Fields>() -> bool {
    let mut any = false;
    for_each_field!(T, [any: bool], |_, S, _| *any |= S::IS_ANCHORED);
    any
}

#[inline(always)]
pub(super) fn is_flat<T: Fields>() -> bool {
    let mut all = true;
    for_each_field!(T, [all: bool], |_, S, _| *all &= S::IS_FLAT);
    all
}

// In all passes below, `Fields` promises that a field of the saver's type lies at each offset.

#[inline(always)]
pub(super) fn tail_bytes<T: Fields>(state: &mut T) -> usize {
    let (mut state, mut sum) = (Start::of(state), 0);
    for_each_field!(T, [state: Start, sum: usize], |saver, S, offset| {
        // SAFETY: the state is borrowed.
        *sum += saver.tail_bytes(unsafe { &*state.at(offset) });
    });
    sum
}

#[inline(always)]
pub(super) fn anchor<T: Fields>(state: &mut T, mut holder: Anchor) {
    let mut state = Start::of(state);
    for_each_field!(T, [state: Start, holder: Anchor], |saver, S, offset| {
        // SAFETY: the state is borrowed uniquely.
        saver.anchor(unsafe { &mut *state.at(offset) }, *holder);
    });
}

/// # Safety
///
/// The state is anchored.
#[inline(always)]
pub(super) unsafe fn release<T: Fields>(state: &mut T) {
    let mut state = Start::of(state);
    for_each_field!(T, [state: Start], |saver, S, offset| {
        // SAFETY: the caller's promise.
        unsafe { saver.release(&mut *state.at(offset)) }
    });
}

#[inline(always)]
pub(super) fn prefetch<T: Fields>(state: &mut T) {
    let mut state = Start::of(state);
    for_each_field!(T, [state: Start], |saver, S, offset| {
        // SAFETY: the state is borrowed.
        saver.prefetch(unsafe { &*state.at(offset) });
    });
}

/// Writes the image and the tail. If a `Clone` panics, the clones before it are leaked.
///
/// # Safety
///
/// `image` has room for a `T`, and `tail` for the [`tail_bytes`].
#[inline(always)]
pub(super) unsafe fn save<T: Fields>(state: &mut T, image: *mut u8, tail: *mut u8) {
    let (mut state, mut image, mut tail) = (Start::of(state), Start(image), Tail(tail));
    // SAFETY: the caller's promise.
    unsafe { image.0.copy_from_nonoverlapping(state.0, size_of::<T>()) };
    for_each_field!(T, [state: Start, image: Start, tail: Tail], |saver, S, offset| {
        // SAFETY: the same.
        unsafe { saver.save(&*state.at(offset), image.at(offset), tail) }
    });
}

/// Tells whether the image must take the anchors over.
///
/// # Safety
///
/// `image` is as [`save`] left it, and the anchors from then are still held.
#[inline(always)]
pub(super) unsafe fn settle<T: Fields>(state: &mut T, image: *mut u8) -> bool {
    let (mut state, mut image, mut any) = (Start::of(state), Start(image), false);
    for_each_field!(T, [state: Start, image: Start, any: bool], |saver, S, offset| {
        // SAFETY: the caller's promise.
        *any |= unsafe { saver.settle(&mut *state.at(offset), image.at(offset)) };
    });
    any
}

/// # Safety
///
/// The state has no anchors. `image` and `tail` are as [`save`] left them, and are not used again.
pub(super) unsafe fn restore<T: Fields>(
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
pub(super) unsafe fn discard<T: Fields>((image, tail): (*mut u8, *mut u8), mut has_anchors: bool) {
    let (mut image, mut tail) = (Start(image), Tail(tail));
    for_each_field!(T, [image: Start, tail: Tail, has_anchors: bool], |saver, S, offset| {
        // SAFETY: the caller's promise.
        unsafe { saver.discard(image.at(offset), tail, *has_anchors) }
    });
}

/// Makes a value again from its parts.
///
/// # Safety
///
/// As for [`discard`], and `T` [is flat](is_flat).
pub(super) unsafe fn rebuild<T: Fields>((image, tail): (*mut u8, *mut u8)) -> T {
    let (mut image, mut tail) = (Start(image), Tail(tail));
    for_each_field!(T, [image: Start, tail: Tail], |saver, S, offset| {
        // SAFETY: the caller's promise.
        unsafe { saver.rebuild(image.at(offset), tail) }
    });
    // SAFETY: each field of the image is valid now.
    unsafe { image.at::<T>(0).read_unaligned() }
}

/// The image and the tail in the content of an entry of the undo log.
#[inline(always)]
pub(super) fn parts<T>(content: *mut u8) -> (*mut u8, *mut u8) {
    (content, content.wrapping_add(size_of::<T>()))
}
