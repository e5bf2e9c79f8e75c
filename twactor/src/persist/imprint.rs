//! Makes imprints: values as bytes, for the [samples](crate::sample) that tests compare.

use std::any::Any;
use std::sync::Arc;

use serde::Serialize;

use super::blob::Blob;
use super::codec::{CodecContext, CodecError, Purpose, fingerprint, to_bytes};
use super::registry::TypeRegistry;
use crate::sample::{Imprint, Serialiser};
use crate::store::Payload;

impl Imprint {
    pub fn of<T: Serialize>(value: &T) -> Result<Self, CodecError> {
        Ok(Self { bytes: to_bytes(value)?, fingerprint: fingerprint(value) as u32 })
    }

    /// The imprint of a value that was encoded for storage, and so ends with its fingerprint.
    fn of_stored(blob: Blob) -> Option<Self> {
        let fingerprint = u32::from_le_bytes(*blob.last_chunk()?);
        Some(Self { bytes: blob.0, fingerprint })
    }
}

impl Serialiser for TypeRegistry {
    fn enter(self: Arc<Self>, work: &mut dyn FnMut()) {
        CodecContext::new(self, 0, u32::MAX, Purpose::Storage).enter(work);
    }

    fn imprint(&self, value: &dyn Any) -> Option<Imprint> {
        let bytes = if let Some(call) = value.downcast_ref::<Payload>() {
            (self.handlers.of_type(call.handler().marker)?.code.encode)(call)
        } else if let Some(object) = self.objects.of_type(value.type_id()) {
            (object.code.encode)(value)
        } else {
            (self.values.of_type(value.type_id())?.code.encode)(value)
        };
        Imprint::of_stored(bytes.ok()?)
    }
}
