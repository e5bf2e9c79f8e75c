//! What is saved to undo an event's change to its object.

use super::buffer::Buffer;
use std::any::Any;

/// Room for an [`Undo`]. Up to 80 bytes lie inline.
type Room = Buffer<10>;

/// A snapshot, or a list of steps to take back.
pub(crate) trait Undo: Send + 'static {
    fn undo(self, object: &mut dyn Any);

    /// The size of the states that it holds.
    fn bytes(&self) -> usize;
}

/// The vtable of one type of [`Undo`].
struct Info {
    undo: unsafe fn(&Room, &mut dyn Any),
    bytes: unsafe fn(&Room) -> usize,
    drop: Option<unsafe fn(&Room)>,
}

/// An [`Undo`] of any type, or nothing.
///
/// | State | `info` | `buffer` | Entered by |
/// |---|---|---|---|
/// | Empty | `None` | Nothing valid | `default`, `restore`, `clear`, `forget` |
/// | Full | `Some` | Owns what `info` describes | `put`, from empty |
///
/// `restore` applies the content, `clear` drops it, and `forget` is for content with nothing to
/// drop. The first two mark it as empty before they touch the content, so a panic cannot drop that
/// twice.
///
/// Those of one object must be restored newest first, and may be dropped oldest first.
#[repr(C)]
pub(crate) struct Saved {
    info: Option<&'static Info>,
    buffer: Room,
}

impl Default for Saved {
    fn default() -> Self {
        Self { info: None, buffer: Room::empty() }
    }
}

impl Saved {
    /// Whether a saved `U` has nothing to drop.
    pub(crate) const fn is_trivial<U>() -> bool {
        Room::is_trivial::<U>()
    }

    /// Stores `undo`. This must be empty, or its content is leaked.
    #[inline(always)]
    pub(crate) fn put<U: Undo>(&mut self, undo: U) {
        debug_assert!(self.info.is_none());
        self.buffer.write(undo);
        self.info = Some(
            const {
                &Info {
                    // SAFETY: `restore` passes this buffer, which holds a `U`, and marks it as
                    // empty.
                    undo: |room, object| unsafe { room.take::<U>() }.undo(object),
                    // SAFETY: `bytes` passes this buffer too.
                    bytes: |room| unsafe { &*room.value::<U>() }.bytes(),
                    drop: Room::dropper::<U>(),
                }
            },
        );
    }

    #[inline(always)]
    pub fn is_some(&self) -> bool {
        self.info.is_some()
    }

    pub fn bytes(&self) -> usize {
        // SAFETY: the buffer holds what `info` describes.
        self.info.map_or(0, |info| unsafe { (info.bytes)(&self.buffer) })
    }

    /// Takes the object back, if anything was saved, and leaves this empty.
    pub fn restore(&mut self, object: &mut dyn Any) {
        if let Some(info) = self.info.take() {
            // SAFETY: the buffer holds what `info` describes, and is now marked as empty.
            unsafe { (info.undo)(&self.buffer, object) }
        }
    }

    pub fn clear(&mut self) {
        if let Some(drop) = self.info.take().and_then(|info| info.drop) {
            // SAFETY: as in `restore`.
            unsafe { drop(&self.buffer) }
        }
    }

    /// Empties this without reading it. Its content must have nothing to drop.
    #[inline(always)]
    pub fn forget(&mut self) {
        debug_assert!(self.info.is_none_or(|info| info.drop.is_none()));
        self.info = None;
    }
}

impl Drop for Saved {
    fn drop(&mut self) {
        self.clear();
    }
}
