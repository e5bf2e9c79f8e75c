//! Chooses how many events a worker runs in a batch, and how far it may run ahead of GVT.
//!
//! The *speculation budget* is how much history a kernel may hold that GVT (global virtual time)
//! has not passed. With too small a budget the worker waits, and with too large a one it is rolled
//! back. The throttle measures both losses, and moves the budget towards where they balance.

use std::time::Duration;

/// How long a batch should take. Mail is sent only between batches, and if it waits much longer
/// than this it starts to arrive as stragglers.
const BATCH_TIME: Duration = Duration::from_micros(40);
const MAX_BATCH: usize = 512;
/// A worker runs at most about this much work ahead. That limits what is wasted when the operating
/// system takes another worker off its core.
const LEAD_TIME: Duration = Duration::from_millis(2);
/// GVT is computed so many times while a worker uses up its budget once.
const ROUNDS: usize = 6;
const MIN_BUDGET: usize = 24;
/// More history than this falls out of a core's cache.
const MAX_BUDGET: usize = 6144;
/// What a typical event takes from the budget: itself, a saved state, and one send.
const EVENT_WEIGHT: usize = 3;
/// An event that is undone wastes about so many times what it took to run, here and at the
/// receivers of its messages.
const WASTE: f64 = 6.0;

/// One worker's batch size and speculation budget, which adapt to what it measures.
#[repr(align(128))]
pub(super) struct OptimismThrottle {
    batch: usize,
    speculation_budget: usize,
    has_shrunk: bool,
    /// The longest batch of a worker that shares its thread. The others there stand still meanwhile,
    /// so rollbacks shorten it whatever the budget is.
    shared_batch: usize,
    /// The least and the most that the budget may become.
    limits: (usize, usize),
    /// The events since a round of computing GVT last began, and their time.
    since_round: (usize, Duration),
    period: Period,
}

/// What has happened since the budget was last adapted.
#[derive(Default)]
struct Period {
    ran: usize,
    undone: usize,
    busy: Duration,
    stalled: Duration,
}

impl OptimismThrottle {
    pub fn new() -> Self {
        Self {
            batch: 1,
            speculation_budget: 4 * MIN_BUDGET,
            has_shrunk: false,
            shared_batch: 8,
            limits: (MIN_BUDGET, MAX_BUDGET),
            since_round: Default::default(),
            period: Period::default(),
        }
    }

    /// Fits the budget to the `room`, in items, that a memory limit leaves so many `workers` for
    /// speculation.
    pub fn share(&mut self, room: usize, workers: usize) {
        self.limits.1 = (room / workers / 2).clamp(MIN_BUDGET, MAX_BUDGET);
    }

    /// For a protocol that bounds optimism by itself, and needs only its batches sized.
    pub fn batches_only() -> Self {
        // A whole worker rolls back or waits for each late packet, so its batches are kept shorter.
        let budget = 128 * 4 * EVENT_WEIGHT;
        Self { speculation_budget: budget, limits: (budget, budget), ..Self::new() }
    }

    /// How many events to run before the next exchange.
    pub fn batch(&self) -> usize {
        self.batch
    }

    /// The same for a worker that shares its thread.
    pub fn shared_batch(&self) -> usize {
        self.batch.min(self.shared_batch)
    }

    pub fn speculation_budget(&self) -> usize {
        self.speculation_budget
    }

    /// Notes a batch that `ran` so many events, with the events `undone` and the time `stalled`
    /// since the batch before.
    pub fn note_batch(&mut self, (ran, undone): (usize, usize), took: Duration, stalled: Duration) {
        let fit = (BATCH_TIME.as_nanos() as usize * ran) / (took.as_nanos() as usize).max(1);
        self.batch = fit
            .min(2 * self.batch)
            .min(self.speculation_budget / (4 * EVENT_WEIGHT))
            .clamp(1, MAX_BATCH);

        let period = &mut self.period;
        period.ran += ran;
        period.undone += undone;
        period.busy += took;
        // A long stall means that another worker has lost its core, and no budget would bridge
        // that.
        period.stalled += stalled.min(BATCH_TIME);
        if period.busy >= LEAD_TIME || period.ran >= self.speculation_budget.max(128) {
            self.adapt();
        }
        self.since_round = (self.since_round.0 + ran, self.since_round.1 + took);
    }

    /// Whether it is time to compute GVT. A round within one thread is over at once, so workers that
    /// share theirs can wait longer for it.
    pub fn wants_round(&self, is_alone: bool) -> bool {
        let rounds = if is_alone { ROUNDS } else { ROUNDS / 3 };
        let (events, time) = self.since_round;
        events * EVENT_WEIGHT * rounds >= self.speculation_budget || time >= LEAD_TIME
    }

    /// Notes that a round of computing GVT has begun.
    pub fn note_round(&mut self) {
        self.since_round = Default::default();
    }

    /// Shrinks the budget if rollbacks have cost more than waiting. Grows it if waiting has cost
    /// more, or if it holds the batch size down while little is undone.
    fn adapt(&mut self) {
        let Period { ran, undone, busy, stalled } = std::mem::take(&mut self.period);
        let (wasted, waited) = (WASTE * undone as f64 / ran as f64, stalled.div_duration_f64(busy));
        if wasted > waited + 0.02 {
            self.speculation_budget -= self.speculation_budget / 8;
            self.has_shrunk = true;
        } else if waited > wasted + 0.01
            || self.batch >= self.speculation_budget / (4 * EVENT_WEIGHT) && wasted < 0.02
        {
            // Until the first waste it doubles, since each of many workers has few events to learn from.
            self.speculation_budget +=
                self.speculation_budget / if self.has_shrunk { 4 } else { 1 };
        }
        self.shared_batch = match wasted {
            ..0.1 => (2 * self.shared_batch).min(MAX_BATCH),
            ..0.3 => self.shared_batch,
            _ => self.shared_batch.div_ceil(2),
        };
        let lead = (EVENT_WEIGHT * ran) as f64 * LEAD_TIME.div_duration_f64(busy);
        self.speculation_budget =
            self.speculation_budget.min(lead as usize).clamp(self.limits.0, self.limits.1);
    }
}
