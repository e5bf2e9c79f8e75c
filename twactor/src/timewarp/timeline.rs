//! A partition together with its uncommitted past.

use super::anchors::Anchors;
use super::chase::ChaseDetector;
use super::halts::PendingHalts;
use super::history::History;
use super::history::record::Record;
use super::retractions::PendingRetractions;
use super::sends::Sends;
use crate::order::Position;
use crate::partition::{Load, Partition, Router, Rules};
use crate::runtime::Frame;
use crate::store::{ObjectKey, Slot};

/// All that running an event changes, and that undoing or committing one must visit.
pub(super) struct Timeline<'run> {
    /// The objects as of their latest events, committed or not, and all messages for them.
    pub partition: Partition,
    pub history: History,
    pub anchors: Anchors,
    pub sends: Sends,
    pub chase: ChaseDetector,
    pub halts: PendingHalts,
    pub retractions: PendingRetractions,
    /// Scratch space for the handler that runs.
    pub frame: Frame,
    pub router: Router<'run>,
    pub rules: Rules,
    /// The latest GVT that this worker has been told.
    pub gvt: Position,
    /// So many more events may take the fast path before the kernel looks again at its policy, its
    /// halts, its speculation budget and the room in its history.
    pub fast_events: usize,
}

impl Timeline<'_> {
    #[inline]
    pub fn position_of(&self, record: &Record) -> Position {
        self.partition.header(record.event.slot).at
    }

    /// The object that the message in `slot` is for.
    pub fn receiver(&mut self, slot: Slot) -> ObjectKey {
        let Partition { objects, events, .. } = &mut self.partition;
        objects.receiver(&events.pool, slot, self.router.directory.get(events[slot].home).object)
    }

    /// Messages and states, current and saved.
    #[inline]
    pub fn items(&self) -> usize {
        self.partition.items() + self.history.snapshots.count
    }

    /// What this worker must have room for under a memory limit. A message that it has sent counts
    /// here and not at its receiver, so that taking in mail never needs room. The receiver gains
    /// that room when it frees the message.
    #[inline(always)]
    pub fn load(&self) -> Load {
        let held = self.history.snapshots.count as i64 + self.sends.outboxes.balance();
        self.partition.load() + Load::of(held, self.history.snapshots.bytes)
    }
}
