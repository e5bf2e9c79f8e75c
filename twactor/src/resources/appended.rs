//! A last field that stored data may lack.
//!
//! A checkpoint's encoding names no fields, but each state and each list of arguments is a string
//! of bytes of its own. So a field at the very end can be left out while it has its default. Data
//! without it, and the fingerprint of a new object, are then as they would be without the field.

use serde::{Deserialize, Deserializer};

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// The encoding tells of its end only by an error. Damage is still caught, by the fingerprint.
pub(super) fn read<'de, T: Default + Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    Ok(T::deserialize(deserializer).unwrap_or_default())
}
