//! The requests that wait for items, indexed so that an item finds the first one that it suits.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::items::Entry;
use super::pick::{Pick, Sorted};
use super::thresholds::Thresholds;
use crate::collections::TrackedMap;
use crate::resources::overview::askers;
use crate::sample::Sample;
use crate::{EventId, Reply, sim_object};

/// The answer to a request. That of a `get` has one item.
pub(super) type Batch<K, T> = Vec<Entry<K, T>>;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Getter<K, T> {
    #[serde(bound = "")]
    pub reply: Reply<Batch<K, T>>,
    pub pick: Pick<K>,
    /// How many items it wants in all.
    pub count: usize,
    /// The call that ends it at its deadline.
    pub deadline: Option<EventId>,
}

/// A request's *turn* is its number of arrival.
#[sim_object]
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Getters<K: Clone + PartialOrd + Send + Sync, T: Clone + Send + Sync> {
    next_turn: u64,
    by_turn: TrackedMap<u64, Getter<K, T>>,
    turns: TrackedMap<Reply<Batch<K, T>>, u64>,
    /// The turns of those that want a certain key, and under `None` of those that accept any.
    by_key: TrackedMap<(Option<Sorted<K>>, u64), ()>,
    at_least: Thresholds<Sorted<K>>,
    at_most: Thresholds<Reverse<Sorted<K>>>,
    /// The items of batches that are not full, by turn and place in the batch. A list in each
    /// `Getter` would be copied whole at each change.
    set_aside: TrackedMap<(u64, usize), Entry<K, T>>,
}

impl<K: Clone + PartialOrd + Send + Sync, T: Clone + Send + Sync> Getters<K, T> {
    pub fn new() -> Self {
        Self {
            next_turn: 0,
            by_turn: TrackedMap::new(),
            turns: TrackedMap::new(),
            by_key: TrackedMap::new(),
            at_least: Thresholds::new(),
            at_most: Thresholds::new(),
            set_aside: TrackedMap::new(),
        }
    }

    /// The items that are set aside for batches.
    pub fn items(&self) -> impl ExactSizeIterator<Item = (&K, &T)> {
        self.set_aside.values().map(|(_, key, item)| (key, item))
    }

    /// Queues a request that has found only these of its items.
    /// The names of those who wait, for a reader.
    pub fn show(&self) -> Sample {
        askers(self.by_turn.values().map(|getter| Some(getter.reply)))
    }

    pub fn insert(&mut self, getter: Getter<K, T>, found: Batch<K, T>) {
        let turn = self.next_turn;
        self.next_turn += 1;
        self.index(turn, &getter.pick, true);
        self.turns.insert(getter.reply, turn);
        self.by_turn.insert(turn, getter);
        self.set_aside.extend((0..).map(|place| (turn, place)).zip(found));
    }

    /// Takes a request out, with the items that it has so far.
    pub fn remove(&mut self, token: Reply<Batch<K, T>>) -> Option<(Getter<K, T>, Batch<K, T>)> {
        let turn = self.turns.remove(&token)?;
        let getter = self.by_turn.remove(&turn)?;
        self.index(turn, &getter.pick, false);
        Some((getter, (0..).map_while(|place| self.set_aside.remove(&(turn, place))).collect()))
    }

    /// The turn of the first request that accepts `key`.
    pub fn first_for(&self, key: &K) -> Option<u64> {
        let key = Sorted(key.clone());
        let first_under = |key: Option<Sorted<K>>| {
            let mut turns = self.by_key.range((key.clone(), 0)..=(key, u64::MAX));
            turns.next().map(|(&(_, turn), ())| turn)
        };
        let firsts = [
            first_under(None),
            first_under(Some(key.clone())),
            self.at_least.first_reached_by(&key),
            self.at_most.first_reached_by(&Reverse(key)),
        ];
        firsts.into_iter().flatten().min()
    }

    /// Sets an item aside for a request. Gives its token if it now has all that it wants.
    pub fn give(&mut self, turn: u64, entry: Entry<K, T>) -> Option<Reply<Batch<K, T>>> {
        let latest = self.set_aside.range((turn, 0)..=(turn, usize::MAX)).next_back();
        let place = latest.map_or(0, |(&(_, place), _)| place + 1);
        self.set_aside.insert((turn, place), entry);
        let getter = &self.by_turn[&turn];
        (place + 1 == getter.count).then_some(getter.reply)
    }

    /// Enters a turn where [`Self::first_for`] looks for its pick, or takes it out there.
    fn index(&mut self, turn: u64, pick: &Pick<K>, waits: bool) {
        let mut list_under = |key| match waits {
            true => _ = self.by_key.insert((key, turn), ()),
            false => _ = self.by_key.remove(&(key, turn)),
        };
        let sorted = |key: &K| Sorted(key.clone());
        match pick {
            Pick::Oldest | Pick::Lowest | Pick::Highest => list_under(None),
            Pick::Key(_) | Pick::OneOf(_) => {
                pick.keys().iter().for_each(|key| list_under(Some(sorted(key))));
            }
            Pick::AtLeast(key) => self.at_least.set(turn, waits.then(|| sorted(key))),
            Pick::AtMost(key) => self.at_most.set(turn, waits.then(|| Reverse(sorted(key)))),
        }
    }
}
