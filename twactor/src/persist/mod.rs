//! Objects and messages as bytes, for checkpoints and for other processes.
//!
//! Values are written with `postcard`, which keeps every value apart from every other, as JSON does
//! not. Handlers and types are written as hashes of their stable names, which a [`TypeRegistry`] turns
//! back into code.

mod codec;
mod fingerprint;
mod image;
mod imprint;
mod read_back;
mod registry;
pub mod shared;
mod wire;

pub(crate) use self::codec::{
    Blob, CodecContext, CodecError, Purpose, fingerprint, from_bytes, to_bytes,
};
pub(crate) use self::image::ObjectImage;
pub(crate) use self::registry::TypeRegistry;
pub use self::registry::{Description, Persist, Portable, Registration, TWACTOR_0_1_TYPES};
pub(crate) use self::wire::AnyRecord;
