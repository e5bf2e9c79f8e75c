//! A queue of requests, which counts what becomes of them.

use serde::{Deserialize, Serialize};

use super::details::Details;
use super::extremes::Extremes;
use super::overview::askers;
use super::queue_stats::{QueueStats, Step};
use crate::collections::queue::{Member, TrackedQueue};
use crate::sample::Sample;
use crate::{Reply, sim_object};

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
///
/// Its owner keeps its [`Details`] and [`Extremes`], since a stored line has no room for them.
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

    /// The names of the waiters, for a reader.
    pub fn show(&self) -> Sample {
        askers(self.waiters.iter().map(|waiter| Some(waiter.reply)))
    }

    /// Starts the statistics afresh, to count from the time `until`.
    pub fn warm_up(&mut self, until: f64, details: &mut Details) {
        self.stats = self.stats.after(until);
        details.warm_up(until);
    }

    #[inline(always)]
    pub fn join(&mut self, now: f64, details: &mut Details, reply: Reply<Answer>, wish: Wish) {
        self.waiters.push(Waiter { wish, reply, priority: 0, since: now });
        self.count(now, Step::Joined, details, None);
    }

    /// Takes the first waiter out to be served, if `can_serve` its wish. A line whose grants may be
    /// [revoked](Self::revoke) gives its `extremes`.
    #[inline(always)]
    pub fn serve_if(
        &mut self,
        now: f64,
        details: &mut Details,
        extremes: Option<&mut Extremes>,
        can_serve: impl FnOnce(&Wish) -> bool,
    ) -> Option<Waiter<Wish, Answer>> {
        self.waiters.first().filter(|first| can_serve(&first.wish))?;
        let waiter = self.waiters.pop_first()?;
        self.count(now, Step::Served { since: waiter.since }, details, extremes);
        Some(waiter)
    }

    /// Counts a request as having given up, though it was granted at the time `granted_at`.
    pub fn revoke(
        &mut self,
        now: f64,
        details: &mut Details,
        extremes: &mut Extremes,
        token: Reply<Answer>,
        granted_at: f64,
    ) {
        let Some(since) = token.asked_at() else { return };
        self.count(now, Step::Revoked { since, granted_at }, details, Some(extremes));
        self.count(now, Step::GaveUp { since }, details, None);
    }

    /// Takes a waiter out that has given up, and tells whether it was there.
    pub fn leave(&mut self, now: f64, details: &mut Details, token: Reply<Answer>) -> bool {
        let Some(waiter) = self.waiters.remove(token) else { return false };
        self.count(now, Step::Left, details, None);
        self.count(now, Step::GaveUp { since: waiter.since }, details, None);
        true
    }

    #[inline(always)]
    fn count(
        &mut self,
        now: f64,
        step: Step,
        details: &mut Details,
        extremes: Option<&mut Extremes>,
    ) {
        self.stats.count(now, step, extremes);
        details.count(now, 0, step);
    }
}
