//! Calls of `cx.cancel` that have run and have not committed.
//!
//! These are the ones that could not be
//! [carried out directly](crate::partition::Events::retract_directly). A rollback may take such a
//! retraction back. So its event stays in the pending set, and is skipped if its turn comes. Only
//! when the retraction commits is the event dropped.

use std::collections::HashMap;

use foldhash::fast::FixedState;

use crate::store::{Identity, MessageHeader, ObjectKey, Retraction};

const BUCKETS: usize = 1024;

pub(super) struct PendingRetractions {
    /// For each retracted event, how many retractions name it. The receiver's key tells apart two
    /// places with one id, of which a process that is started again elsewhere has one each.
    events: HashMap<(ObjectKey, Identity), u32, FixedState>,
    /// How many there are for each bucket of receivers, which spares most events a look-up.
    receivers: Box<[u32; BUCKETS]>,
}

impl Default for PendingRetractions {
    fn default() -> Self {
        Self { events: HashMap::default(), receivers: Box::new([0; BUCKETS]) }
    }
}

impl PendingRetractions {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    /// Whether an event of this receiver might have to be skipped.
    #[inline(always)]
    pub fn may_cover(&self, receiver: ObjectKey) -> bool {
        !self.is_empty() && self.receivers[receiver.dense_index() % BUCKETS] != 0
    }

    /// Whether the event with this header must be skipped.
    #[inline]
    pub fn covers(&self, header: &MessageHeader, receiver: ObjectKey) -> bool {
        self.may_cover(receiver) && self.events.contains_key(&(receiver, header.identity()))
    }

    pub fn add(&mut self, retraction: &Retraction, receiver: ObjectKey) {
        self.receivers[receiver.dense_index() % BUCKETS] += 1;
        *self.events.entry((receiver, retraction.identity())).or_default() += 1;
    }

    /// Forgets a retraction that has committed or been undone.
    pub fn remove(&mut self, retraction: &Retraction, receiver: ObjectKey) {
        self.receivers[receiver.dense_index() % BUCKETS] -= 1;
        let event = (receiver, retraction.identity());
        let count = self.events.get_mut(&event).expect("a retraction is added when it runs");
        *count -= 1;
        if *count == 0 {
            self.events.remove(&event);
        }
    }
}
