//! Chooses how many events a worker runs between exchanges, and how far it may run ahead.

use std::time::{Duration, Instant};

use crate::kernel::Step;

/// Mail that waits much longer than this in a batch starts to arrive as stragglers.
const BATCH_TIME: Duration = Duration::from_micros(20);
const MAX_BATCH: usize = 64;
/// A worker runs at most about this far ahead, which bounds what another's lost core can waste.
const LEAD_TIME: Duration = Duration::from_millis(2);
/// Waking a thread takes about this long, so a shorter wait is cheaper to spin through.
const SPIN_TIME: Duration = Duration::from_micros(50);
const MIN_ALLOWANCE: usize = 24;
/// The history of all workers together, in a model with few objects.
const SHARED_ALLOWANCE: usize = 32_768;
/// More history than this falls out of a core's cache.
const MAX_ALLOWANCE: usize = 16_384;
/// What a typical event takes from the allowance: itself, a state, and one send.
const EVENT_WEIGHT: usize = 3;

pub(super) struct Pacer {
    batch: usize,
    allowance: usize,
    ceiling: usize,
    spin: Duration,
    /// Events since this worker last asked for a round.
    since_round: usize,
    period: Period,
}

/// What has happened since the allowance was last set.
#[derive(Default)]
struct Period {
    ran: usize,
    busy: Duration,
    throttled: bool,
    /// The kernel's count when the period began.
    rolled_back: Option<u64>,
}

impl Pacer {
    /// `crowded` says that there are more workers than cores, so spinning would hold others up.
    /// `room` is the number of items that a memory limit leaves for speculation.
    pub fn new(workers: usize, objects: usize, crowded: bool, room: usize) -> Self {
        Self {
            batch: 1,
            allowance: 4 * MIN_ALLOWANCE,
            ceiling: (SHARED_ALLOWANCE / workers)
                .max(objects)
                .min(room / workers / 2)
                .clamp(MIN_ALLOWANCE, MAX_ALLOWANCE),
            spin: if crowded { Duration::ZERO } else { SPIN_TIME },
            since_round: 0,
            period: Period::default(),
        }
    }

    pub fn batch(&self) -> usize {
        self.batch
    }

    pub fn allowance(&self) -> usize {
        self.allowance
    }

    pub fn spin(&self) -> Duration {
        self.spin
    }

    /// Notes a batch that ended with `step`, and tells whether it is time to compute GVT.
    pub fn note_batch(
        &mut self,
        ran: usize,
        started: Instant,
        step: Step,
        rolled_back: u64,
    ) -> bool {
        let took = started.elapsed();
        let fit = (BATCH_TIME.as_nanos() as usize * ran) / (took.as_nanos() as usize).max(1);
        self.batch =
            fit.min(2 * self.batch).min(self.allowance / (4 * EVENT_WEIGHT)).clamp(1, MAX_BATCH);

        let period = &mut self.period;
        period.ran += ran;
        period.busy += took;
        period.throttled |= step == Step::Throttled;
        let undone = (rolled_back - *period.rolled_back.get_or_insert(rolled_back)) as usize;
        let slow = period.busy >= LEAD_TIME;
        if slow || period.ran >= self.allowance.max(128) {
            self.adapt(undone);
            self.period = Period { rolled_back: Some(rolled_back), ..Period::default() };
        }

        self.since_round += ran;
        let due = slow || self.since_round * EVENT_WEIGHT * 4 >= self.allowance;
        if due {
            self.since_round = 0;
        }
        due
    }

    fn adapt(&mut self, undone: usize) {
        let Period { ran, busy, throttled, .. } = self.period;
        if undone * 5 > ran {
            self.allowance -= self.allowance / 4;
        } else if undone * 20 < ran || throttled && undone * 10 < ran {
            self.allowance += self.allowance / 2;
        }
        let lead = (EVENT_WEIGHT * ran) as f64 * LEAD_TIME.div_duration_f64(busy);
        self.allowance = self.allowance.min(lead as usize).clamp(MIN_ALLOWANCE, self.ceiling);
    }
}
