//! All that workers share: their inboxes, the rounds that compute GVT, and committed effects.
//!
//! GVT follows Fujimoto and Hybinette's method for shared memory, and stops no worker. Once a round
//! is open, each worker empties its inbox and reports its bound. Mail that comes too late for that
//! was posted while the round was open. Its sender sees so, since it looks after posting, and
//! counts the mail in its own report, unless it has reported already and so accounted for the cause.
//!
//! A sleeping worker need not wake for a round: its bound stands until mail comes, and whoever
//! posts that mail wakes it before looking for an open round.

use std::mem;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use super::sync::{AtomicBool, AtomicU64, Condvar, Mutex, MutexGuard};
use crate::engine::kernels::Undelivered;
use crate::order::Position;
use crate::partition::{Committed, Rules};
use crate::timewarp::Batch;

/// The weight of committed effects at which workers wait for their delivery.
const BACKLOG_LIMIT: usize = 1 << 12;

/// Counts the openings and closings of rounds, so it is odd while one is open.
pub(super) type Epoch = u64;

pub(in crate::engine) struct Board {
    inboxes: Vec<CachePadded<Inbox>>,
    /// A copy of [`State::epoch`] that can be read without the lock.
    epoch: CachePadded<AtomicU64>,
    state: Mutex<State>,
    effects_ready: Condvar,
    effects_taken: Condvar,
    rules: Rules,
}

struct Inbox {
    mail: Mutex<Mail>,
    /// A hint that saves taking the lock.
    has_mail: AtomicBool,
    /// Paired with the board's lock.
    alarm: Condvar,
}

#[derive(Default)]
struct Mail {
    batch: Batch,
    /// The owner is asleep or about to be. Only the owner clears this.
    drowsy: bool,
}

struct State {
    epoch: Epoch,
    /// Workers that have yet to report in the open round.
    missing: usize,
    least: Position,
    /// Something has changed that the open round may not reflect.
    again: bool,
    gvt: Position,
    over: bool,
    seats: Vec<Seat>,
    peak_items: usize,
    effects: Vec<Committed>,
    backlog: usize,
    /// The effects before this have been taken for delivery.
    taken: Position,
}

struct Seat {
    sleep: Option<Sleep>,
    /// Mail came while the worker was drowsy.
    rung: bool,
    owes_report: bool,
    /// The worker has handed in all its effects before this.
    released: Position,
    items: usize,
}

/// What stands for a worker while it sleeps.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Sleep {
    pub local_minimum: Position,
    /// Whether any advance of GVT is a reason to wake. It always wakes when GVT reaches `local_minimum`.
    pub follows_gvt: bool,
    pub holds_effects: bool,
}

/// A worker's part in a round.
pub(in crate::engine) struct Report {
    /// The news that the worker read before it emptied its inbox.
    pub epoch: Epoch,
    pub local_minimum: Position,
    pub peak_items: usize,
    pub holds_effects: bool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn wait<'a>(condition: &Condvar, state: MutexGuard<'a, State>) -> MutexGuard<'a, State> {
    condition.wait(state).unwrap_or_else(PoisonError::into_inner)
}

impl Board {
    /// A board with a seat for each of `staffed`. One that is not staffed sleeps throughout.
    pub fn new(staffed: impl Iterator<Item = bool>, rules: Rules) -> Self {
        let absent =
            Sleep { local_minimum: Position::NEVER, follows_gvt: false, holds_effects: false };
        let worker_index = |staffed: bool| Seat {
            sleep: (!staffed).then_some(absent),
            rung: false,
            owes_report: false,
            released: Position::START,
            items: 0,
        };
        let seats: Vec<_> = staffed.map(worker_index).collect();
        let inbox = || Inbox {
            mail: Mutex::new(Mail::default()),
            has_mail: AtomicBool::new(false),
            alarm: Condvar::new(),
        };
        Self {
            inboxes: seats.iter().map(|_| CachePadded::new(inbox())).collect(),
            epoch: CachePadded::new(AtomicU64::new(0)),
            state: Mutex::new(State {
                epoch: 0,
                missing: 0,
                least: Position::NEVER,
                again: false,
                gvt: Position::START,
                over: seats.iter().all(|worker_index| worker_index.sleep.is_some()),
                seats,
                peak_items: 0,
                effects: Vec::new(),
                backlog: 0,
                taken: Position::START,
            }),
            effects_ready: Condvar::new(),
            effects_taken: Condvar::new(),
            rules,
        }
    }

