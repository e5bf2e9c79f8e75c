//! Cancelback: finding room under a memory limit by taking back what lies furthest in the future.
//!
//! To store something for the event at a position, a kernel may take back any item that was made
//! after that position. It undoes its own events, which drops their states and cancels what they
//! sent, and it returns messages to their senders, which then undo the sending. GVT cannot pass the
//! waiting event, and all mail that this causes counts at that event's position.
//!
//! If the event at GVT still finds no room, its kernel pleads with the others to do the same.
//!
//! A protocol that cannot carry returns and pleas takes nothing back here. Its kernels wait for GVT,
//! and the run comes to rest if the event at GVT finds no room.

use std::cmp::Reverse;
use std::ops::Range;

use super::budget::MemoryBudget;
use crate::order::{Position, Time};
use crate::partition::{Handle, Load, QueueEntry};
use crate::store::{EventFlags, ObjectKey, Slot, Status};
use crate::timewarp::forward::Step;
use crate::timewarp::history::Act;
use crate::timewarp::kernel::Kernel;
use crate::timewarp::mail::outboxes::MessageId;

/// What most events need: a snapshot and two sends.
const TYPICAL_NEED: i64 = 3;
/// Each plea frees half of what the others have speculated.
const MAX_REQUESTS: u32 = 4;
/// For this many commits after a shortage, every event saves its state, so none is kept to coast.
const PRESSURE_LASTS: u32 = 16;

/// A message from another worker.
struct Received {
    sent_at: Time,
    event: Handle,
    message_id: MessageId,
}

/// One kernel's dealings with the budget.
pub(crate) struct MemoryQuota<'run> {
    pub budget: &'run MemoryBudget,
    /// What the kernel's load may reach without asking.
    granted: Load,
    received: Vec<Received>,
    /// An event that turned out to need more than most, and how much.
    appetite: Option<(Slot, Load)>,
    /// After a shortage, nothing runs speculatively until GVT has advanced.
    awaits_gvt: bool,
    takes_back: bool,
    cancelback_requests: u32,
    pressure: u32,
}

impl MemoryQuota<'_> {
    pub fn note_received(&mut self, sent_at: Time, event: Handle, message_id: MessageId) {
        self.received.push(Received { sent_at, event, message_id });
    }

    pub fn is_pressed(&self) -> bool {
        self.pressure > 0
    }
}

enum Victim {
    Event(ObjectKey, Position),
    Message(Handle, MessageId),
}

impl<'run> Kernel<'run> {
    /// Puts the kernel under the `budget` of some workers, which counts what it holds now as used.
    pub fn quota(&mut self, budget: &'run MemoryBudget, sharers: Range<usize>) {
        self.outboxes.sharers = sharers.start as u16..sharers.end as u16;
        self.history.snapshots.counts_bytes = budget.counts_bytes();
        let (granted, received) = (self.load(), Vec::new());
        self.quota = Some(MemoryQuota {
            budget,
            granted,
            received,
            appetite: None,
            awaits_gvt: false,
            takes_back: true,
            cancelback_requests: 0,
            pressure: 0,
        });
    }

    /// Has the kernel wait for room under a limit, and never take anything back to make some.
    pub fn forgo_cancelback(&mut self) {
        self.quota.iter_mut().for_each(|quota| quota.takes_back = false);
    }

