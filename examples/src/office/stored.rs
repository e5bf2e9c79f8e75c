//! Serde helpers that let a stored value grow, so that the checkpoints of release 0.1 still open.
//!
//! A checkpoint names no fields, and checks a fingerprint of each value. So a value that uses no
//! later feature is stored exactly as that release stored it.

/// For a field that was a number, or began with one, and can now hold more. Such a value is stored
/// behind a NaN, which no old one began with.
pub mod widened {
    use std::fmt;
    use std::marker::PhantomData;

    use serde::de::{DeserializeOwned, Error, SeqAccess, Visitor};
    use serde::{Deserializer, Serialize, Serializer};

    pub trait Widened: Serialize + DeserializeOwned {
        /// What followed the first number in the old form.
        type Rest: DeserializeOwned;

        /// The value in its old form, if that can hold it.
        fn to_old(&self) -> Option<impl Serialize>;

        fn from_old(first: f64, rest: Self::Rest) -> Self;
    }

    pub fn serialize<S: Serializer>(value: &impl Widened, to: S) -> Result<S::Ok, S::Error> {
        match value.to_old() {
            Some(old) => old.serialize(to),
            None => (f64::NAN, value).serialize(to),
        }
    }

    pub fn deserialize<'de, T: Widened, D: Deserializer<'de>>(from: D) -> Result<T, D::Error> {
        from.deserialize_tuple(2, EitherForm(PhantomData))
    }

    struct EitherForm<T>(PhantomData<T>);

    impl<'de, T: Widened> Visitor<'de> for EitherForm<T> {
        type Value = T;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a number and what follows it")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<T, A::Error> {
            let value = match parts.next_element::<f64>()? {
                Some(first) if first.is_nan() => parts.next_element()?,
                Some(first) => parts.next_element()?.map(|rest| T::from_old(first, rest)),
                None => None,
            };
            value.ok_or_else(|| A::Error::invalid_length(0, &self))
        }
    }
}

/// For the last field of a state, which is left out while it has its default.
pub mod appended {
    use serde::{Deserialize, Deserializer};

    pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
        *value == T::default()
    }

    /// The encoding reports its end only as an error. The fingerprint still catches damage.
    pub fn read<'de, T: Default + Deserialize<'de>, D: Deserializer<'de>>(
        from: D,
    ) -> Result<T, D::Error> {
        Ok(T::deserialize(from).unwrap_or_default())
    }
}

/// For an index that may now be absent, which is stored as the greatest one.
pub mod optional_index {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    const ABSENT: usize = u32::MAX as usize;

    pub fn serialize<S: Serializer>(index: &Option<usize>, to: S) -> Result<S::Ok, S::Error> {
        index.unwrap_or(ABSENT).serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Option<usize>, D::Error> {
        usize::deserialize(from).map(|index| (index != ABSENT).then_some(index))
    }
}