    pub fn epoch(&self) -> Epoch {
        self.epoch.load(Acquire)
    }

    pub fn is_over(&self) -> bool {
        self.epoch() == Epoch::MAX
    }

    pub fn has_mail(&self, worker_index: usize) -> bool {
        self.inboxes[worker_index].has_mail.load(Relaxed)
    }

    /// Empties `batch` into a worker's inbox.
    pub fn post(&self, worker_index: usize, batch: &mut Batch) {
        let inbox = &self.inboxes[worker_index];
        let mut mail = lock(&inbox.mail);
        mail.batch.append(batch);
        inbox.has_mail.store(true, Relaxed);
        let drowsy = mail.drowsy;
        drop(mail);
        if drowsy {
            let mut state = lock(&self.state);
            state.seats[worker_index].rung = true;
            self.wake(&mut state, worker_index);
        }
    }

    /// Empties a worker's inbox into `batch`.
    pub fn collect(&self, worker_index: usize, batch: &mut Batch) {
        let mut mail = lock(&self.inboxes[worker_index].mail);
        batch.append(&mut mail.batch);
        self.inboxes[worker_index].has_mail.store(false, Relaxed);
    }

    /// Opens a round, unless one is open.
    pub fn request_round(&self) {
        let mut state = lock(&self.state);
        if !state.is_open() {
            self.run_rounds(&mut state, true);
        }
    }

    /// Takes a report if one is due. Gives GVT, or nothing once the run is over.
    pub fn attend(&self, worker_index: usize, report: Report) -> Option<Position> {
        let mut state = lock(&self.state);
        state.seats[worker_index].items = state.seats[worker_index].items.max(report.peak_items);
        if report.epoch == state.epoch && state.count(worker_index, report.local_minimum) {
            self.run_rounds(&mut state, false);
        }
        if !report.holds_effects {
            state.seats[worker_index].released = state.gvt;
            self.offer_effects(&state);
        }
        (!state.over).then_some(state.gvt)
    }

    /// Takes the last of a worker's effects before `gvt`, and waits while too many are undelivered.
    pub fn hand_in(&self, worker_index: usize, gvt: Position, mut effects: Vec<Committed>) {
        let weight: usize = effects.iter().map(|(_, effect)| effect.weight()).sum();
        let mut state = lock(&self.state);
        state.effects.append(&mut effects);
        state.backlog += weight;
        state.seats[worker_index].released = gvt;
        self.offer_effects(&state);
        while state.backlog > BACKLOG_LIMIT && state.deliverable().is_some() && !state.over {
            state = wait(&self.effects_taken, state);
        }
    }

    /// Blocks until mail comes or GVT calls for the worker, which has committed up to `gvt` and
    /// has posted all its mail.
    pub fn sleep(&self, worker_index: usize, gvt: Position, items: usize, sleep: Sleep) {
        let inbox = &self.inboxes[worker_index];
        let mut mail = lock(&inbox.mail);
        if !mail.batch.is_empty() {
            return;
        }
        mail.drowsy = true;
        drop(mail);

        let mut state = lock(&self.state);
        if !state.seats[worker_index].rung && state.gvt == gvt && !state.over {
            state.seats[worker_index].sleep = Some(sleep);
            state.seats[worker_index].items = state.seats[worker_index].items.max(items);
            state.count(worker_index, sleep.local_minimum);
            self.run_rounds(&mut state, true);
            while state.seats[worker_index].sleep.is_some() {
                state = wait(&inbox.alarm, state);
            }
        }
        state.seats[worker_index].rung = false;
        drop(state);
        lock(&inbox.mail).drowsy = false;
    }

