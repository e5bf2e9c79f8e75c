//! Objects and messages as bytes, for checkpoints and for other processes.
//!
//! Values are written with `postcard`, which keeps every value apart from every other, as JSON does
//! not. Handlers and types are written as hashes of their stable names, which a [`Catalogue`] turns
//! back into code.

mod catalogue;
mod codec;
mod fingerprint;
mod image;
mod imprint;
#[doc(hidden)]
pub mod likeness;
mod read_back;
pub mod shared;
mod wire;

pub(crate) use catalogue::Catalogue;
pub use catalogue::{Description, Persist, Portable, Registration, TWACTOR_0_1_TYPES};
pub(crate) use codec::{Blob, Purpose, Setting, Trouble, fingerprint, from_bytes, to_bytes};
pub(crate) use image::Image;
pub(crate) use imprint::Imprint;
pub(crate) use wire::AnyRecord;