    fn quota_mut(&mut self) -> &mut MemoryQuota<'run> {
        self.quota.as_mut().expect("the kernel is under a limit")
    }

    /// What this kernel must have room for. A message takes its room along to its receiver.
    #[inline(always)]
    pub(crate) fn load(&self) -> Load {
        let held = self.history.snapshots.count as i64 + self.outboxes.balance();
        self.partition.load() + Load::of(held, self.history.snapshots.bytes)
    }

    /// Finds room for `next` to run, or tells why it must wait.
    #[inline]
    pub(crate) fn find_room(&mut self, next: QueueEntry) -> Option<Step> {
        let (load, header) = (self.load(), self.partition.header(next.slot));
        let quota = self.quota.as_ref()?;
        let is_fast_path = !quota.awaits_gvt
            && quota.appetite.is_none()
            && !header.flags.contains(EventFlags::AWAITS_GVT);
        if is_fast_path && (load + Load::of(TYPICAL_NEED, 0)).fits_in(quota.granted) {
            return None;
        }
        self.make_room(next)
    }

    #[inline(never)]
    fn make_room(&mut self, next: QueueEntry) -> Option<Step> {
        let header = self.partition.header(next.slot);
        // An event that may run only once could not be undone if it turned out not to fit.
        if header.flags.contains(EventFlags::AWAITS_GVT) {
            return Some(Step::OutOfMemory);
        }
        let (at, is_at_gvt) = (header.at, header.at <= self.gvt);
        let quota = self.quota_mut();
        if quota.awaits_gvt && !is_at_gvt {
            return Some(Step::Throttled);
        }
        let appetite = quota.appetite.filter(|&(slot, _)| slot == next.slot);
        let need = appetite.map_or(Load::of(TYPICAL_NEED, 0), |(_, need)| need);
        let takes_back = quota.takes_back;
        let found = self.borrow(need) || {
            self.drop_fossils();
            self.borrow(need)
                || takes_back && {
                    self.cancel_back(&at, |kernel, share| share >= 0.25 && kernel.borrow(need));
                    self.borrow(need)
                }
        };
        let quota = self.quota_mut();
        if found {
            (quota.appetite, quota.cancelback_requests) = (None, 0);
            // Taking things back may have changed which event is next, but only to a later one.
            return (self.partition.events.peek() != Some(next)).then_some(Step::Ran);
        }
        quota.awaits_gvt = true;
        quota.cancelback_requests += u32::from(is_at_gvt);
        Some(match quota.cancelback_requests {
            _ if !is_at_gvt => Step::Throttled,
            ..=MAX_REQUESTS if takes_back => {
                self.outboxes.request_cancelback(&at);
                Step::AwaitsCancelback
            }
            _ => Step::OutOfMemory,
        })
    }

    /// Tells whether what an event has just made fits, with `more` items still to come. If not, its
    /// next attempt will ask for as much beyond the load from `before` it.
    #[inline]
    pub(crate) fn can_keep(&mut self, slot: Slot, before: Load, more: usize) -> bool {
        let more = Load::of(more as i64, 0);
        self.borrow(more) || {
            self.quota_mut().appetite = Some((slot, self.load() + more - before));
            false
        }
    }

    /// Makes sure of room for `need` beyond the present load, if the budget allows.
    #[inline]
    fn borrow(&mut self, need: Load) -> bool {
        let load = self.load();
        let quota = self.quota_mut();
        (load + need).fits_in(quota.granted) || {
            let loan = quota.budget.lend((load + need - quota.granted).max(Load::default()));
            quota.granted = quota.granted + loan.unwrap_or_default();
            loan.is_some()
        }
    }

    /// Gives the budget the room that this kernel does not use.
    pub(crate) fn give_back_room(&mut self) {
        let load = self.load();
        if let Some(quota) = self.quota.as_mut().filter(|quota| quota.granted != load) {
            quota.budget.take_back(std::mem::replace(&mut quota.granted, load) - load);
        }
    }

    pub(crate) fn quota_after_commit(&mut self, has_advanced: bool) {
        let (gvt, Some(quota)) = (self.gvt.time, &mut self.quota) else { return };
        quota.received.retain(|received| received.sent_at > gvt);
        quota.awaits_gvt &= !has_advanced;
        quota.pressure = quota.pressure.saturating_sub(1);
        self.give_back_room();
    }

    /// Makes room for another kernel's event at GVT.
    pub(crate) fn grant_cancelback(&mut self, at: &Position) {
        self.drop_fossils();
        self.cancel_back(at, |_, share| share >= 0.5);
        self.quota_mut().awaits_gvt = true;
        self.give_back_room();
    }

    /// Undoes the sending of a message that its receiver has returned. If its antimessage is on
    /// the way already, the two have crossed, and there is nothing more to do.
    pub(crate) fn take_return(&mut self, message_id: MessageId) {
        let Some(cause) = self.outboxes.cause_of(message_id) else { return };
        let object = self.receiver(cause);
        self.roll_back(object, |kernel, _| {
            kernel.partition.header(cause).status == Status::Processed
        });
        self.give_up_all_kept();
        self.quota_mut().awaits_gvt = true;
    }

    fn drop_fossils(&mut self) {
        self.quota_mut().pressure = PRESSURE_LASTS;
        self.collect_all();
        self.give_up_all_kept();
        self.drop_idle_coast_logs();
    }

    /// Takes back what was made after `at`, the latest first, until that `is_enough`, which is told
    /// the share that has gone.
    fn cancel_back(&mut self, at: &Position, mut is_enough: impl FnMut(&mut Self, f64) -> bool) {
        let records = self.history.records.numbers().map(|id| &self.history[id]);
        let events = (records.filter(|record| record.act != Act::Gone))
            .map(|record| (self.position_of(record), record.event.object))
            .filter(|(made, _)| made > at)
            .map(|(made, object)| (made, Victim::Event(object, made)));
        let messages = (self.quota.iter().flat_map(|quota| &quota.received))
            .filter(|received| received.sent_at > at.time)
            .map(|received| {
                (
                    Position::first_at(received.sent_at, 0),
                    Victim::Message(received.event, received.message_id),
                )
            });
        let mut victims: Vec<_> = events.chain(messages).collect();
        victims.sort_unstable_by_key(|&(made, _)| Reverse(made));

        let (count, rolled_back) = (victims.len() as f64, self.rolled_back());
        for (index, (_, victim)) in victims.into_iter().enumerate() {
            match victim {
                Victim::Event(object, from) => self.roll_back_from(object, from),
                Victim::Message(event, message_id) if self.partition.events.holds(event) => {
                    self.to_annihilate.push(event);
                    self.annihilate();
                    self.outboxes.send_back(message_id, at);
                    self.partition.counters.cancelbacks += 1;
                }
                Victim::Message(..) => {}
            }
            self.give_up_all_kept();
            if is_enough(self, (index + 1) as f64 / count) {
                break;
            }
        }
        self.partition.counters.cancelbacks += self.rolled_back() - rolled_back;
    }
}
