//! The map that notes its changes.

use std::borrow::Borrow;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::common::tracked_collection;
use super::tracked::{Tracked, Undoable};

/// A `BTreeMap` that notes its changes, so that saving its object's state need not copy it. It
/// iterates in the order of its keys. See [the module](super).
pub struct TrackedMap<K: Clone + Ord, V: Clone>(Tracked<BTreeMap<K, V>>);

tracked_collection!(TrackedMap<K, V> where [K: Clone + Ord, V: Clone] of (K, V), in BTreeMap<K, V>);

impl<K: Clone + Ord, V: Clone> Undoable for BTreeMap<K, V> {
    /// A key, and the value that it had.
    type Change = (K, Option<V>);

    fn undo(&mut self, (key, value): Self::Change) {
        match value {
            Some(value) => self.insert(key, value),
            None => self.remove(&key),
        };
    }
}

impl<K: Clone + Ord, V: Clone> TrackedMap<K, V> {
    /// Sets a key's value, and gives the one that it had.
    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        self.about_to_set(&key).insert(key, value)
    }

    /// A key's entry, to be changed in place.
    pub fn entry(&mut self, key: K) -> Entry<'_, K, V> {
        self.about_to_set(&key).entry(key)
    }

    /// A key's value, to be changed.
    pub fn get_mut<Q: Ord + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Borrow<Q>,
    {
        self.about_to_change(|map| map.get_key_value(key))?.get_mut(key)
    }

    /// Removes a key, and gives its value.
    pub fn remove<Q: Ord + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        self.about_to_change(|map| map.get_key_value(key))?.remove(key)
    }

    /// Removes the entry with the least key.
    pub fn pop_first(&mut self) -> Option<(K, V)> {
        self.about_to_change(BTreeMap::first_key_value)?.pop_first()
    }

    /// Removes the entry with the greatest key.
    pub fn pop_last(&mut self) -> Option<(K, V)> {
        self.about_to_change(BTreeMap::last_key_value)?.pop_last()
    }

    /// Notes the present value of `key`, or that it has none, and gives the map.
    fn about_to_set(&mut self, key: &K) -> &mut BTreeMap<K, V> {
        let storage = self.0.change();
        storage.note(|map| match map.get_key_value(key) {
            Some((key, value)) => (key.clone(), Some(value.clone())),
            None => (key.clone(), None),
        });
        &mut storage.data
    }

    /// Notes the entry that `find` gives, and gives the map if there is one.
    fn about_to_change(
        &mut self,
        find: impl Fn(&BTreeMap<K, V>) -> Option<(&K, &V)>,
    ) -> Option<&mut BTreeMap<K, V>> {
        find(self)?;
        let storage = self.0.change();
        storage.note(|map| {
            let (key, value) = find(map).expect("the entry was just there");
            (key.clone(), Some(value.clone()))
        });
        Some(&mut storage.data)
    }
}

impl<K: Clone + Ord, V: Clone> Extend<(K, V)> for TrackedMap<K, V> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        entries.into_iter().for_each(|(key, value)| drop(self.insert(key, value)));
    }
}
