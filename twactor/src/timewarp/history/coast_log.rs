//! What is kept of committed events for coasting forward.
//!
//! An object that does not save its state before every event needs its latest saved state and the
//! events since, even after GVT has passed them. Its coast log takes them over from the records.

use std::mem;

use smallvec::SmallVec;

use super::record::{Holds, Record};
use super::snapshots::Snapshots;
use crate::partition::Events;
use crate::store::{Core, ObjectKey, OwnedSnapshot, Recycled, Slot, prefetch, reserve_large};

/// The object before the first event of a coast log.
pub(crate) struct Base {
    pub core: Core,
    pub snapshot: OwnedSnapshot,
}

/// One object's committed events since its state was saved, in order.
#[derive(Default)]
#[repr(align(64))]
pub(crate) struct CoastLog {
    pub events: SmallVec<[Slot; 10]>,
    pub base: Option<Recycled<Base>>,
    /// Some event has something to drop. If none has, releasing them need not read them.
    needs_drop: bool,
    /// It is among [`CoastLogs::owners`].
    is_listed: bool,
}

impl CoastLog {
    /// Takes over the event of a record that has committed, and its snapshot if it has one.
    #[inline]
    pub fn extend(&mut self, record: &Record, snapshot: Option<OwnedSnapshot>) {
        if let Some(snapshot) = snapshot {
            debug_assert!(
                self.events.is_empty(),
                "these would be coasted through from a later state"
            );
            self.base = Some(Recycled::new(Base { core: record.core.clone(), snapshot }));
        }
        self.events.push(record.event.slot);
        self.needs_drop |= record.holds.contains(Holds::ARGUMENTS);
    }

    pub fn clear(&mut self, events: &mut Events, snapshots: &mut Snapshots) {
        if mem::take(&mut self.needs_drop) {
            self.events.iter().for_each(|&slot| events.release(slot));
        } else {
            self.events.iter().for_each(|&slot| events.pool.free(slot));
        }
        self.events.clear();
        if let Some(base) = self.base.take() {
            snapshots.remove(|| base.snapshot.bytes());
        }
    }
}

/// A coast log for each object. A table by key, unlike a hash map, can be prefetched.
#[derive(Default)]
pub(crate) struct CoastLogs {
    table: Vec<CoastLog>,
    /// The objects whose coast logs have been used.
    owners: Vec<ObjectKey>,
}

impl CoastLogs {
    #[inline(always)]
    pub fn prefetch(&self, object: ObjectKey) {
        prefetch(self.table.as_ptr().wrapping_add(object.dense_index()));
    }

    #[inline]
    pub fn of(&mut self, object: ObjectKey) -> &mut CoastLog {
        if self.table.get(object.dense_index()).is_none_or(|coast_log| !coast_log.is_listed) {
            self.add(object);
        }
        &mut self.table[object.dense_index()]
    }

    pub fn owners(&self) -> Vec<ObjectKey> {
        self.owners.clone()
    }

    #[cold]
    fn add(&mut self, object: ObjectKey) {
        let more = (object.dense_index() + 1).saturating_sub(self.table.len());
        reserve_large(&mut self.table, more);
        self.table.extend((0..more).map(|_| CoastLog::default()));
        self.table[object.dense_index()].is_listed = true;
        self.owners.push(object);
    }
}
