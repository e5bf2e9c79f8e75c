//! Serde helpers for a last field that stored data may lack.
//!
//! A checkpoint's encoding names no fields, but each state and each list of arguments is a string
//! of bytes of its own. So a field at the very end can be left out while it has its default. Data
//! without it, and the fingerprint of a new object, are then as they would be without the field.

use serde::{Deserialize, Deserializer};

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Reads the field, or gives its default if the data has ended. The encoding reports its end only
/// as an error, so every error counts as the end. The fingerprint still catches damage.
pub(super) fn read<'de, T: Default + Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    Ok(T::deserialize(deserializer).unwrap_or_default())
}
