//! A queue of requests, and its statistics.

use serde::{Deserialize, Serialize};

use super::extremes::Extremes;
use crate::collections::queue::{Member, TrackedQueue};
use crate::stats::{Level, Tally};
use crate::{Reply, sim_object};

/// The statistics of one queue. They leave out the *warm-up*, the time before that given to a
/// method such as [`Resource::after`](super::Resource::after). The sum of several covers all their
/// requests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct QueueStats {
    length: Level,
    waits: Tally,
    /// The waits of the requests that gave up.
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
    /// If a request is dropped without having taken its grant, its wait is taken out again, also
    /// from the minimum and the maximum. There is one exception. If at some time the four least or
    /// the four greatest different waits all belong to such requests, the minimum or the maximum
    /// may keep a wait that was taken out.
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

/// A request in a queue.
#[derive(Clone, Serialize, Deserialize)]
#[serde(bound(serialize = "Wish: Serialize", deserialize = "Wish: Deserialize<'de>"))]
pub(super) struct Waiter<Wish, Answer> {
    /// What it wants: an amount to put or get, an item to put, or `()` where all want the same.
    pub wish: Wish,
    pub reply: Reply<Answer>,
    pub priority: i32,
    /// When it joined the queue.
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

/// A queue of waiters with its statistics. They stand by priority, and then in order of arrival.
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

    /// Starts the statistics afresh, to count from the time `until`.
    pub fn warm_up(&mut self, until: f64) {
        let (length, waits) = (self.stats.length.after(until), Tally::new().after(until));
        self.stats = QueueStats { length, waits, vain_waits: waits };
    }

    #[inline(always)]
    pub fn join(&mut self, now: f64, reply: Reply<Answer>, wish: Wish, priority: i32) {
        self.waiters.push(Waiter { wish, reply, priority, since: now });
        self.measure(now);
    }

    /// Counts a request that finds the queue empty and is granted at once, just as if it had joined.
    #[inline]
    pub fn pass(&mut self, now: f64, extremes: &mut Extremes) {
        if self.counts(now) {
            extremes.add(0.0, &self.stats.waits);
        }
        self.stats.waits.record(now, 0.0);
        self.stats.length.set(now, 0.0);
    }

    #[inline]
    pub fn first(&self) -> Option<&Waiter<Wish, Answer>> {
        self.waiters.first()
    }

    /// Takes the first waiter out to be served, if `can_serve` its wish.
    #[inline(always)]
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

    /// As [`Self::serve_if`], for a grant that may be [revoked](Self::revoke).
    #[inline(always)]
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
    #[inline(always)]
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

    /// Records the queue's present length.
    #[inline(always)]
    fn measure(&mut self, now: f64) {
        self.stats.length.set(now, self.waiters.len() as f64);
    }
}
