//! The records of events that have run and may have to be undone.
//!
//! Each record links back to its object's previous one, for rollback, and forward to the events
//! that it caused, for direct cancellation. The records of a whole worker lie in the order that
//! they ran, which is nearly the order of their times. So fossil collection is a walk from the
//! front, which for most events touches neither the object nor the message.

use super::coast_log::CoastLogs;
use super::mail::outboxes::MessageId;
use super::ring::{Ring, numbers};
use crate::order::Time;
use crate::partition::QueueEntry;
use crate::runtime::{Arena, ClockChange, Effect};
use crate::store::{Core, Lifecycle, ObjectKey, Retraction, Saved, Slot, prefetch};

/// A link to an event that a record's event caused.
#[derive(Clone, Copy)]
pub(super) enum CausalLink {
    Local(Slot),
    Remote(MessageId),
}

impl Default for CausalLink {
    fn default() -> Self {
        Self::Local(0)
    }
}

/// What became of an event.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Act {
    Ran,
    /// It ran a handler that cannot change the state.
    Read,
    /// It had been cancelled, and was passed over.
    Skipped,
    /// It was a request to cancel another.
    Retracted,
    /// It was undone or collected. The record is only a hole.
    #[default]
    Gone,
}

/// The parts of a record that few events need.
#[derive(Default)]
pub(super) struct Extras {
    pub effects: Vec<Effect>,
    /// The other members of a simultaneous set.
    pub others: Vec<Slot>,
    pub retraction: Option<Retraction>,
    pub clock_changes: Vec<ClockChange>,
    /// Items that the object let go of, and that are kept in case the event is undone.
    pub retained: usize,
}

/// Collecting a simple record reads only its first cache line.
#[derive(Default)]
#[repr(C, align(64))]
pub(super) struct Record {
    pub event: QueueEntry,
    pub depth: u32,
    /// The object's record before this one, if that is still there.
    pub previous: u32,
    pub first_link: u32,
    pub links: u32,
    /// What the record counts against the kernel's allowance.
    pub weight: u32,
    pub act: Act,
    /// It ran, holds a snapshot that serves no other, and has nothing to drop or recycle.
    pub is_simple: bool,
    /// How many changes back the state was saved.
    pub unsaved: u8,
    /// No later record will coast forward through this one.
    pub closes: bool,
    /// Freeing the slot of its message is not enough.
    pub needs_release: bool,
    /// The object's life before the event, if the event changed it.
    pub lifecycle: Option<Lifecycle>,
    pub extras: Option<Box<Extras>>,
    /// The object's core before the event.
    pub core: Core,
    pub saved: Saved,
}

const _: () = assert!(size_of::<Record>() <= 3 * 64);

impl Record {
    pub fn extras(&mut self) -> &mut Extras {
        self.is_simple = false;
        self.extras.get_or_insert_default()
    }
}

/// Counts the saved states, and what else is kept of objects.
#[derive(Default)]
pub(super) struct Snapshots {
    pub count: usize,
    /// All that there have been.
    pub taken: u64,
    pub bytes: usize,
    pub counts_bytes: bool,
}

impl Snapshots {
    #[inline(always)]
    pub fn add(&mut self, saved: &Saved) {
        self.count += usize::from(saved.is_some());
        self.taken += u64::from(saved.is_some());
        if self.counts_bytes {
            self.bytes += saved.bytes();
        }
    }

    #[inline]
    pub fn remove(&mut self, saved: &Saved) {
        self.count -= usize::from(saved.is_some());
        if self.counts_bytes {
            self.bytes -= saved.bytes();
        }
    }
}

#[derive(Default)]
pub(super) struct History {
    pub records: Ring<Record>,
    pub links: Ring<CausalLink>,
    /// Records that are gone.
    pub holes: u32,
    /// The sum of the records' weights.
    pub weight: usize,
    /// No record is later than this.
    pub frontier: Time,
    /// How many records hold effects.
    pub with_effects: usize,
    pub snapshots: Snapshots,
    /// The records that were left after the latest look at all of them.
    pub survivors: u32,
    pub coast_logs: CoastLogs,
}

impl History {
    /// Appends a record for an event that is about to happen, and gives its number. It has no
    /// links, extras or snapshot yet, and the caller fills in the rest.
    #[inline(always)]
    pub fn append(&mut self, event: QueueEntry, arena: &mut Arena) -> u32 {
        if self.records.is_full() {
            self.compact_if_sparse(arena);
        }
        let id = self.records.extend();
        // A store that misses the cache holds up all later ones.
        let soon = std::ptr::from_ref(&self.records[id.wrapping_add(4)]).cast::<[u8; 64]>();
        (0..3).for_each(|line| prefetch(soon.wrapping_add(line)));
        self.frontier = self.frontier.max(event.time);
        let (record, mut object) = (&mut self.records[id], arena.get_mut(event.object));
        record.event = event;
        record.core.clone_from(object.shared().core());
        let meta = object.meta_mut();
        (record.previous, record.unsaved) = (meta.latest, meta.unsaved);
        meta.latest = id;
        (record.first_link, record.links) = (self.links.back, 0);
        record.lifecycle = None;
        record.saved.forget();
        id
    }

    /// The record `id`, if it is one of `object` and lies before the record `end`.
    ///
    /// A link to a record that has been collected is never cleared, which spares collection a visit
    /// to the object. Its number may be used again, but not for an earlier record of that object.
    #[inline]
    pub fn find(&self, object: ObjectKey, id: u32, end: u32) -> Option<&Record> {
        let record = self.records.has_before(id, end).then(|| &self.records[id]);
        record.filter(|record| record.event.object == object && record.act != Act::Gone)
    }

    /// Takes a record out of the running totals, as it commits or is undone, and gives its extras.
    #[inline]
    pub fn discharge(&mut self, id: u32) -> Option<Box<Extras>> {
        let record = &mut self.records[id];
        self.weight -= record.weight as usize;
        record.act = Act::Gone;
        self.holes += 1;
        let extras = record.extras.take()?;
        self.snapshots.count -= extras.retained;
        self.with_effects -= usize::from(!extras.effects.is_empty());
        Some(extras)
    }

    /// Closes up the holes if they are most of the history. That renumbers the records.
    #[inline(never)]
    pub fn compact_if_sparse(&mut self, arena: &mut Arena) {
        if self.holes <= self.records.len() / 2 {
            return;
        }
        let (mut back, mut links_back) = (self.records.front, self.links.front);
        for id in self.records.numbers() {
            let record = &mut self.records[id];
            if record.act == Act::Gone {
                continue;
            }
            let mut object = arena.get_mut(record.event.object);
            let meta = object.meta_mut();
            record.previous = meta.latest;
            meta.latest = back;
            for link in numbers(std::mem::replace(&mut record.first_link, links_back), record.links)
            {
                self.links[links_back] = self.links[link];
                links_back = links_back.wrapping_add(1);
            }
            self.records.swap(back, id);
            back = back.wrapping_add(1);
        }
        (self.records.back, self.links.back, self.holes) = (back, links_back, 0);
    }
}

impl std::ops::Index<u32> for History {
    type Output = Record;

    #[inline(always)]
    fn index(&self, id: u32) -> &Record {
        &self.records[id]
    }
}

impl std::ops::IndexMut<u32> for History {
    #[inline(always)]
    fn index_mut(&mut self, id: u32) -> &mut Record {
        &mut self.records[id]
    }
}
