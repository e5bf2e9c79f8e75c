//! Objects and messages as bytes, for checkpoints and for other MPI ranks.
//!
//! Values are written with `postcard`, which never writes two different values alike, as JSON can.
//! Handlers and types are written as hashes of their stable names, which a [`TypeRegistry`] turns
//! back into code. Serde's traits take no context, so the registry reaches them through a
//! thread-local [`CodecContext`]. An [`ObjectImage`] is a whole object in a form that can be
//! written.
//!
//! Some types of the lower layers need that context, or a check when they are read. Their serde
//! impls are in `wire.rs`, and not beside the types: `Time`, `Target`, `Payload`, `Addr`, `Call`
//! and others.
//!
//! The bytes hold no names or types, so a stored value carries a [fingerprint](mod@fingerprint),
//! which shows whether its type has changed. **The names of fields and variants go into that
//! fingerprint.** So a serialised field or variant that is renamed must keep its stored spelling
//! with `#[serde(rename)]`, or existing checkpoints may be refused. [`read_back`] checks each of a
//! model's values as it is written. [`lenient`] reads those whose types have gained fields.
//!
//! This layer imports `api` and the layers below it. It knows nothing of files, ranks or engines:
//! its callers carry the bytes.

mod blob;
mod codec;
mod fingerprint;
mod function;
mod image;
mod imprint;
mod lenient;
mod read_back;
mod registry;
pub mod shared;
mod traits;
mod variables;
mod wire;

pub(crate) use self::blob::Blob;
pub(crate) use self::codec::{
    CodecContext, CodecError, Purpose, fingerprint, from_bytes, to_bytes,
};
pub(crate) use self::fingerprint::omitting;
pub use self::function::{Describe, make_described_start, make_portable_start};
pub(crate) use self::image::ObjectImage;
pub(crate) use self::lenient::leniently;
pub(crate) use self::registry::TypeRegistry;
pub use self::registry::{Description, Persist, Portable, Registration, TWACTOR_0_1_TYPES};
pub(crate) use self::traits::note_traits;
pub use self::traits::{
    NotPortable, PortableHandler, PortablePart, PortableTrait, TWACTOR_0_1_TRAITS, TraitImpl,
    TraitProbe,
};
pub(crate) use self::variables::{portable_variables, read_variables};
pub(crate) use self::wire::AnyRecord;
