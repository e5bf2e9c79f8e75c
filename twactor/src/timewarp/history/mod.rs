//! The history: the records of events that have run and may have to be undone.
//!
//! All records of a worker lie in one [`Ring`], in the order that they ran. Each links back to its
//! object's previous record, for rollback, and forward to the messages that it sent, for
//! cancellation. What takes its object back is an entry of the worker's [`UndoLog`], in the same
//! order. An undone record leaves a hole. Fossil collection moves the fronts of both, which for
//! most events touches neither the object, nor the message, nor the entry.
//!
//! Where states are not saved before every event, a [coast log](coast_log) keeps the committed
//! events since the latest save.

mod coast_log;
pub(super) mod record;
mod retirements;
mod ring;
mod snapshots;

use std::mem;

use slab::Slab;

pub(super) use self::coast_log::Base;
use self::coast_log::CoastLogs;
use self::record::{Act, CausalLink, Extras, Holds, Record};
use self::retirements::Retirements;
use self::ring::{Ring, numbers};
use self::snapshots::Snapshots;
use crate::order::Time;
use crate::partition::{Committed, QueueEntry};
use crate::runtime::{Arena, Effect, ObjectMut};
use crate::store::{
    HistoryMeta, LogPlace, Logged, MessageHeader, ObjectKey, Pool, Span, UndoLog, prefetch,
};

/// What an event and its saved state count against the speculation budget.
pub(super) const USUAL_WEIGHT: u32 = 2;

#[derive(Default)]
pub(super) struct History {
    pub records: Ring<Record>,
    /// The links of all records, in the same order.
    pub links: Ring<CausalLink>,
    /// Only this module names its entries, each by the place in its record.
    pub log: UndoLog,
    pub extras: Slab<Extras>,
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
    pub retirements: Retirements,
    /// The effects of collected records, until the engine takes them.
    pub committed: Vec<Committed>,
}

impl History {
    /// Makes room for one more record.
    #[inline(always)]
    pub fn make_room(&mut self, arena: &mut Arena) {
        if self.records.is_full() {
            self.compact_if_sparse(arena);
            self.records.make_room();
        }
    }

    /// Appends the record of an event that is about to run on `object`, and gives its number. The
    /// record is a usual one, until [`Self::complete`] says otherwise. There must be room for it.
    #[inline(always)]
    pub fn append(
        &mut self,
        event: QueueEntry,
        header: &MessageHeader,
        object: &mut ObjectMut<'_>,
    ) -> u32 {
        let (id, meta, mut holds) = (self.records.back, object.shared().meta(), Holds::ENTRY);
        holds.set(Holds::ARGUMENTS, header.handler().needs_drop());
        self.frontier = self.frontier.max(event.time);
        let (place, first_link) = (self.log.back(), self.links.back);
        // Field by field, since a whole record would be built on the stack and read back too soon.
        let record = self.records.extend();
        record.core.clone_from(object.shared().core());
        (record.event, record.depth, record.weight) = (event, header.at.depth(), USUAL_WEIGHT);
        (record.act, record.holds, record.unsaved, record.lifecycle) =
            (Act::Ran, holds, meta.unsaved, None);
        (record.place, record.previous, record.first_link) = (place, meta.latest, first_link);
        // A store that misses the cache holds up all later ones.
        let soon = std::ptr::from_ref(record).wrapping_add(4).cast::<[u8; 64]>();
        (0..2).for_each(|line| prefetch(soon.wrapping_add(line)));
        object.meta_mut().latest = id;
        id
    }

    /// Counts the newest record, which is a usual one, in a history that does not count bytes.
    #[inline(always)]
    pub fn complete_usual(&mut self) {
        self.weight += USUAL_WEIGHT as usize;
        self.snapshots.count += 1;
        self.snapshots.taken += 1;
    }

    /// Counts the newest record, which saves nothing. Either its object, whose `meta` this is, is
    /// between two saves, or its handler only reads.
    #[inline(always)]
    pub fn complete_unsaved(&mut self, id: u32, meta: &mut HistoryMeta) {
        let record = &mut self.records[id];
        self.weight += USUAL_WEIGHT as usize;
        record.holds.set(Holds::ENTRY, false);
        if meta.unsaved == 0 {
            record.act = Act::Read;
        } else {
            record.holds.set(Holds::COASTING, true);
            meta.unsaved += 1;
            self.coast_logs.prefetch(record.event.object);
        }
    }

    /// Counts the newest record, with this `weight` before its links. Its event may have added an
    /// entry to the undo log.
    #[inline]
    pub fn complete(&mut self, id: u32, weight: u32, logged: Logged) {
        let Self { records, log, snapshots, .. } = self;
        let record = &mut records[id];
        let has_entry = log.back() != record.place;
        record.weight = weight;
        self.weight += weight as usize;
        record.holds.set(Holds::ENTRY, has_entry);
        let ends_coasting = record.unsaved > 0 && !record.holds.contains(Holds::COASTING);
        record.holds.set(
            Holds::UNUSUAL,
            record.act != Act::Read && (record.act != Act::Ran || ends_coasting),
        );
        if has_entry {
            record.holds.set(Holds::ENTRY_TO_DROP, logged.contains(Logged::NEEDS_CARE));
            // SAFETY: the entry has just been added there.
            snapshots.add(|| unsafe { (*log.entry(record.place)).bytes } as usize);
        }
    }

    /// Adds a link to the newest record.
    #[inline(always)]
    pub fn link(&mut self, id: u32, link: CausalLink, needs_commit: bool) {
        if needs_commit {
            self.records[id].holds.set(Holds::LINKS_TO_COMMIT, true);
        }
        self.weight += 1;
        self.links.push(link);
    }

