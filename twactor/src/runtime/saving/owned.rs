//! Snapshots that lie outside the undo log, because they outlive the commit of their event: the one
//! that an object coasts forward from, and the one from which an async handler is replayed.

use std::any::Any;
use std::mem::{ManuallyDrop, MaybeUninit};

use super::passes;
use crate::runtime::plain::state_of;
use crate::runtime::savers::Anchor;
use crate::runtime::snapshot::{Object, Snapshot};
use crate::store::AnySnapshot;

/// A saved state that holds its own anchors. It is always as `passes::save` left it, since both
/// `restore` and the drop use it up.
///
/// Those of one object must be restored newest first, and may be dropped oldest first.
pub(crate) struct SavedState<T: Snapshot> {
    image: MaybeUninit<T>,
    tail: Box<[MaybeUninit<u8>]>,
    bytes: usize,
}

impl<T: Snapshot> SavedState<T> {
    #[inline]
    pub fn of(state: &mut T) -> Self {
        passes::anchor(state, Anchor::Snapshot);
        let (mut image, bytes) = (MaybeUninit::<T>::uninit(), size_of::<T>() + state.heap_bytes());
        let mut tail = Box::new_uninit_slice(passes::tail_bytes(state));
        // SAFETY: both have the room. The image takes the new anchors over.
        unsafe { passes::save(state, image.as_mut_ptr().cast(), tail.as_mut_ptr().cast()) };
        Self { image, tail, bytes }
    }

    /// Takes back a state that is not anchored.
    pub fn restore(self, state: &mut T) {
        let mut used = ManuallyDrop::new(self);
        let (image, mut tail) = (used.image.as_mut_ptr(), std::mem::take(&mut used.tail));
        // SAFETY: this is the last use of both parts.
        unsafe { passes::restore(state, (image.cast(), tail.as_mut_ptr().cast()), true) };
    }

    /// The size of the state, with the buffers that its fields owned.
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl<T: Snapshot> Drop for SavedState<T> {
    #[inline]
    fn drop(&mut self) {
        let parts = (self.image.as_mut_ptr().cast(), self.tail.as_mut_ptr().cast());
        // SAFETY: this is the last use of both parts.
        unsafe { passes::discard::<T>(parts, true) };
    }
}

impl<T: Object> AnySnapshot for SavedState<T> {
    fn restore(self: Box<Self>, object: &mut dyn Any) {
        (*self).restore(state_of(object));
    }

    fn bytes(&self) -> usize {
        self.bytes
    }
}
