//! Computes GVT (global virtual time) in shared memory, without stopping any worker.
//!
//! This follows Fujimoto and Hybinette. It goes in *rounds*:
//!
//! 1. Opening a round increments the *epoch*, which every worker reads between two batches, just
//!    after it has posted its mail.
//! 2. A worker that sees the new epoch empties its mailbox. It then *reports* the least of its
//!    kernel's local minimum and the minimum in transit of the mail that it has just posted. It
//!    writes that in a slot of its own, and counts itself off in the [`Tally`].
//! 3. The last to report reads all slots, of which the least is GVT. It closes the round, which
//!    increments the epoch again.
//!
//! No mail is missed. Take any piece that exists during a round:
//!
//! - If it was posted before its receiver emptied the mailbox, the receiver's report covers it.
//! - If it was posted later, the round was open. Its sender sees so, since it reads the epoch after
//!   posting. Unless it has reported already, it counts the mail in its own report.
//! - If the sender has reported already, the mail comes of an event or of other mail, which its
//!   report covered or which is again of this kind. Such a chain starts with something that was
//!   reported, and its positions never fall.
//!
//! A sleeping worker need not wake for a round. Going to sleep counts as its report, and its local
//! minimum stands for it in later rounds. Only mail can lower that minimum, and whoever posts the
//! mail wakes the worker before reading the epoch.
//!
//! GVT can advance only when the worker with the least report gets on. So that worker is the
//! *pacer*, which opens the next round, and more workers do not make more rounds.

use crossbeam_utils::CachePadded;

use super::tally::{Epoch, Tally};
use crate::engine::alarms::Alarms;
use crate::engine::merger::EffectMerger;
use crate::engine::primitives::{Cell, Lock, Primitives, Word};
use crate::order::Position;
use crate::partition::Rules;

/// The rounds, and who sleeps through them.
pub(in crate::engine) struct SharedGvt<P: Primitives> {
    tally: CachePadded<P::Word>,
    published: CachePadded<Published<P>>,
    workers: Vec<WorkerState<P>>,
    peak_items: CachePadded<P::Word>,
    pub(super) rules: Rules,
    /// It is kept here because a round must speak for the sleepers, who hand in nothing themselves.
    pub merger: EffectMerger<P>,
    pub alarms: Alarms<P>,
}

/// What all workers watch. It changes only as a round opens or closes.
struct Published<P: Primitives> {
    /// A copy of the tally's, which each report would take away from the readers.
    epoch: P::Word,
    pacer: P::Word,
    /// The results of even and of odd rounds. A worker that is awake can miss the next round, but
    /// not the one after, so none is overwritten while a worker reads it.
    gvts: [P::Cell<Position>; 2],
}

struct WorkerState<P: Primitives> {
    /// Besides its worker, only one that closes a round or wakes it takes this lock.
    slot: CachePadded<P::Lock<Slot>>,
    /// Whether the slot has a sleep, for those who post to the worker.
    is_asleep: CachePadded<P::Word>,
}

struct Slot {
    /// The latest round that has the worker's minimum, and that minimum.
    report: (Epoch, Position),
    sleep: Option<Sleep>,
    /// The most items that the worker has held, as of its latest report or sleep.
    items: usize,
}

/// What stands for a worker while it sleeps.
#[derive(Clone, Copy)]
pub(super) struct Sleep {
    /// How far it has committed.
    pub gvt: Position,
    pub local_minimum: Position,
    /// Whether any advance of GVT is a reason to wake. It always wakes when GVT gets to its
    /// minimum.
    pub follows_gvt: bool,
    pub holds_effects: bool,
}

