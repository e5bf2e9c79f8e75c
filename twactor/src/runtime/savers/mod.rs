//! The ways to save a field, one for each kind of type.
//!
//! A saved state has two parts. Its *image* is a copy of the struct's bytes, in which each field's
//! [`Saver`] may put something else in the field's place. Its *tail* follows, with the items of
//! vectors and strings. Neither is aligned, and both may be moved.
//!
//! | Type of a field | Saver | Cost for each event |
//! |---|---|---|
//! | `Copy` | [`Bits`](standard::Bits) | Nothing beyond the image |
//! | `Vec`, `String` and the like | [`InTail`](standard::InTail) | Its items are copied, with no allocation |
//! | `Arc` | [`Anchored`](standard::Anchored) | Two pointers are compared |
//! | A tracked collection | In `collections` | The same, and each change adds an entry to the log |
//! | Any other | [`Cloned`](standard::Cloned) | A clone, and its drop |
//!
//! Nothing is inferred from what a handler seems to write: every field is saved.
//!
//! `#[sim_object]` chooses the savers in [`Snapshot::visit_fields`](super::Snapshot::visit_fields).
//! Each pass that [`saving`](super::saving) makes over a state is a [`Visitor`].

pub(crate) mod standard;
pub(crate) mod tail;

use self::tail::Tail;

/// Is shown each field of a state.
pub trait Visitor {
    /// Takes the saver of the field that lies so many bytes into the state.
    fn field<S: Saver>(&mut self, saver: S, offset: usize);
}

/// Who holds an anchor.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Anchor {
    /// An object whose events are saved in the undo log.
    Object,
    /// A snapshot outside the log.
    Snapshot,
}

/// One way to save a field. The defaults are those of plain data.
///
/// An `image` is the field's place in the image of its state, and starts as a copy of its bytes.
/// [`StateVTable`](crate::store::StateVTable) explains anchors. An image `has_anchor` if it has
/// taken the field's anchor over. If not, the field has not been replaced.
///
/// # Safety
///
/// `save` writes as many bytes to the tail as `tail_bytes` gives, and `restore` and `discard` read
/// just those. `restore` leaves a valid field.
pub unsafe trait Saver {
    type Field;

    /// Whether `discard` does anything for an image without an anchor.
    const NEEDS_DROP: bool = false;
    const IS_ANCHORED: bool = false;
    /// The image and the tail are only bytes, and are written without any of the model's code.
    const IS_FLAT: bool = false;

    #[inline(always)]
    fn tail_bytes(&self, _field: &Self::Field) -> usize {
        0
    }

    /// # Safety
    ///
    /// `image` has room for the field, and `tail` for its [`tail_bytes`](Self::tail_bytes).
    #[inline(always)]
    unsafe fn save(&self, _field: &Self::Field, _image: *mut Self::Field, _tail: &mut Tail) {}

    /// Takes a field without an anchor back.
    ///
    /// # Safety
    ///
    /// `image` and `tail` are as `save` left them, and are not used again.
    unsafe fn restore(
        &self,
        field: &mut Self::Field,
        image: *const Self::Field,
        tail: &mut Tail,
        has_anchor: bool,
    );

    /// # Safety
    ///
    /// As for [`restore`](Self::restore).
    #[inline(always)]
    unsafe fn discard(&self, _image: *const Self::Field, _tail: &mut Tail, _has_anchor: bool) {}

    #[inline(always)]
    fn anchor(&self, _field: &mut Self::Field, _holder: Anchor) {}

    /// # Safety
    ///
    /// The field has an anchor, which is not used again.
    #[inline(always)]
    unsafe fn release(&self, _field: &mut Self::Field) {}

    /// Looks at an anchored field after its event, and tells whether its image must take the anchor
    /// over, as when the field has been replaced.
    ///
    /// # Safety
    ///
    /// `image` is as `save` left it, and the anchor is still held.
    #[inline(always)]
    unsafe fn settle(&self, _field: &mut Self::Field, _image: *mut Self::Field) -> bool {
        false
    }

    /// Makes the image a valid field, if the saver [is flat](Self::IS_FLAT).
    ///
    /// # Safety
    ///
    /// As for [`restore`](Self::restore).
    #[inline(always)]
    unsafe fn rebuild(&self, _image: *mut Self::Field, _tail: &mut Tail) {}

    #[inline(always)]
    fn prefetch(&self, _field: &Self::Field) {}
}
