//! Keeps constant data shared across a checkpoint: put `#[serde(with = "twactor::shared")]` on an
//! `Arc` field.
//!
//! Without it, a checkpoint holds a copy of the data for each object, and so does a resumed run.
//!
//! ```
//! use std::sync::Arc;
//!
//! use serde::{Deserialize, Serialize};
//! use twactor::prelude::*;
//!
//! #[sim_object]
//! #[derive(Serialize, Deserialize)]
//! struct Rover {
//!     #[serde(with = "twactor::shared")]
//!     terrain: Arc<Vec<f32>>,
//! }
//!
//! #[sim_object(persist)]
//! impl Rover {}
//! ```

use std::any::type_name;
use std::sync::Arc;

use serde::de::{self, DeserializeOwned};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};

use super::codec::{CodecContext, CodecError, fingerprint, from_bytes, to_bytes};
use crate::order::mix;

/// Writes the data, or in a checkpoint a reference to its one copy.
pub fn serialize<T, S>(data: &Arc<T>, serializer: S) -> Result<S::Ok, S::Error>
where
    T: Serialize + ?Sized + Send + Sync + 'static,
    S: Serializer,
{
    if !CodecContext::is_between_segments() {
        return data.serialize(serializer);
    }
    serializer
        .serialize_u64(pool(data).map_err(|error| ser::Error::custom(CodecContext::note(error)))?)
}

/// Reads what [`serialize`] wrote.
pub fn deserialize<'de, T, D>(deserializer: D) -> Result<Arc<T>, D::Error>
where
    T: ?Sized + Send + Sync + 'static,
    Arc<T>: DeserializeOwned,
    D: Deserializer<'de>,
{
    if !CodecContext::is_between_segments() {
        return Arc::deserialize(deserializer);
    }
    open(u64::deserialize(deserializer)?)
        .map_err(|error| de::Error::custom(CodecContext::note(error)))
}

/// Stores the data once, and gives the number that refers to it. While a fingerprint is being
/// taken, it gives the data's fingerprint instead.
fn pool<T: Serialize + ?Sized + Send + Sync + 'static>(data: &Arc<T>) -> Result<u64, CodecError> {
    CodecContext::with(|context| context.shared_uses += 1)?;
    let key = (Arc::as_ptr(data).addr(), CodecContext::with(|context| context.is_fingerprinting)?);
    if let Some(number) = CodecContext::with(|context| context.seen.get(&key).map(|seen| seen.0))? {
        return Ok(number);
    }
    let number = if key.1 { fingerprint(&**data) } else { store(to_bytes(&**data)?)? };
    CodecContext::with(|context| context.seen.insert(key, (number, Box::new(data.clone()))))?;
    Ok(number)
}

/// Files bytes under their hash, or after a collision under the next usable number.
fn store(bytes: Vec<u8>) -> Result<u64, CodecError> {
    let hash = bytes.iter().fold(1, |hash, &byte| mix(hash ^ u64::from(byte)));
    CodecContext::with(|context| {
        let is_usable =
            |number: &u64| context.shared.get(number).is_none_or(|held| **held == bytes);
        let number = (0..).map(|step| hash.wrapping_add(step)).find(is_usable).unwrap_or(hash);
        context.shared.insert(number, bytes.into());
        number
    })
}

/// The `Arc` that `number` refers to. Its data is read the first time, and shared from then on.
fn open<T: ?Sized + Send + Sync + 'static>(number: u64) -> Result<Arc<T>, CodecError>
where
    Arc<T>: DeserializeOwned,
{
    let opened = |context: &mut CodecContext| context.opened.get(&number)?.downcast_ref().cloned();
    if let Some(data) = CodecContext::with(opened)? {
        return Ok(data);
    }
    let bytes = CodecContext::with(|context| context.shared.get(&number).cloned())?;
    let data: Arc<T> =
        from_bytes(&bytes.ok_or_else(|| format!("a shared `{}` is missing", type_name::<T>()))?)?;
    let _replaced =
        CodecContext::with(|context| context.opened.insert(number, Box::new(data.clone())))?;
    Ok(data)
}
