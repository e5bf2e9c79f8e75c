//! A queue of requests, and its statistics.

use serde::{Deserialize, Serialize};

use super::extremes::Extremes;
use crate::collections::queue::{Member, TrackedQueue};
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

    /// The waits of the requests that were [served](Self::served).
    ///
    /// A grant that is dropped untaken leaves the minimum and the maximum too, unless the four
    /// least or greatest different waits all belong to such grants at one time. They may then
    /// include a wait that has left.
    pub fn waits(&self) -> Tally {
        self.waits
    }

    /// The requests that were granted, at once or later. A grant stops counting if its request is
    /// dropped without having taken it. A granted `put` always counts, since its goods stay in.
    pub fn served(&self) -> u64 {
        self.waits.count()
    }

    /// The requests that were dropped while they waited, or with a grant that they never took.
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

impl<Wish: Clone, Answer: Clone> Member for Waiter<Wish, Answer> {
    type Key = Reply<Answer>;

    fn key(&self) -> Self::Key {
        self.reply
    }

    fn priority(&self) -> i32 {
        self.priority
    }
}

/// Waiters by priority, and then in order of arrival.
#[sim_object]
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Line<Wish: Clone + Send + Sync, Answer: Clone + Send + Sync> {
    waiters: TrackedQueue<Waiter<Wish, Answer>>,
    pub stats: QueueStats,
}

impl<Wish: Clone + Send + Sync, Answer: Clone + Send + Sync> Line<Wish, Answer> {
    pub fn new() -> Self {
        Self { waiters: TrackedQueue::new(), stats: QueueStats::default() }
    }

    pub fn warm_up(&mut self, until: f64) {
        let (length, waits) = (self.stats.length.after(until), Tally::new().after(until));
        self.stats = QueueStats { length, waits, vain_waits: waits };
    }

    pub fn join(&mut self, now: f64, reply: Reply<Answer>, wish: Wish, priority: i32) {
        self.waiters.push(Waiter { wish, reply, priority, since: now });
        self.measure(now);
    }

    pub fn first(&self) -> Option<&Waiter<Wish, Answer>> {
        self.waiters.first()
    }

    /// Takes the first waiter out to be served, if `can_serve` its wish.
    pub fn serve_if(
        &mut self,
        now: f64,
        can_serve: impl FnOnce(&Wish) -> bool,
    ) -> Option<Waiter<Wish, Answer>> {
        self.first().filter(|first| can_serve(&first.wish))?;
        let waiter = self.waiters.pop_first()?;
        self.stats.waits.record(now, now - waiter.since);
        self.measure(now);
        Some(waiter)
    }

    /// The same, for a grant that may be [revoked](Self::revoke).
    pub fn grant_if(
        &mut self,
        now: f64,
        extremes: &mut Extremes,
        can_serve: impl FnOnce(&Wish) -> bool,
    ) -> Option<Waiter<Wish, Answer>> {
        let first = self.first().filter(|first| can_serve(&first.wish))?;
        if self.counts(now) {
            extremes.add(now - first.since, &self.stats.waits);
        }
        self.serve_if(now, |_| true)
    }

    /// Counts a request as having given up, though it was granted at the time `granted_at`.
    pub fn revoke(
        &mut self,
        now: f64,
        extremes: &mut Extremes,
        token: Reply<Answer>,
        granted_at: f64,
    ) {
        let Some(since) = token.asked_at() else { return };
        if self.counts(granted_at) {
            let range = extremes.remove(granted_at - since, &self.stats.waits);
            self.stats.waits.retract(granted_at - since, range);
        }
        self.stats.vain_waits.record(now, now - since);
    }

    /// Whether the warm-up is over at this time.
    pub fn counts(&self, time: f64) -> bool {
        time >= self.stats.waits.warm_up()
    }

    /// Takes a waiter out that has given up, and tells whether it was there.
    pub fn leave(&mut self, now: f64, token: Reply<Answer>) -> bool {
        let Some(waiter) = self.waiters.remove(token) else { return false };
        self.stats.vain_waits.record(now, now - waiter.since);
        self.measure(now);
        true
    }

    fn measure(&mut self, now: f64) {
        self.stats.length.set(now, self.waiters.len() as f64);
    }
}
