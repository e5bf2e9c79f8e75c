//! The records of events that have run and may have to be undone.
//!
//! Each record links back to its object's previous one, for rollback, and forward to the events
//! that it caused, for direct cancellation. One log for the whole worker lists the uncommitted
//! records, so fossil collection never visits an idle object.

use smallvec::SmallVec;

use super::events::{Handle, Slot};
use super::mail::Ticket;
use crate::model::random::Stream;
use crate::model::{Core, Effect, Time, Withdrawal};

/// A link to an event that a record's event caused.
#[derive(Clone, Copy)]
pub(super) enum Sent {
    Local(Handle),
    Remote(Ticket),
}

/// What became of an event.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Act {
    Ran,
    /// It had been cancelled, and was passed over.
    Skipped,
    /// It was a request to cancel another.
    Withdrew,
    /// It was rolled back. The record only waits to be dropped from the log.
    Undone,
}

/// The parts of a record that few events need.
#[derive(Default)]
pub(super) struct Extras {
    pub effects: Vec<Effect>,
    /// The other members of a simultaneous set.
    pub others: Vec<Slot>,
    pub withdrawal: Option<Withdrawal>,
}

pub(super) struct Record {
    pub time: Time,
    pub slot: Slot,
    pub object: u32,
    /// The object's record before this one.
    pub previous: u32,
    /// What the record counts against the kernel's allowance.
    pub weight: u32,
    /// The state before the event, if it was saved.
    pub snapshot: Option<u32>,
    /// How many records back the state was saved.
    pub unsaved: u16,
    /// No later record will coast forward through this one.
    pub closes: bool,
    pub act: Act,
    pub extras: Option<Box<Extras>>,
    pub sent: SmallVec<[Sent; 2]>,
    /// The object's core before the event.
    pub core: Core,
}

impl Record {
    pub fn others(&self) -> &[Slot] {
        self.extras.as_ref().map_or(&[], |extras| &extras.others)
    }
}

#[derive(Default)]
pub(super) struct History {
    /// Reused in place, so that a record's list of links keeps its buffer.
    pub records: Vec<Record>,
    pub free: Vec<u32>,
    /// The uncommitted records, in the order that they ran.
    pub log: Vec<u32>,
    /// The sum of their weights.
    pub weight: usize,
    /// No uncommitted record is later than this.
    pub frontier: Option<Time>,
    /// How many of them hold effects.
    pub with_effects: usize,
    pub snapshots: usize,
}

impl History {
    /// Appends a record to the log, for the caller to fill in. It has no links and no extras.
    #[inline]
    pub fn append(&mut self, time: Time) -> u32 {
        let id = self.free.pop().unwrap_or_else(|| self.grow());
        self.log.push(id);
        self.frontier = self.frontier.max(Some(time));
        id
    }

    /// Takes a record out of the running totals, as it commits or is undone.
    #[inline]
    pub fn discharge(&mut self, id: u32) -> Vec<Effect> {
        let record = &mut self.records[id as usize];
        self.weight -= record.weight as usize;
        let Some(extras) = &mut record.extras else { return Vec::new() };
        self.with_effects -= usize::from(!extras.effects.is_empty());
        std::mem::take(&mut extras.effects)
    }

    /// Frees a record that is no longer in the log.
    #[inline]
    pub fn recycle(&mut self, id: u32) {
        let record = &mut self[id];
        record.extras = None;
        if record.sent.capacity() > 64 {
            record.sent = SmallVec::new();
        }
        record.sent.clear();
        self.free.push(id);
    }

    #[cold]
    fn grow(&mut self) -> u32 {
        self.records.push(Record {
            time: Time::ZERO,
            slot: 0,
            object: 0,
            previous: 0,
            weight: 0,
            snapshot: None,
            unsaved: 0,
            closes: true,
            act: Act::Undone,
            extras: None,
            sent: SmallVec::new(),
            core: Core::new(Stream::placeholder()),
        });
        self.records.len() as u32 - 1
    }
}

impl std::ops::Index<u32> for History {
    type Output = Record;

    #[inline]
    fn index(&self, id: u32) -> &Record {
        &self.records[id as usize]
    }
}

impl std::ops::IndexMut<u32> for History {
    #[inline]
    fn index_mut(&mut self, id: u32) -> &mut Record {
        &mut self.records[id as usize]
    }
}