impl<P: Primitives> SharedGvt<P> {
    /// Takes for each worker whether it has objects. One that has none sleeps throughout.
    pub fn new(has_objects: impl Iterator<Item = bool>, rules: Rules) -> Self {
        let (gvt, local_minimum) = (Position::NEVER, Position::NEVER);
        let absent = Sleep { gvt, local_minimum, follows_gvt: false, holds_effects: false };
        let has_objects: Vec<_> = has_objects.collect();
        let state = |&has_objects: &bool| {
            let sleep = (!has_objects).then_some(absent);
            let slot = Lock::new(Slot { report: (0, Position::START), sleep, items: 0 });
            let is_asleep = Word::new(u64::from(!has_objects));
            WorkerState { slot: CachePadded::new(slot), is_asleep: CachePadded::new(is_asleep) }
        };
        let awake = has_objects.iter().filter(|&&has_objects| has_objects).count();
        let first = has_objects.iter().position(|&has_objects| has_objects).unwrap_or(0);
        Self {
            tally: CachePadded::new(Word::new(Tally::new(awake).pack())),
            published: CachePadded::new(Published {
                epoch: Word::new(0),
                pacer: Word::new(first as u64),
                gvts: [Position::START; 2].map(Cell::new),
            }),
            workers: has_objects.iter().map(state).collect(),
            peak_items: CachePadded::new(Word::new(0)),
            rules,
            merger: EffectMerger::new(has_objects.len()),
            alarms: Alarms::new(has_objects.len()),
        }
    }

    #[inline]
    pub(super) fn epoch(&self) -> Epoch {
        self.published.epoch.load()
    }

    #[inline]
    pub(super) fn has_epoch_arrived(&self) -> bool {
        self.published.epoch.has_arrived()
    }

    /// The result of the latest round that had closed by `epoch`.
    ///
    /// # Safety
    ///
    /// The calling worker has read that epoch, and has neither reported nor slept since.
    pub(super) unsafe fn gvt(&self, epoch: Epoch) -> Position {
        // SAFETY: it was written before that epoch began. The round that writes it next cannot close
        // without the caller.
        unsafe { self.published.gvts[(epoch / 2 % 2) as usize].read() }
    }

    pub(super) fn is_pacer(&self, worker: usize) -> bool {
        self.published.pacer.load() == worker as u64
    }

    /// Opens a round, unless one is open.
    pub(super) fn request_round(&self) {
        self.open().into_iter().for_each(|epoch| self.close(epoch));
    }

    /// Counts a worker's `minimum`, if the round of this `epoch` lacks it. Tells whether that has
    /// closed the round.
    pub(super) fn report(
        &self,
        worker: usize,
        epoch: Epoch,
        minimum: Position,
        items: usize,
    ) -> bool {
        let is_owed = self.workers[worker].slot.with(|slot| {
            slot.items = items;
            let is_owed = slot.report.0 < epoch;
            if is_owed {
                slot.report = (epoch, minimum);
            }
            is_owed
        });
        let is_last = is_owed && self.change_tally(Tally::reported).is_complete();
        if is_last {
            self.close(epoch);
        }
        is_last
    }

    /// Puts a worker to sleep if it `has_no_input`, and tells whether it did. The worker must
    /// have posted all its mail, and does nothing more while it [is asleep](Self::is_asleep).
    pub(super) fn sleep(
        &self,
        worker: usize,
        (sleep, items): (Sleep, usize),
        has_no_input: impl FnOnce() -> bool,
    ) -> bool {
        let WorkerState { slot, is_asleep } = &self.workers[worker];
        let slept = slot.with(|slot| {
            // Either this finds the mail or the new epoch, or whoever made that finds the flag.
            is_asleep.store(1);
            P::fence();
            if !has_no_input() {
                is_asleep.store(0);
                return None;
            }
            (slot.sleep, slot.items) = (Some(sleep), slot.items.max(items));
            let owes = |tally: Tally| tally.is_open() && slot.report.0 < tally.epoch;
            let tally = self.change_tally(|tally| tally.slept(owes(tally)));
            Some((tally, owes(tally)))
        });
        match slept {
            Some((tally, true)) if tally.is_complete() => self.close(tally.epoch),
            Some(_) if self.is_pacer(worker) => self.request_round(),
            Some(_) | None => {}
        }
        slept.is_some()
    }

    #[inline]
    pub(super) fn is_asleep(&self, worker: usize) -> bool {
        let flag = &self.workers[worker].is_asleep;
        flag.load() == 1 || !flag.has_arrived()
    }

    /// Wakes a worker that has got mail, if it sleeps. A fence must lie between the two.
    #[inline]
    pub(super) fn call(&self, worker: usize) {
        if self.workers[worker].is_asleep.load() == 1 {
            self.wake_if(worker, |_| true);
        }
    }

