//! Finds the first waiter whose threshold a key reaches, without looking at all of them.
//!
//! The waiters are the leaves of a tree, in the order of their turns. Each node above them holds
//! the least threshold below it. A search goes down into the first child that the key reaches.

use serde::{Deserialize, Serialize};

use crate::collections::TrackedMap;
use crate::sim_object;

/// A node has up to `1 << BITS` children.
const BITS: u32 = 4;

#[sim_object]
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Thresholds<K: Clone + Ord + Send + Sync> {
    /// By level and place. The leaves are level 0, where the place is the turn.
    nodes: TrackedMap<(u32, u64), K>,
    /// The highest level. Its nodes count as the children of place 0.
    top: u32,
}

impl<K: Clone + Ord + Send + Sync> Thresholds<K> {
    pub fn new() -> Self {
        Self { nodes: TrackedMap::new(), top: 0 }
    }

    /// Gives a turn its threshold, or takes it out.
    pub fn set(&mut self, turn: u64, threshold: Option<K>) {
        while turn >> (BITS * self.top) >> BITS > 0 {
            self.set_node(self.top + 1, 0, self.least(self.top, 0));
            self.top += 1;
        }
        self.set_node(0, turn, threshold);
        for level in 1..=self.top {
            let place = turn >> (BITS * level);
            let least = self.least(level - 1, place);
            if least.as_ref() == self.nodes.get(&(level, place)) {
                break;
            }
            self.set_node(level, place, least);
        }
    }

    /// The first turn whose threshold is at most `key`.
    pub fn first_reached_by(&self, key: &K) -> Option<u64> {
        (0..=self.top).rev().try_fold(0, |parent, level| {
            self.children(level, parent).find(|(_, least)| *least <= key).map(|(place, _)| place)
        })
    }

    /// The nodes of `level` under the place `parent` of the level above.
    fn children(&self, level: u32, parent: u64) -> impl Iterator<Item = (u64, &K)> {
        let (first, last) = (parent << BITS, parent << BITS | ((1 << BITS) - 1));
        self.nodes.range((level, first)..=(level, last)).map(|(&(_, place), least)| (place, least))
    }

    fn least(&self, level: u32, parent: u64) -> Option<K> {
        self.children(level, parent).map(|(_, least)| least).min().cloned()
    }

    fn set_node(&mut self, level: u32, place: u64, least: Option<K>) {
        match least {
            Some(least) => self.nodes.insert((level, place), least),
            None => self.nodes.remove(&(level, place)),
        };
    }
}
