//! What the hierarchical engines count.

use serde::Serialize;

/// The messages and rollbacks of hierarchical rollback, counted over all runs.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct HierarchyStats {
    /// DATA messages that carried events. Each carries all that may go on its link.
    pub data_messages: u64,
    /// NULL DATA messages, which undo a child's work.
    pub null_messages: u64,
    /// ACK messages.
    pub ack_messages: u64,
    /// TIME messages, up and down.
    pub time_messages: u64,
    /// How often two DATA messages crossed on a link.
    pub crossings: u64,
    /// Rollbacks of a processor, by how far they had spread: first those that a straggler caused,
    /// then those that followed from one across one link, and so on.
    pub rollbacks_by_distance: Vec<u64>,
    /// The events that each processor undid.
    pub rolled_back_by_processor: Vec<u64>,
}

impl HierarchyStats {
    pub(super) fn count_rollbacks(&mut self, distance: usize, count: u64) {
        let counts = &mut self.rollbacks_by_distance;
        counts.resize(counts.len().max(distance + 1), 0);
        counts[distance] += count;
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.data_messages += other.data_messages;
        self.null_messages += other.null_messages;
        self.ack_messages += other.ack_messages;
        self.time_messages += other.time_messages;
        self.crossings += other.crossings;
        for (distance, &count) in other.rollbacks_by_distance.iter().enumerate() {
            self.count_rollbacks(distance, count);
        }
    }
}
