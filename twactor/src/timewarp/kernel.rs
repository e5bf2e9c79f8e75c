//! One worker's Time Warp kernel: its state, and its dealings with other kernels.

use std::collections::HashMap;
use std::num::NonZeroU8;
use std::sync::Arc;
use std::time::Instant;

use foldhash::fast::FixedState;

use super::history::History;
use super::lazy::LazySends;
use super::mail::outboxes::{Batch, Outboxes};
use super::memory::cancelback::MemoryQuota;
use crate::order::{Position, Time};
use crate::partition::{Committed, Directory, Halt, Handle, Load, Partition, Rules};
use crate::runtime::{Frame, Names};
use crate::store::{Identity, Slot};

/// Choices that affect a kernel's speed and memory, and never its results.
#[derive(Clone, Copy)]
pub(crate) struct Policy {
    /// How far the kernel may run ahead of GVT, in items of uncommitted history.
    pub speculation_budget: usize,
    /// An object's state is saved before every so many of its events, if this is set.
    pub save_interval: Option<NonZeroU8>,
    /// If this is set, an object saves its state before its first event in each such interval of
    /// simulated time.
    pub checkpoint_interval: Option<f64>,
    /// What times events, so that each object can choose its own interval.
    pub clock: Option<fn() -> Instant>,
    /// How far the kernel may run ahead of GVT, in simulated time.
    pub window: f64,
    pub is_lazy: bool,
}

impl Policy {
    pub(super) fn horizon(&self, gvt: Time, rules: &Rules) -> Time {
        Time::new((gvt.get() + self.window).next_up()).min(rules.end)
    }
}

/// An uncommitted event that would end the run.
pub(super) struct PendingHalt {
    /// The [close](Position::close) of the event.
    pub close: Position,
    pub slot: Slot,
    pub halt: Halt,
}

/// Runs one partition optimistically.
///
/// Its driver calls [`step`](Self::step), carries mail between [`flush`](Self::flush) and
/// [`receive`](Self::receive), and passes the least [`local_minimum`](Self::local_minimum) of all kernels and of the
/// mail on its way to [`commit`](Self::commit).
pub(crate) struct Kernel<'run> {
    pub policy: Policy,
    pub(super) worker: u32,
    pub(super) directory: &'run Directory,
    pub(super) rules: Rules,
    pub(super) partition: Partition,
    pub(super) history: History,
    pub(super) outboxes: Outboxes,
    pub(super) frame: Frame,
    pub(super) gvt: Position,
    /// Events at this time or later do not run yet.
    pub(super) horizon: Time,
    /// Only a kernel under a memory limit has this.
    pub(super) quota: Option<MemoryQuota<'run>>,
    /// By the slots of their causes. The hasher is fixed so that a run under chaos repeats.
    pub(super) kept: HashMap<Slot, LazySends, FixedState>,
    /// The earliest comes last. Nothing after it runs here: if it stands, none of that matters,
    /// and an object that failed is in no state to go on.
    pub(super) halts: Vec<PendingHalt>,
    /// Uncommitted cancellations, each with how often it was asked for.
    pub(super) retracted: HashMap<Identity, u32, FixedState>,
    /// Events whose cause was undone, waiting to be annihilated.
    pub(super) to_annihilate: Vec<Handle>,
    /// The slots of the messages that are being taken in.
    arrivals: Vec<Slot>,
    pub(super) committed: Vec<Committed>,
    pub(super) peak_items: usize,
    pub(super) coasted: u64,
}

