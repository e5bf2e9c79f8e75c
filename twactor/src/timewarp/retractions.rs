//! Calls of `cx.cancel` that have run and have not committed.
//!
//! A rollback may take such a retraction back. So its event stays in the pending set, and is
//! skipped if its turn comes. Only when the retraction commits is the event dropped.

use std::collections::HashMap;

use foldhash::fast::FixedState;

use crate::store::{EventFlags, Identity, MessageHeader, Retraction};

/// For each retracted event, how many retractions name it.
#[derive(Default)]
pub(super) struct PendingRetractions(HashMap<Identity, u32, FixedState>);

impl PendingRetractions {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether the event with this header must be skipped.
    #[inline]
    pub fn covers(&self, header: &MessageHeader) -> bool {
        header.flags.contains(EventFlags::INDEXED) && self.0.contains_key(&header.identity())
    }

    pub fn add(&mut self, retraction: &Retraction) {
        *self.0.entry(retraction.identity()).or_default() += 1;
    }

    /// Forgets a retraction that has committed or been undone.
    pub fn remove(&mut self, retraction: &Retraction) {
        let identity = retraction.identity();
        let count = self.0.get_mut(&identity).expect("a retraction is added when it runs");
        *count -= 1;
        if *count == 0 {
            self.0.remove(&identity);
        }
    }
}
