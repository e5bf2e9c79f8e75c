//! Computes GVT (global virtual time) in shared memory, without stopping any worker.
//!
//! This follows Fujimoto and Hybinette. It goes in *rounds*, which any worker may open:
//!
//! 1. Opening a round increments the *epoch*, which every worker reads between two batches, just
//!    after it has posted its mail.
//! 2. A worker that sees the new epoch empties its inbox. It then reports the least of its kernel's
//!    local minimum and the minimum in transit of the mail that it has just posted.
//! 3. The last report closes the round, which increments the epoch again. The least report is GVT.
//!
//! No mail is missed. Take any piece that exists during a round:
//!
//! - If it was posted before its receiver emptied the inbox, the receiver's report covers it.
//! - If it was posted later, the round was open. Its sender sees so, since it reads the epoch after
//!   posting. Unless it has reported already, it counts the mail in its own report.
//! - If the sender has reported already, the mail comes of an event or of other mail, which its
//!   report covered or which is again of this kind. Such a chain starts with something that was
//!   reported, and its positions never fall.
//!
//! A sleeping worker need not wake for a round. Going to sleep counts as its report, and its local
//! minimum stands for it in later rounds. Only mail can lower that minimum, and whoever posts the
//! mail wakes the worker before reading the epoch.

use std::mem;
use std::sync::atomic::Ordering::{Acquire, Release};

use crossbeam_utils::CachePadded;

use super::EffectMerger;
use super::sync::{AtomicU64, Condvar, Mutex, lock, wait};
use crate::order::Position;
use crate::partition::Rules;

/// Counts the openings and closings of rounds, so it is odd while one is open.
pub(super) type Epoch = u64;

/// The epoch once the segment is over. No worker has seen it before, so each comes to ask.
const OVER: Epoch = Epoch::MAX;

/// The rounds, and who sleeps through them.
pub(super) struct SharedGvt {
    /// A copy of [`State::epoch`] that can be read without the lock.
    epoch: CachePadded<AtomicU64>,
    state: Mutex<State>,
    /// One for each worker to sleep on.
    alarms: Vec<Condvar>,
    rules: Rules,
    /// It is kept here because a round must speak for the sleepers, who hand in nothing themselves.
    pub merger: EffectMerger,
}

struct State {
    epoch: Epoch,
    /// How many workers have yet to report in the open round.
    missing: usize,
    /// The least report so far in the open round.
    least: Position,
    /// Something has changed that the open round may not reflect, so another must follow.
    needs_round: bool,
    gvt: Position,
    is_over: bool,
    workers: Vec<WorkerState>,
    peak_items: usize,
}

struct WorkerState {
    sleep: Option<Sleep>,
    /// Mail has come since the worker found its inbox empty, so it must not go to sleep.
    is_called: bool,
    owes_report: bool,
    /// The most that it has held during this round.
    items: usize,
}

/// What stands for a worker while it sleeps.
#[derive(Clone, Copy)]
pub(super) struct Sleep {
    pub local_minimum: Position,
    /// Whether any advance of GVT is a reason to wake. It always wakes when GVT gets to its
    /// minimum.
    pub follows_gvt: bool,
    pub holds_effects: bool,
}

/// A worker's part in a round.
pub(super) struct GvtReport {
    /// The epoch that the worker read before it emptied its inbox.
    pub epoch: Epoch,
    /// The least of its local minimum and its minimum in transit.
    pub minimum: Position,
    pub peak_items: usize,
}

impl SharedGvt {
    /// Takes for each worker whether it has a thread. One that has none sleeps throughout.
    pub fn new(has_thread: impl Iterator<Item = bool>, rules: Rules) -> Self {
        let absent =
            Sleep { local_minimum: Position::NEVER, follows_gvt: false, holds_effects: false };
        let worker = |has_thread: bool| WorkerState {
            sleep: (!has_thread).then_some(absent),
            is_called: false,
            owes_report: false,
            items: 0,
        };
        let workers: Vec<_> = has_thread.map(worker).collect();
        Self {
            epoch: CachePadded::new(AtomicU64::new(0)),
            alarms: workers.iter().map(|_| Condvar::new()).collect(),
            merger: EffectMerger::new(workers.len()),
            state: Mutex::new(State {
                epoch: 0,
                missing: 0,
                least: Position::NEVER,
                needs_round: false,
                gvt: Position::START,
                is_over: false,
                workers,
                peak_items: 0,
            }),
            rules,
        }
    }

    pub fn epoch(&self) -> Epoch {
        self.epoch.load(Acquire)
    }