    /// The first link and the first entry of the record `id`, which may be the next to be appended.
    #[inline(always)]
    fn starts(&self, id: u32) -> (u32, LogPlace) {
        if id == self.records.back {
            (self.links.back, self.log.back())
        } else {
            (self[id].first_link, self[id].place)
        }
    }

    /// How many links the records from `first` up to `end` have.
    #[inline(always)]
    pub fn count_links(&self, first: u32, end: u32) -> u32 {
        self.starts(end).0.wrapping_sub(self.starts(first).0)
    }

    /// The messages that the event of a record sent or cancelled, in order.
    #[inline]
    pub fn links_of(&self, id: u32) -> impl Iterator<Item = CausalLink> {
        numbers(self[id].first_link, self.count_links(id, id.wrapping_add(1)))
            .map(|number| self.links[number])
    }

    #[inline]
    fn entries_of(&self, id: u32) -> Span {
        self[id].place..self.starts(id.wrapping_add(1)).1
    }

    pub fn extras_of(&mut self, id: u32) -> &mut Extras {
        let record = &mut self.records[id];
        if !record.holds.contains(Holds::EXTRAS) {
            record.extras = self.extras.insert(Extras::default()) as u32;
            record.holds.set(Holds::EXTRAS, true);
        }
        &mut self.extras[record.extras as usize]
    }

    /// Whether a record has a snapshot to coast forward from.
    pub fn has_snapshot(&self, record: &Record) -> bool {
        record.holds.contains(Holds::EXTRAS)
            && self.extras[record.extras as usize].snapshot.is_some()
    }

    /// Whether undoing a record restores its object's state.
    pub fn has_saved(&self, record: &Record) -> bool {
        record.holds.contains(Holds::ENTRY) || self.has_snapshot(record)
    }

    /// Takes `object` back by the entries of its latest record, and its message's arguments too.
    pub fn undo_entries(&mut self, id: u32, object: &mut ObjectMut<'_>, pool: &mut Pool) {
        let Some(mut span) = self.take_entries(id) else { return };
        // SAFETY: a record's entries are released only after the record.
        unsafe {
            if self[id].holds.contains(Holds::LENT_ARGUMENTS) {
                pool.take_args_back(self[id].event.slot, &mut self.log, &mut span);
            }
            if span.start != span.end {
                self.log.undo(span, object.for_rollback());
            }
        }
    }

    /// Lets go of the entries of a record that has committed.
    #[inline]
    pub fn commit_entries(&mut self, id: u32) {
        if let Some(span) = self.take_entries(id)
            && self.records[id].holds.contains(Holds::ENTRY_TO_DROP)
        {
            // SAFETY: as in `undo_entries`.
            unsafe { self.log.discard(span) };
        }
    }

    #[inline]
    fn take_entries(&mut self, id: u32) -> Option<Span> {
        let Record { holds, place, .. } = &mut self.records[id];
        if !holds.contains(Holds::ENTRY) {
            return None;
        }
        holds.set(Holds::ENTRY, false);
        // SAFETY: as in `undo_entries`. Where bytes are counted, no arguments are lent.
        self.snapshots.remove(|| unsafe { (*self.log.entry(*place)).bytes } as usize);
        Some(self.entries_of(id))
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

    /// Takes a record out of the running totals, as it commits or is undone. It becomes a hole.
    #[inline]
    pub fn discharge(&mut self, id: u32) {
        self.weight -= (self[id].weight + self.count_links(id, id.wrapping_add(1))) as usize;
        let record = &mut self.records[id];
        record.act = Act::Gone;
        record.holds.set(Holds::UNUSUAL, true);
        self.holes += 1;
    }

    #[inline]
    pub fn has_extras(&self, id: u32) -> bool {
        self.records[id].holds.contains(Holds::EXTRAS)
    }

    /// Takes the extras of a record that has been discharged. Its snapshot is still counted.
    pub fn take_extras(&mut self, id: u32) -> Option<Extras> {
        let extras =
            self.has_extras(id).then(|| self.extras.remove(self.records[id].extras as usize))?;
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
        self.extras_of(id).effects = effects;
    }

    /// Lets go of the records before `front`, all of which have been collected.
    pub fn drop_before(&mut self, front: u32) {
        let place;
        (self.records.front, (self.links.front, place)) = (front, self.starts(front));
        // SAFETY: a record's place is where the next entry lies, or else the back.
        unsafe { self.log.release_before(place) };
        if front == self.records.back {
            self.frontier = Time::ZERO;
        }
    }

    /// Closes up the holes if they are most of the history. That renumbers the records.
    #[inline(never)]
    pub fn compact_if_sparse(&mut self, arena: &mut Arena) {
        if self.holes <= self.records.len() / 2 {
            return;
        }
        let (mut back, mut links_back) = (self.records.front, self.links.front);
        let mut log = UndoLog::default();
        for id in self.records.numbers() {
            let (entries, link_count) =
                (self.entries_of(id), self.count_links(id, id.wrapping_add(1)));
            let record = &mut self.records[id];
            if record.act == Act::Gone {
                continue;
            }
            record.place = log.back();
            // SAFETY: as in `undo_entries`.
            unsafe { self.log.move_to(entries, &mut log) };
            let mut object = arena.get_mut(record.event.object);
            let meta = object.meta_mut();
            record.previous = meta.latest;
            meta.latest = back;
            for link in numbers(mem::replace(&mut record.first_link, links_back), link_count) {
                self.links[links_back] = self.links[link];
                links_back = links_back.wrapping_add(1);
            }
            self.records.swap(back, id);
            back = back.wrapping_add(1);
        }
        (self.records.back, self.links.back, self.log, self.holes) = (back, links_back, log, 0);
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
