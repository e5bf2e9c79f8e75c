//! The history: the records of events that have run and may have to be undone.
//!
//! All records of a worker lie in one [`Ring`], in the order that they ran. Each links back to its
//! object's previous record, for rollback, and forward to the messages that it sent, for
//! cancellation. An undone record leaves a hole. Fossil collection moves the front of the ring,
//! which for most events touches neither the object nor the message.
//!
//! Where states are not saved before every event, a [coast log](coast_log) keeps the committed
//! events since the latest save.

mod coast_log;
pub(super) mod record;
mod ring;
mod snapshots;

use self::coast_log::CoastLogs;
use self::record::{Act, CausalLink, Extras, Record};
use self::ring::{Ring, numbers};
use self::snapshots::Snapshots;
use crate::order::Time;
use crate::partition::{Committed, QueueEntry};
use crate::runtime::{Arena, Effect};
use crate::store::{ObjectKey, prefetch};

#[derive(Default)]
pub(super) struct History {
    pub records: Ring<Record>,
    /// The links of all records, in the same order.
    pub links: Ring<CausalLink>,
    /// How many records are [gone](Act::Gone) and still lie in the ring.
    pub holes: u32,
    /// The sum of the records' weights, which the speculation budget bounds.
    pub weight: usize,
    /// No record is later than this.
    pub frontier: Time,
    /// How many records hold effects.
    pub with_effects: usize,
    pub snapshots: Snapshots,
    /// How many records were left after the latest collection of all fossils.
    pub survivors: u32,
    pub coast_logs: CoastLogs,
    /// How many events have ever been coasted through, for the predictor.
    pub coasted: u64,
    /// The effects of collected records, until the engine takes them.
    pub committed: Vec<Committed>,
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
        (record.first_link, record.link_count) = (self.links.back, 0);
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
        let extras = record.take_extras()?;
        self.snapshots.count -= extras.retained;
        self.with_effects -= usize::from(!extras.effects.is_empty());
        Some(extras)
    }

    /// Keeps the `effects` of the record `id` until it commits.
    pub fn hold_effects(&mut self, id: u32, effects: Vec<Effect>) {
        let (record, weight) =
            (&mut self.records[id], effects.iter().map(Effect::weight).sum::<usize>());
        self.weight += weight;
        self.with_effects += usize::from(!effects.is_empty());
        record.weight += weight as u32;
        record.extras().effects = effects;
    }

    /// Lets go of the records before `front`, all of which have been collected.
    pub fn drop_before(&mut self, front: u32) {
        self.records.front = front;
        if front == self.records.back {
            (self.links.front, self.frontier) = (self.links.back, Time::ZERO);
        } else {
            self.links.front = self.records[front].first_link;
        }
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
            for link in
                numbers(std::mem::replace(&mut record.first_link, links_back), record.link_count)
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