    /// Gives the next effects that precede all others, or nothing once the run is over.
    pub fn wait_for_effects(&self) -> Option<Vec<Committed>> {
        let mut state = lock(&self.state);
        while !state.over {
            if let Some(released) = state.deliverable() {
                state.taken = released;
                let effects: Vec<_> =
                    state.effects.extract_if(.., |(at, _)| *at < released).collect();
                state.backlog -= effects.iter().map(|(_, effect)| effect.weight()).sum::<usize>();
                self.effects_taken.notify_all();
                return Some(effects);
            }
            state = wait(&self.effects_ready, state);
        }
        None
    }

    pub fn end(&self) {
        self.end_locked(&mut lock(&self.state));
    }

    /// What is left when all workers have gone.
    pub fn undelivered(&self) -> Undelivered {
        let mail = self
            .inboxes
            .iter()
            .map(|inbox| mem::take(&mut lock(&inbox.mail).batch))
            .enumerate()
            .collect();
        let mut state = lock(&self.state);
        Undelivered {
            mail,
            effects: mem::take(&mut state.effects),
            peak_items: state.peak_items.max(state.items()),
        }
    }

    /// Closes the open round if it is complete, and opens another if one is `wanted` or owed.
    fn run_rounds(&self, state: &mut State, wanted: bool) {
        state.again |= wanted;
        while !state.over {
            if state.is_open() && state.missing == 0 {
                self.close_round(state);
            } else if !state.is_open() && mem::take(&mut state.again) {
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
        let (gvt, advanced) = (state.least, state.least > state.gvt);
        state.gvt = gvt;
        if self.rules.is_over(&gvt) {
            return self.end_locked(state);
        }
        for index in 0..state.seats.len() {
            let worker_index = &mut state.seats[index];
            let Some(sleep) = worker_index.sleep else {
                worker_index.items = 0;
                continue;
            };
            if !sleep.holds_effects {
                worker_index.released = gvt;
            }
            if advanced && (sleep.follows_gvt || sleep.holds_effects || sleep.local_minimum <= gvt)
            {
                self.wake(state, index);
            }
        }
        self.offer_effects(state);
    }

    fn end_locked(&self, state: &mut State) {
        state.over = true;
        // No worker has seen this value, so each comes to ask.
        self.epoch.store(Epoch::MAX, Release);
        (0..state.seats.len()).for_each(|worker_index| self.wake(state, worker_index));
        self.effects_ready.notify_one();
        self.effects_taken.notify_all();
    }

    fn wake(&self, state: &mut State, worker_index: usize) {
        if state.seats[worker_index].sleep.take().is_some() {
            self.inboxes[worker_index].alarm.notify_one();
        }
    }

    fn offer_effects(&self, state: &State) {
        if state.deliverable().is_some() {
            self.effects_ready.notify_one();
        }
    }
}

impl State {
    fn is_open(&self) -> bool {
        self.epoch % 2 == 1
    }

    fn items(&self) -> usize {
        self.seats.iter().map(|worker_index| worker_index.items).sum()
    }

    fn open_round(&mut self) {
        self.epoch += 1;
        self.least = Position::NEVER;
        for worker_index in &mut self.seats {
            worker_index.owes_report = worker_index.sleep.is_none();
            match worker_index.sleep {
                Some(sleep) => self.least = self.least.min(sleep.local_minimum),
                None => self.missing += 1,
            }
        }
    }

    /// Counts a worker's bound if the open round still lacks it, and tells whether it did.
    fn count(&mut self, worker_index: usize, local_minimum: Position) -> bool {
        let owed = mem::take(&mut self.seats[worker_index].owes_report);
        if owed {
            self.least = self.least.min(local_minimum);
            self.missing -= 1;
        }
        owed
    }

    /// The position before which every effect is here, if that is news to the deliverer.
    fn deliverable(&self) -> Option<Position> {
        if self.effects.is_empty() {
            return None;
        }
        self.seats
            .iter()
            .map(|worker_index| worker_index.released)
            .min()
            .filter(|released| *released > self.taken)
    }
}
