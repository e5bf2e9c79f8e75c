//! The lane: a few entries that precede all others, in order.
//!
//! An event without delay nearly always runs next, or behind a few others like it. The lane spares
//! such events the rungs and the heap.

use super::rung::QueueEntry;

const CAPACITY: usize = 16;

/// A ring of entries.
#[derive(Default)]
pub(super) struct Lane {
    entries: [QueueEntry; CAPACITY],
    /// Both count up, and wrap.
    front: usize,
    back: usize,
}

impl Lane {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.front == self.back
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.back.wrapping_sub(self.front) == CAPACITY
    }

    #[inline(always)]
    pub fn first(&self) -> Option<&QueueEntry> {
        (!self.is_empty()).then(|| &self.entries[self.front % CAPACITY])
    }

    #[inline(always)]
    pub fn last(&self) -> Option<&QueueEntry> {
        (!self.is_empty()).then(|| &self.entries[self.back.wrapping_sub(1) % CAPACITY])
    }

    /// There must be room.
    #[inline(always)]
    pub fn push(&mut self, entry: QueueEntry) {
        self.entries[self.back % CAPACITY] = entry;
        self.back = self.back.wrapping_add(1);
    }

    /// Adds an entry behind the last one that it does not precede. There must be room.
    pub fn insert(&mut self, entry: QueueEntry, precedes: impl Fn(&QueueEntry) -> bool) {
        let mut place = self.back;
        while place != self.front && precedes(&self.entries[place.wrapping_sub(1) % CAPACITY]) {
            self.entries[place % CAPACITY] = self.entries[place.wrapping_sub(1) % CAPACITY];
            place = place.wrapping_sub(1);
        }
        self.entries[place % CAPACITY] = entry;
        self.back = self.back.wrapping_add(1);
    }

    /// There must be an entry.
    #[inline(always)]
    pub fn pop(&mut self) {
        self.front = self.front.wrapping_add(1);
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &QueueEntry> {
        let places = 0..self.back.wrapping_sub(self.front);
        places.map(|place| &self.entries[self.front.wrapping_add(place) % CAPACITY])
    }

    /// Moves all entries to `others`.
    pub fn empty_into(&mut self, others: &mut Vec<QueueEntry>) {
        others.extend(self.iter());
        self.front = self.back;
    }
}
