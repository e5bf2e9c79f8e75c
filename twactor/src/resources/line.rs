//! A queue of requests, and its statistics.

use crate::collections::TrackedDeque;
use crate::{Reply, sim_object};

/// A quantity that changes in steps, and its integral over time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Level {
    pub value: f64,
    since: f64,
    area: f64,
}

impl Level {
    pub const fn new(value: f64) -> Self {
        Self { value, since: 0.0, area: 0.0 }
    }

    pub fn set(&mut self, now: f64, value: f64) {
        *self = Self { value, since: now, area: self.area_until(now) };
    }

    /// The mean from time zero until `now`.
    pub fn mean(&self, now: f64) -> f64 {
        if now > 0.0 { self.area_until(now) / now } else { self.value }
    }

    fn area_until(&self, now: f64) -> f64 {
        self.area + self.value * (now - self.since)
    }
}

/// What has happened in one queue since time zero. The sum of several is that of all their requests.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct QueueStats {
    length: Level,
    served: u64,
    gave_up: u64,
    total_wait: f64,
    longest_wait: f64,
}

impl std::iter::Sum for QueueStats {
    fn sum<I: Iterator<Item = Self>>(queues: I) -> Self {
        queues.fold(Self::EMPTY, |a, b| {
            let since = a.length.since.max(b.length.since);
            let area = a.length.area_until(since) + b.length.area_until(since);
            Self {
                length: Level { value: a.length.value + b.length.value, since, area },
                served: a.served + b.served,
                gave_up: a.gave_up + b.gave_up,
                total_wait: a.total_wait + b.total_wait,
                longest_wait: a.longest_wait.max(b.longest_wait),
            }
        })
    }
}

impl QueueStats {
    const EMPTY: Self =
        Self { length: Level::new(0.0), served: 0, gave_up: 0, total_wait: 0.0, longest_wait: 0.0 };

    /// The requests that are waiting now.
    pub fn waiting(&self) -> usize {
        self.length.value as usize
    }

    /// The requests that were granted, at once or after a wait.
    pub fn served(&self) -> u64 {
        self.served
    }

    /// The requests that were dropped while they waited.
    pub fn gave_up(&self) -> u64 {
        self.gave_up
    }

    /// The mean wait of the requests that were granted, or 0 if there were none.
    pub fn mean_wait(&self) -> f64 {
        self.total_wait / self.served.max(1) as f64
    }

    /// The longest wait of a request that was granted.
    pub fn longest_wait(&self) -> f64 {
        self.longest_wait
    }

    /// The mean number of waiting requests from time zero until `now`.
    pub fn mean_length(&self, now: f64) -> f64 {
        self.length.mean(now)
    }
}

#[derive(Clone)]
pub(super) struct Waiter<Wish, Answer> {
    pub wish: Wish,
    pub reply: Reply<Answer>,
    pub priority: i32,
    pub since: f64,
}

/// Waiters by priority, and then in order of arrival.
#[sim_object]
#[derive(Clone)]
pub(super) struct Line<Wish: Clone + Send + Sync, Answer: Clone + Send + Sync> {
    waiters: TrackedDeque<Waiter<Wish, Answer>>,
    pub stats: QueueStats,
}

impl<Wish: Clone + Send + Sync, Answer: Clone + Send + Sync> Line<Wish, Answer> {
    pub fn new() -> Self {
        Self { waiters: TrackedDeque::new(), stats: QueueStats::EMPTY }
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
        self.stats.served += 1;
        self.stats.total_wait += now - waiter.since;
        self.stats.longest_wait = self.stats.longest_wait.max(now - waiter.since);
        self.measure(now);
        Some(waiter)
    }

    /// Takes a waiter out that has given up, and tells whether it was there.
    pub fn leave(&mut self, now: f64, token: Reply<Answer>) -> bool {
        let Some(place) = self.waiters.iter().position(|waiter| waiter.reply == token) else {
            return false;
        };
        self.waiters.remove(place);
        self.stats.gave_up += 1;
        self.measure(now);
        true
    }

    fn measure(&mut self, now: f64) {
        self.stats.length.set(now, self.waiters.len() as f64);
    }
}
