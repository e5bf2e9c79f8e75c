//! Chooses how many events a worker runs between exchanges, and how far it may run ahead.
//!
//! A worker that may not run far enough waits, and one that runs too far is rolled back. The pacer
//! moves the allowance towards where the two losses balance.

use std::time::Duration;

/// Mail that waits much longer than this in a batch starts to arrive as stragglers.
const BATCH_TIME: Duration = Duration::from_micros(40);
const MAX_BATCH: usize = 192;
/// A worker runs at most about this far ahead, which bounds what another's lost core can waste.
const LEAD_TIME: Duration = Duration::from_millis(2);
/// GVT is computed this often while a worker uses up its allowance.
const ROUNDS: usize = 6;
const MIN_BUDGET: usize = 24;
/// The history of all workers together, in a model with few objects.
const SHARED_BUDGET: usize = 32_768;
/// More history than this falls out of a core's cache.
const MAX_BUDGET: usize = 6144;
/// What a typical event takes from the allowance: itself, a state, and one send.
const EVENT_WEIGHT: usize = 3;
/// An event that is undone wastes about so many times what it took to run, here and at the
/// receivers of its messages.
const WASTE: f64 = 6.0;

pub(super) struct OptimismThrottle {
    batch: usize,
    speculation_budget: usize,
    /// The least and the most that the budget may become.
    limits: (usize, usize),
    /// Events since this worker last asked for a round.
    since_round: usize,
    period: Period,
}

/// What has happened since the allowance was last set.
#[derive(Default)]
struct Period {
    ran: usize,
    undone: usize,
    busy: Duration,
    stalled: Duration,
}

impl OptimismThrottle {
    /// `room` is the number of items that a memory limit leaves for speculation.
    pub fn new(workers: usize, objects: usize, room: usize) -> Self {
        let ceiling = (SHARED_BUDGET / workers).max(objects).min(room / workers / 2);
        Self {
            batch: 1,
            speculation_budget: 4 * MIN_BUDGET,
            limits: (MIN_BUDGET, ceiling.clamp(MIN_BUDGET, MAX_BUDGET)),
            since_round: 0,
            period: Period::default(),
        }
    }

    /// For a protocol that bounds optimism by itself, and needs only its batches sized.
    pub fn batches_only() -> Self {
        Self {
            speculation_budget: MAX_BUDGET,
            limits: (MAX_BUDGET, MAX_BUDGET),
            ..Self::new(1, 0, 0)
        }
    }

    /// How many events to run before the next exchange.
    pub fn batch(&self) -> usize {
        self.batch
    }

    pub fn speculation_budget(&self) -> usize {
        self.speculation_budget
    }

    /// Notes a batch, with the events undone and the time stalled since the one before. Tells
    /// whether it is time to compute GVT.
    pub fn note_batch(
        &mut self,
        (ran, undone): (usize, usize),
        took: Duration,
        stalled: Duration,
    ) -> bool {
        let fit = (BATCH_TIME.as_nanos() as usize * ran) / (took.as_nanos() as usize).max(1);
        self.batch = fit
            .min(2 * self.batch)
            .min(self.speculation_budget / (4 * EVENT_WEIGHT))
            .clamp(1, MAX_BATCH);

        let period = &mut self.period;
        period.ran += ran;
        period.undone += undone;
        period.busy += took;
        // A long stall is another worker's lost core, which no allowance would bridge.
        period.stalled += stalled.min(BATCH_TIME);
        let is_slow = period.busy >= LEAD_TIME;
        if is_slow || period.ran >= self.speculation_budget.max(128) {
            self.adapt();
        }

        self.since_round += ran;
        let is_due = is_slow || self.since_round * EVENT_WEIGHT * ROUNDS >= self.speculation_budget;
        if is_due {
            self.since_round = 0;
        }
        is_due
    }

    fn adapt(&mut self) {
        let Period { ran, undone, busy, stalled } = std::mem::take(&mut self.period);
        let (wasted, waited) = (WASTE * undone as f64 / ran as f64, stalled.div_duration_f64(busy));
        if wasted > waited + 0.02 {
            self.speculation_budget -= self.speculation_budget / 8;
        } else if waited > wasted + 0.01
            || self.batch >= self.speculation_budget / (4 * EVENT_WEIGHT) && wasted < 0.02
        {
            self.speculation_budget += self.speculation_budget / 4;
        }
        let lead = (EVENT_WEIGHT * ran) as f64 * LEAD_TIME.div_duration_f64(busy);
        self.speculation_budget =
            self.speculation_budget.min(lead as usize).clamp(self.limits.0, self.limits.1);
    }
}
