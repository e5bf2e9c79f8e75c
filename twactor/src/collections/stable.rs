//! Hash collections that iterate in the same order in every run.

use std::fmt;
use std::hash::Hash;
use std::ops::{Deref, DerefMut};

use indexmap::{Equivalent, IndexMap, IndexSet};
use serde::{Deserialize, Serialize};

use super::hasher::StableHasher;
use crate::derive_support::fields::has_buffer;

/// A hash map whose order depends only on what was done to it.
///
/// ```
/// let mut tracks = twactor::collections::StableMap::from([("north", 1), ("east", 2)]);
/// *tracks.entry("west").or_default() += 3;
/// tracks.remove("north");
/// assert!(tracks.into_iter().eq([("west", 3), ("east", 2)]));
/// ```
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent, bound(deserialize = "K: Hash + Eq + Deserialize<'de>, V: Deserialize<'de>"))]
pub struct StableMap<K, V>(IndexMap<K, V, StableHasher>);

/// A hash set whose order depends only on what was done to it.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent, bound(deserialize = "T: Hash + Eq + Deserialize<'de>"))]
pub struct StableSet<T>(IndexSet<T, StableHasher>);

impl<K, V> StableMap<K, V> {
    /// Removes a key, and gives its value. The last entry takes its place.
    pub fn remove<Q: Hash + Equivalent<K> + ?Sized>(&mut self, key: &Q) -> Option<V> {
        self.0.swap_remove(key)
    }

    /// The keys, in order.
    pub fn into_keys(self) -> indexmap::map::IntoKeys<K, V> {
        self.0.into_keys()
    }

    /// The values, in order.
    pub fn into_values(self) -> indexmap::map::IntoValues<K, V> {
        self.0.into_values()
    }
}

impl<T> StableSet<T> {
    /// Removes a value, and tells whether it was there. The last value takes its place.
    pub fn remove<Q: Hash + Equivalent<T> + ?Sized>(&mut self, value: &Q) -> bool {
        self.0.swap_remove(value)
    }
}

/// Order counts, since a handler can see it.
impl<K: Hash + Eq, V: PartialEq> PartialEq for StableMap<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other)
    }
}

impl<K: Hash + Eq, V: Eq> Eq for StableMap<K, V> {}

/// Order counts, since a handler can see it.
impl<T: Hash + Eq> PartialEq for StableSet<T> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other)
    }
}

impl<T: Hash + Eq> Eq for StableSet<T> {}

impl<'a, K, V> IntoIterator for &'a mut StableMap<K, V> {
    type Item = (&'a K, &'a mut V);
    type IntoIter = indexmap::map::IterMut<'a, K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter_mut()
    }
}

has_buffer! {
    <K, V> StableMap<K, V>: (K, V, [usize; 2]),
    <T> StableSet<T>: (T, [usize; 2]),
}

/// What the map and the set have in common.
macro_rules! collection {
    ($name:ident<$key:ident $(, $value:ident)?> of $item:ty, in $inner:ident) => {
        impl<$key $(, $value)?> $name<$key $(, $value)?> {
            /// An empty collection.
            pub fn new() -> Self {
                Self($inner::default())
            }

            /// An empty collection with room for `capacity` entries.
            pub fn with_capacity(capacity: usize) -> Self {
                Self($inner::with_capacity_and_hasher(capacity, StableHasher::default()))
            }
        }

        impl<$key $(, $value)?> Default for $name<$key $(, $value)?> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<$key $(, $value)?> Deref for $name<$key $(, $value)?> {
            type Target = $inner<$key $(, $value)?, StableHasher>;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl<$key $(, $value)?> DerefMut for $name<$key $(, $value)?> {
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.0
            }
        }

        impl<$key: fmt::Debug $(, $value: fmt::Debug)?> fmt::Debug for $name<$key $(, $value)?> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        impl<$key: Hash + Eq $(, $value)?> FromIterator<$item> for $name<$key $(, $value)?> {
            fn from_iter<I: IntoIterator<Item = $item>>(items: I) -> Self {
                Self(items.into_iter().collect())
            }
        }

        impl<$key: Hash + Eq $(, $value)?> Extend<$item> for $name<$key $(, $value)?> {
            fn extend<I: IntoIterator<Item = $item>>(&mut self, items: I) {
                self.0.extend(items);
            }
        }

        impl<$key: Hash + Eq $(, $value)?, const N: usize> From<[$item; N]> for $name<$key $(, $value)?> {
            fn from(items: [$item; N]) -> Self {
                items.into_iter().collect()
            }
        }

        impl<$key $(, $value)?> IntoIterator for $name<$key $(, $value)?> {
            type Item = $item;
            type IntoIter = <$inner<$key $(, $value)?> as IntoIterator>::IntoIter;

            fn into_iter(self) -> Self::IntoIter {
                self.0.into_iter()
            }
        }

        impl<'a, $key $(, $value)?> IntoIterator for &'a $name<$key $(, $value)?> {
            type Item = <&'a $inner<$key $(, $value)?> as IntoIterator>::Item;
            type IntoIter = <&'a $inner<$key $(, $value)?> as IntoIterator>::IntoIter;

            fn into_iter(self) -> Self::IntoIter {
                self.0.iter()
            }
        }
    };
}

collection!(StableMap<K, V> of (K, V), in IndexMap);
collection!(StableSet<T> of T, in IndexSet);