impl<'run> Kernel<'run> {
    pub fn new(
        (worker, workers): (usize, usize),
        partition: Partition,
        (directory, names): (&'run Directory, &Arc<Names>),
        rules: Rules,
        policy: Policy,
    ) -> Self {
        Self {
            policy,
            worker: worker as u32,
            directory,
            rules,
            partition,
            history: History::default(),
            outboxes: Outboxes::new(worker as u32, workers),
            frame: Frame::speculative(names),
            gvt: Position::START,
            horizon: policy.horizon(Time::ZERO, &rules),
            quota: None,
            kept: HashMap::default(),
            halts: Vec::new(),
            retracted: HashMap::default(),
            to_annihilate: Vec::new(),
            arrivals: Vec::new(),
            committed: Vec::new(),
            peak_items: 0,
            coasted: 0,
        }
    }

    /// Takes in mail, and empties the batch. Cancellations go first, since each event that runs
    /// before them may be wasted.
    pub fn receive(&mut self, batch: &mut Batch) {
        for message_id in batch.freed_ids.drain(..) {
            self.outboxes.recycle(message_id);
        }
        for message_id in batch.antimessages.drain(..) {
            self.to_annihilate.extend(self.outboxes.accept_antimessage(message_id));
        }
        self.annihilate();
        batch.messages.unpack(&mut self.partition.events.pool, &mut self.arrivals);
        let mut members = Vec::new();
        for (message_id, slot) in batch.message_ids.drain(..).zip(self.arrivals.drain(..)) {
            let event = self.partition.events.handle(slot);
            if !self.outboxes.accept(message_id, event) {
                self.partition.events.pool.discard(slot);
                continue;
            }
            if let Some(quota) = &mut self.quota {
                quota.note_received(self.partition.header(slot).at.stamp.time, event, message_id);
            }
            if self.partition.admit(slot, self.directory) {
                members.push(slot);
            }
        }
        members.into_iter().for_each(|slot| self.reopen_set(slot));
        batch.returns.drain(..).for_each(|message_id| self.take_return(message_id));
        batch.cancelback_requests.drain(..).for_each(|at| self.grant_cancelback(&at));
    }

    /// Hands each worker's mail to `carry`, which must empty the batch. GVT must not pass the
    /// position that is returned until that mail has been received.
    pub fn flush(&mut self, carry: impl FnMut(usize, &mut Batch)) -> Position {
        self.outboxes.flush(carry)
    }

    pub fn has_outgoing(&self) -> bool {
        self.outboxes.has_outgoing()
    }

    /// The position that GVT must not pass for this kernel's sake.
    pub fn local_minimum(&mut self) -> Position {
        let halt = self.halts.last().map_or(Position::NEVER, |halt| halt.close);
        self.partition.next_position().min(self.outboxes.minimum_in_transit()).min(halt)
    }

    #[inline]
    pub fn next_position(&mut self) -> Position {
        self.partition.next_position()
    }

    pub fn gvt(&self) -> Position {
        self.gvt
    }

    /// The room that no kernel has taken, under a memory limit.
    pub fn free_room(&self) -> Option<Load> {
        self.quota.as_ref().map(|quota| quota.budget.free())
    }

    pub fn directory(&self) -> &'run Directory {
        self.directory
    }

    pub fn objects(&self) -> usize {
        self.partition.objects.len()
    }

    /// How many events have run here and have not been undone.
    pub fn events(&self) -> u64 {
        self.partition.counters.events
    }

    /// How many events have ever been undone here.
    pub fn rolled_back(&self) -> u64 {
        self.partition.counters.rolled_back
    }

    pub fn rollbacks(&self) -> u64 {
        self.partition.counters.rollbacks
    }

    /// How many states have been saved, and how many events have been coasted through.
    pub fn snapshots_and_coasting(&self) -> (u64, u64) {
        (self.history.snapshots.taken, self.coasted)
    }

    /// Whether an advance of GVT might release effects.
    pub fn holds_effects(&self) -> bool {
        self.history.with_effects > 0
    }

    /// Messages and states, current and saved.
    #[inline]
    pub fn items(&self) -> usize {
        self.partition.items() + self.history.snapshots.count
    }

    /// The most items held since this was last called.
    pub fn take_peak_items(&mut self) -> usize {
        std::mem::take(&mut self.peak_items).max(self.items())
    }
}
