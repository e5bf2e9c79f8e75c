//! A value as serde writes it, for tests to compare with another.

use std::any::Any;

use serde::Serialize;

use super::codec::{Blob, CodecError, fingerprint, to_bytes};
use super::registry::TypeRegistry;
use crate::store::Payload;

/// Making one needs a current setting, for storage.
pub struct Imprint {
    pub bytes: Vec<u8>,
    /// Unlike the bytes, it does not depend on the order within a list or a map.
    pub fingerprint: u32,
}

impl Imprint {
    pub fn of<T: Serialize>(value: &T) -> Result<Self, CodecError> {
        Ok(Self { bytes: to_bytes(value)?, fingerprint: fingerprint(value) as u32 })
    }

    /// Of a state or a value whose type is in the catalogue.
    pub(crate) fn of_registered(value: &dyn Any, registry: &TypeRegistry) -> Option<Self> {
        let object = registry.objects.of_type(value.type_id()).map(|entry| entry.code.encode);
        let encode = object.or_else(|| Some(registry.values.of_type(value.type_id())?.code.encode));
        Self::of_stored(encode?(value).ok()?)
    }

    pub(crate) fn of_arguments(call: &Payload, registry: &TypeRegistry) -> Option<Self> {
        let handler = registry.handlers.of_type(call.handler().marker)?;
        Self::of_stored((handler.code.encode)(call).ok()?)
    }

    /// A stored value ends with its fingerprint.
    fn of_stored(blob: Blob) -> Option<Self> {
        let fingerprint = u32::from_le_bytes(*blob.last_chunk()?);
        Some(Self { bytes: blob.into_vec(), fingerprint })
    }
}
