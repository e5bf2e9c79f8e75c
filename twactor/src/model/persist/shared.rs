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

use super::codec::{Setting, Trouble, fingerprint, from_bytes, to_bytes};
use crate::model::random::mix;

/// Writes the data, or in a checkpoint a reference to its one copy.
pub fn serialize<T, S>(data: &Arc<T>, serializer: S) -> Result<S::Ok, S::Error>
where
    T: Serialize + ?Sized + Send + Sync + 'static,
    S: Serializer,
{
    if !Setting::is_at_rest() {
        return data.serialize(serializer);
    }
    serializer
        .serialize_u64(pool(data).map_err(|trouble| ser::Error::custom(Setting::note(trouble)))?)
}

/// Reads what [`serialize`] wrote.
pub fn deserialize<'de, T, D>(deserializer: D) -> Result<Arc<T>, D::Error>
where
    T: ?Sized + Send + Sync + 'static,
    Arc<T>: DeserializeOwned,
    D: Deserializer<'de>,
{
    if !Setting::is_at_rest() {
        return Arc::deserialize(deserializer);
    }
    open(u64::deserialize(deserializer)?)
        .map_err(|trouble| de::Error::custom(Setting::note(trouble)))
}

/// Stores the data and gives its number, or gives its fingerprint if that is what is being taken.
fn pool<T: Serialize + ?Sized + Send + Sync + 'static>(data: &Arc<T>) -> Result<u64, Trouble> {
    Setting::with(|setting| setting.shared_uses += 1)?;
    let key = (Arc::as_ptr(data).addr(), Setting::with(|setting| setting.is_fingerprinting)?);
    if let Some(number) = Setting::with(|setting| setting.seen.get(&key).map(|seen| seen.0))? {
        return Ok(number);
    }
    let number = if key.1 { fingerprint(&**data) } else { store(to_bytes(&**data)?)? };
    Setting::with(|setting| setting.seen.insert(key, (number, Box::new(data.clone()))))?;
    Ok(number)
}

fn store(bytes: Vec<u8>) -> Result<u64, Trouble> {
    let hash = bytes.iter().fold(1, |hash, &byte| mix(hash ^ u64::from(byte)));
    Setting::with(|setting| {
        let is_usable =
            |number: &u64| setting.shared.get(number).is_none_or(|held| **held == bytes);
        let number = (0..).map(|step| hash.wrapping_add(step)).find(is_usable).unwrap_or(hash);
        setting.shared.insert(number, bytes.into());
        number
    })
}

fn open<T: ?Sized + Send + Sync + 'static>(number: u64) -> Result<Arc<T>, Trouble>
where
    Arc<T>: DeserializeOwned,
{
    let opened = |setting: &mut Setting| setting.opened.get(&number)?.downcast_ref().cloned();
    if let Some(data) = Setting::with(opened)? {
        return Ok(data);
    }
    let bytes = Setting::with(|setting| setting.shared.get(&number).cloned())?;
    let data: Arc<T> =
        from_bytes(&bytes.ok_or_else(|| format!("a shared `{}` is missing", type_name::<T>()))?)?;
    let _replaced = Setting::with(|setting| setting.opened.insert(number, Box::new(data.clone())))?;
    Ok(data)
}
