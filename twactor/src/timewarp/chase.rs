//! Ends a chase: a wrong message that goes round the workers, always ahead of its antimessage.
//!
//! Each worker on its way undoes the last round and runs the next, so its history stays short and no
//! speculation budget stops it. A chase shows as many rollbacks for antimessages with no commit in
//! between. The worker then holds its next event until GVT gets there. If that is the wrong message,
//! its antimessage comes first.

use crate::order::Time;

/// So many rollbacks in a row are taken for a chase. A false alarm costs one wait for GVT.
const ROLLBACKS: u32 = 64;

#[derive(Default)]
pub(super) struct ChaseDetector {
    /// The time and depth of the latest committed event.
    committed: (Time, u32),
    /// How often antimessages have caused a rollback since then.
    rollbacks: u32,
}

impl ChaseDetector {
    /// Counts a rollback for antimessages, given the latest event that has `committed` here.
    pub fn note_rollback(&mut self, committed: (Time, u32)) {
        let before = if committed == self.committed { self.rollbacks } else { 0 };
        *self = Self { committed, rollbacks: before.saturating_add(1) };
    }

    /// Whether the next event must wait for GVT.
    #[inline(always)]
    pub fn holds_next_event(&self) -> bool {
        self.rollbacks >= ROLLBACKS
    }

    /// Notes that GVT has reached the next event.
    pub fn release(&mut self) {
        self.rollbacks = 0;
    }
}
