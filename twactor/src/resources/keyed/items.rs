//! The items that any request may take, by age and by key.

use serde::{Deserialize, Serialize};

use super::pick::{Pick, Sorted};
use crate::collections::TrackedMap;
use crate::sim_object;

/// An item with its number of arrival and its key. An answer holds all three, so that an item that
/// is never taken can go back to its place.
pub(super) type Entry<K, T> = (u64, K, T);

#[sim_object]
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Items<K: Clone + PartialOrd + Send + Sync, T: Clone + Send + Sync> {
    by_age: TrackedMap<u64, (K, T)>,
    by_key: TrackedMap<(Sorted<K>, u64), ()>,
}

impl<K: Clone + PartialOrd + Send + Sync, T: Clone + Send + Sync> Items<K, T> {
    pub fn new() -> Self {
        Self { by_age: TrackedMap::new(), by_key: TrackedMap::new() }
    }

    pub fn len(&self) -> usize {
        self.by_age.len()
    }

    /// From the oldest on.
    pub fn iter(&self) -> impl Iterator<Item = (&K, &T)> {
        self.by_age.values().map(|(key, item)| (key, item))
    }

    pub fn insert(&mut self, (number, key, item): Entry<K, T>) {
        self.by_key.insert((Sorted(key.clone()), number), ());
        self.by_age.insert(number, (key, item));
    }

    pub fn take(&mut self, pick: &Pick<K>) -> Option<Entry<K, T>> {
        let number = self.find(pick)?;
        let (key, item) = self.by_age.remove(&number)?;
        self.by_key.remove(&(Sorted(key.clone()), number));
        Some((number, key, item))
    }

    /// The number of the item that `pick` chooses.
    fn find(&self, pick: &Pick<K>) -> Option<u64> {
        match pick {
            Pick::Oldest => self.by_age.keys().next().copied(),
            Pick::Lowest => self.by_key.keys().next().map(|&(_, number)| number),
            Pick::Highest => self.oldest_with(&self.by_key.keys().next_back()?.0.0),
            Pick::Key(_) | Pick::OneOf(_) => {
                pick.keys().iter().filter_map(|key| self.oldest_with(key)).min()
            }
            Pick::AtLeast(key) => self.first_from(key).map(|&(_, number)| number),
            Pick::AtMost(key) => {
                let mut below = self.by_key.range(..=(Sorted(key.clone()), u64::MAX));
                let ((Sorted(highest), _), ()) = below.next_back()?;
                self.oldest_with(highest)
            }
        }
    }

    fn oldest_with(&self, key: &K) -> Option<u64> {
        self.first_from(key).filter(|(found, _)| found.0 == *key).map(|&(_, number)| number)
    }

    fn first_from(&self, key: &K) -> Option<&(Sorted<K>, u64)> {
        self.by_key.range((Sorted(key.clone()), 0)..).next().map(|(place, ())| place)
    }
}
