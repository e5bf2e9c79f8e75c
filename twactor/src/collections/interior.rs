//! Tells `#[sim_object]` how the collections treat items that can change behind a shared reference.
//!
//! A collection has such interior mutability only if its items do. A tracked collection cannot note
//! those changes, so it is then cloned whole.

use super::{StableMap, StableSet, TrackedDeque, TrackedMap, TrackedVec};
use crate::derive_support::fields::Untrackable;
use crate::derive_support::hazards::Mutable;
use crate::derive_support::interior::containers;

containers! {
    StableMap<K, V>,
    StableSet<T>,
    TrackedVec<T> where [T: Clone],
    TrackedDeque<T> where [T: Clone],
    TrackedMap<K, V> where [K: Clone + Ord, V: Clone],
}

impl<T: Clone + Mutable> Untrackable for TrackedVec<T> {}
impl<T: Clone + Mutable> Untrackable for TrackedDeque<T> {}
impl<K: Clone + Ord, V: Clone + Mutable> Untrackable for TrackedMap<K, V> {}
