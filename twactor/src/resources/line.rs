//! A queue of requests, and its statistics.

use serde::{Deserialize, Serialize};

use crate::collections::TrackedDeque;
use crate::stats::{Level, Tally};
use crate::{Reply, sim_object};

/// What has happened in one queue since its warm-up. The sum of several is that of all their requests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct QueueStats {
    length: Level,
    waits: Tally,
    vain_waits: Tally,
}

impl std::iter::Sum for QueueStats {
    fn sum<I: Iterator<Item = Self>>(mut queues: I) -> Self {
        let mut all = queues.next().unwrap_or_default();
        for queue in queues {
            all.length.merge(&queue.length);
            all.waits.merge(&queue.waits);
            all.vain_waits.merge(&queue.vain_waits);
        }
        all
    }
}

impl QueueStats {
    /// The number of waiting requests, now and over time.
    pub fn length(&self) -> Level {
        self.length
    }

    /// The waits of the requests that were granted, at once or later.
    pub fn waits(&self) -> Tally {
        self.waits
    }

    /// The requests that were granted.
    pub fn served(&self) -> u64 {
        self.waits.count()
    }

    /// The requests that were dropped while they waited.
    pub fn gave_up(&self) -> u64 {
        self.vain_waits.count()
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(bound(serialize = "Wish: Serialize", deserialize = "Wish: Deserialize<'de>"))]
pub(super) struct Waiter<Wish, Answer> {
    pub wish: Wish,
    pub reply: Reply<Answer>,
    pub priority: i32,
    pub since: f64,
}

/// Waiters by priority, and then in order of arrival.
#[sim_object]
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Line<Wish: Clone + Send + Sync, Answer: Clone + Send + Sync> {
    waiters: TrackedDeque<Waiter<Wish, Answer>>,
    pub stats: QueueStats,
}

impl<Wish: Clone + Send + Sync, Answer: Clone + Send + Sync> Line<Wish, Answer> {
    pub fn new() -> Self {
        Self { waiters: TrackedDeque::new(), stats: QueueStats::default() }
    }

    pub fn warm_up(&mut self, until: f64) {
        let (length, waits) = (self.stats.length.after(until), Tally::new().after(until));
        self.stats = QueueStats { length, waits, vain_waits: waits };
    }

    pub fn join(&mut self, now: f64, reply: Reply<Answer>, wish: Wish, priority: i32) {
        let place = self.waiters.partition_point(|other| other.priority >= priority);
        self.waiters.insert(place, Waiter { wish, reply, priority, since: now });
        self.measure(now);
    }

    pub fn first(&self) -> Option<&Waiter<Wish, Answer>> {
        self.waiters.front()
    }

    /// Takes the first waiter out to be served, if `can_serve` its wish.
    pub fn serve_if(
        &mut self,
        now: f64,
        can_serve: impl FnOnce(&Wish) -> bool,
    ) -> Option<Waiter<Wish, Answer>> {
        self.first().filter(|first| can_serve(&first.wish))?;
        let waiter = self.waiters.pop_front()?;
        self.stats.waits.record(now, now - waiter.since);
        self.measure(now);
        Some(waiter)
    }

    /// Takes a waiter out that has given up, and tells whether it was there.
    pub fn leave(&mut self, now: f64, token: Reply<Answer>) -> bool {
        let Some(place) = self.waiters.iter().position(|waiter| waiter.reply == token) else {
            return false;
        };
        self.stats.vain_waits.record(now, now - self.waiters[place].since);
        self.waiters.remove(place);
        self.measure(now);
        true
    }

    fn measure(&mut self, now: f64) {
        self.stats.length.set(now, self.waiters.len() as f64);
    }
}