    /// Opens a round, unless one is open.
    pub fn request_round(&self) {
        let mut state = lock(&self.state);
        if !state.is_open() {
            self.run_rounds(&mut state, true);
        }
    }

    /// Counts a report if the open round lacks it. Gives the latest GVT, or nothing once the
    /// segment is over.
    pub fn report(&self, worker: usize, report: GvtReport) -> Option<Position> {
        let mut state = lock(&self.state);
        state.workers[worker].items = state.workers[worker].items.max(report.peak_items);
        if report.epoch == state.epoch && state.count(worker, report.minimum) {
            self.run_rounds(&mut state, false);
        }
        (!state.is_over).then_some(state.gvt)
    }

    /// Blocks until mail comes or GVT calls for the worker, which has committed up to `gvt` and has
    /// posted all its mail.
    pub fn sleep(&self, worker: usize, gvt: Position, items: usize, sleep: Sleep) {
        let mut state = lock(&self.state);
        if !state.workers[worker].is_called && state.gvt == gvt && !state.is_over {
            state.workers[worker].sleep = Some(sleep);
            state.workers[worker].items = state.workers[worker].items.max(items);
            state.count(worker, sleep.local_minimum);
            self.run_rounds(&mut state, true);
            while state.workers[worker].sleep.is_some() {
                state = wait(&self.alarms[worker], state);
            }
        }
        state.workers[worker].is_called = false;
    }

    /// Wakes a worker that has got mail, or keeps it from going to sleep.
    pub fn call(&self, worker: usize) {
        let mut state = lock(&self.state);
        state.workers[worker].is_called = true;
        self.wake(&mut state, worker);
    }

    /// Ends the segment for all workers.
    pub fn end(&self) {
        self.end_locked(&mut lock(&self.state));
    }

    /// The most items that the workers have reported in one round.
    pub fn peak_items(&self) -> usize {
        let state = lock(&self.state);
        state.peak_items.max(state.items())
    }

    /// Closes the open round if it is complete, and opens another if one is `wanted` or owed.
    fn run_rounds(&self, state: &mut State, wanted: bool) {
        state.needs_round |= wanted;
        while !state.is_over {
            if state.is_open() && state.missing == 0 {
                self.close_round(state);
            } else if !state.is_open() && mem::take(&mut state.needs_round) {
                state.open_round();
            } else {
                return self.epoch.store(state.epoch, Release);
            }
        }
    }

    fn close_round(&self, state: &mut State) {
        debug_assert!(state.least >= state.gvt, "GVT went backward");
        state.epoch += 1;
        state.peak_items = state.peak_items.max(state.items());
        let (gvt, has_advanced) = (state.least, state.least > state.gvt);
        state.gvt = gvt;
        if self.rules.is_over(&gvt) {
            return self.end_locked(state);
        }
        for worker in 0..state.workers.len() {
            let Some(sleep) = state.workers[worker].sleep else {
                state.workers[worker].items = 0;
                continue;
            };
            if has_advanced && !sleep.holds_effects {
                self.merger.hand_in(worker, gvt, Vec::new());
            }
            if has_advanced
                && (sleep.follows_gvt || sleep.holds_effects || sleep.local_minimum <= gvt)
            {
                self.wake(state, worker);
            }
        }
    }

    fn end_locked(&self, state: &mut State) {
        state.is_over = true;
        self.epoch.store(OVER, Release);
        (0..state.workers.len()).for_each(|worker| self.wake(state, worker));
    }

    fn wake(&self, state: &mut State, worker: usize) {
        if state.workers[worker].sleep.take().is_some() {
            self.alarms[worker].notify_one();
        }
    }
}

impl State {
    fn is_open(&self) -> bool {
        self.epoch % 2 == 1
    }

    fn items(&self) -> usize {
        self.workers.iter().map(|worker| worker.items).sum()
    }

    fn open_round(&mut self) {
        self.epoch += 1;
        self.least = Position::NEVER;
        for worker in &mut self.workers {
            worker.owes_report = worker.sleep.is_none();
            match worker.sleep {
                Some(sleep) => self.least = self.least.min(sleep.local_minimum),
                None => self.missing += 1,
            }
        }
    }

    /// Counts a worker's minimum if the open round still lacks it, and tells whether it did.
    fn count(&mut self, worker: usize, minimum: Position) -> bool {
        let is_owed = mem::take(&mut self.workers[worker].owes_report);
        if is_owed {
            self.least = self.least.min(minimum);
            self.missing -= 1;
        }
        is_owed
    }
}