    /// The most items that the workers have reported in one round.
    pub fn peak_items(&self) -> usize {
        let latest = self.workers.iter().map(|state| state.slot.with(|slot| slot.items)).sum();
        usize::max(latest, self.peak_items.load() as usize)
    }

    /// Gives the tally after the `change`.
    fn change_tally(&self, change: impl Fn(Tally) -> Tally) -> Tally {
        let before = self.tally.update(|word| Some(change(Tally::unpack(word)).pack()));
        change(Tally::unpack(before.unwrap_or_else(|word| word)))
    }

    fn publish(&self, epoch: Epoch) {
        _ = self.published.epoch.update(|before| (before < epoch).then_some(epoch));
    }

    /// Opens a round, unless one is open. Gives its epoch if no worker is awake to close it.
    fn open(&self) -> Option<Epoch> {
        let before = self.tally.update(|word| Tally::unpack(word).opened().map(Tally::pack));
        let tally = Tally::unpack(before.ok()?).opened()?;
        self.publish(tally.epoch);
        tally.is_complete().then_some(tally.epoch)
    }

    /// Closes a round that has all its reports, and opens the next if its pacer sleeps.
    fn close(&self, mut epoch: Epoch) {
        loop {
            let (gvt, pacer) = self.reduce(epoch);
            // SAFETY: only the worker that closes a round writes, and see `gvts` for the readers.
            unsafe {
                self.published.gvts[(epoch.div_ceil(2) % 2) as usize].write(|own| *own = gvt)
            };
            if !self.is_pacer(pacer) {
                self.published.pacer.store(pacer as u64);
            }
            self.publish(self.change_tally(Tally::closed).epoch);
            // A worker that is not found asleep after this will see the new epoch.
            P::fence();
            let is_over = self.rules.is_over(&gvt);
            let mut has_pacer = true;
            for (worker, state) in self.workers.iter().enumerate() {
                if state.is_asleep.load() == 1 {
                    self.wake_if(worker, |sleep| {
                        let is_called = self.speak_for(worker, sleep, gvt) || is_over;
                        has_pacer &= is_called || worker != pacer;
                        is_called
                    });
                }
            }
            match (!has_pacer).then(|| self.open()).flatten() {
                Some(next) => epoch = next,
                None => return,
            }
        }
    }

    /// The least report of a round, and its worker.
    fn reduce(&self, epoch: Epoch) -> (Position, usize) {
        let mut items = 0;
        let minimum = |state: &WorkerState<P>| {
            state.slot.with(|slot| {
                items += slot.items as u64;
                let sleep = slot.sleep.filter(|_| slot.report.0 < epoch);
                sleep.map_or(slot.report.1, |sleep| sleep.local_minimum)
            })
        };
        let least = self.workers.iter().map(minimum).zip(0..).min();
        if items > self.peak_items.load() {
            self.peak_items.store(items);
        }
        least.expect("there are workers")
    }

    /// Passes `gvt` on to the merger for a sleeper that has no effects. Tells whether it must wake.
    fn speak_for(&self, worker: usize, sleep: &Sleep, gvt: Position) -> bool {
        if !sleep.holds_effects {
            self.merger.hand_in(worker, gvt, Vec::new());
        }
        sleep.local_minimum <= gvt || gvt > sleep.gvt && (sleep.follows_gvt || sleep.holds_effects)
    }

    #[inline(never)]
    fn wake_if(&self, worker: usize, is_called: impl FnOnce(&Sleep) -> bool) {
        let WorkerState { slot, is_asleep } = &self.workers[worker];
        let has_woken = slot.with(|slot| {
            // A worker without objects has no thread to wake.
            let is_called = |sleep: &mut Sleep| is_called(sleep) && sleep.gvt < Position::NEVER;
            let Some(sleep) = slot.sleep.take_if(is_called) else { return false };
            let tally = self.change_tally(Tally::woken);
            if tally.is_open() && slot.report.0 < tally.epoch {
                slot.report = (tally.epoch, sleep.local_minimum);
            }
            // That round will not ask this worker again. So whoever posts to it must see that the
            // round is open, even if the worker that opened it has not said so yet.
            self.publish(tally.epoch);
            is_asleep.store(0);
            true
        });
        if has_woken {
            self.alarms.wake(worker);
        }
    }
}
