//! Which item a request wants, and the keys by which it says so.

use std::cmp::Ordering;
use std::slice;

use serde::{Deserialize, Serialize};

/// Which item to take from a [`KeyedStore`](super::KeyedStore). Of items with equal keys, the
/// oldest is taken.
///
/// The first three accept any item. The others are *filters*, which wait for one that suits them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Pick<K> {
    /// The item that was put in first.
    Oldest,
    /// The item with the lowest key.
    Lowest,
    /// The item with the highest key.
    Highest,
    /// An item with this key.
    Key(K),
    /// The oldest item that has any of these keys. Each key adds the cost of one look-up.
    OneOf(Vec<K>),
    /// The item with the lowest key that is at least this.
    AtLeast(K),
    /// The item with the highest key that is at most this.
    AtMost(K),
}

impl<K> Pick<K> {
    /// The keys that it names.
    pub(super) fn keys(&self) -> &[K] {
        match self {
            Self::Oldest | Self::Lowest | Self::Highest => &[],
            Self::Key(key) | Self::AtLeast(key) | Self::AtMost(key) => slice::from_ref(key),
            Self::OneOf(keys) => keys,
        }
    }
}

/// Refuses a key that has no place in the order.
pub(super) fn check_key<K: PartialOrd>(key: &K) -> Result<(), String> {
    match key.partial_cmp(key) {
        Some(_) => Ok(()),
        None => Err("a key is NaN, or holds a NaN, so it cannot be sorted; give a number".into()),
    }
}

/// A key that has passed [`check_key`], and so can be sorted even if it is a float.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Sorted<K>(pub K);

impl<K: PartialOrd> Eq for Sorted<K> {}

impl<K: PartialOrd> PartialOrd for Sorted<K> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<K: PartialOrd> Ord for Sorted<K> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.partial_cmp(&other.0).expect(
            "two keys of a store are neither equal nor in order; use a type of key that sorts all its values",
        )
    }
}
