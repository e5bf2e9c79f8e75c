//! The queue of pending events. It is a ladder queue: a priority queue that sorts only what is
//! about to run.
//!
//! A [`Rung`] divides a span of time into buckets, and a push files its [`QueueEntry`] in one of
//! them, unsorted. When a bucket's turn comes, the [`Sorter`] sorts it, or, if it is large, it is
//! spread over a finer rung. Each rung is sized from the entries that it is built for, so the queue
//! follows a model's time scale by itself. Push and pop take constant amortised time while times
//! differ, and logarithmic time among equal ones.
//!
//! Events without delay mostly go past all this, in the [`Lane`].
//!
//! An entry holds only the time of its event's position. The queue never reads a message: the
//! caller passes in a [`Ties`] function, which looks up the rest of the position when two times are
//! equal. Nor does the queue know of cancellation. Its owner skips the entries of events that are
//! gone.

mod lane;
pub(super) mod rung;
mod sort;

use std::mem;

use self::lane::Lane;
use self::rung::{QueueEntry, Rung, Spare, Ties, span};
use self::sort::{SORT_LIMIT, Sorter};
use crate::order::Time;
use crate::store::{ObjectKey, Slot};

/// Up to this many entries need no rung.
const FEW: usize = 48;
/// With this many rungs, a bucket is sorted however large it is.
const MAX_RUNGS: usize = 8;

/// The ladder queue.
///
/// Its *front* is `run` and `late`, which precede everything in the rungs. Each rung's entries
/// precede those of the coarser rungs before it. The times in `lane` are earlier than all others,
/// and no rung would take them.
#[derive(Default)]
pub(super) struct Queue {
    lane: Lane,
    /// The current bucket, sorted. Entries before `cursor` have been popped.
    run: Vec<QueueEntry>,
    cursor: usize,
    /// A binary min-heap of the entries that were pushed when no rung had a bucket left for them.
    late: Vec<QueueEntry>,
    /// From coarse to fine. Each subdivides the latest bucket taken from the one before.
    rungs: Vec<Rung>,
    len: usize,
    spare: Spare,
    sorter: Sorter,
}

impl Queue {
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn push(&mut self, entry: QueueEntry, ties: impl Ties) {
        self.len += 1;
        if !self.rungs.first_mut().is_some_and(|rung| rung.offer(entry)) {
            self.push_near(entry.time, entry.slot, entry.object, ties);
        }
    }

    /// As [`Self::push`], for an entry that is likely to be among the next.
    #[inline(always)]
    pub fn push_soon(&mut self, entry: QueueEntry, ties: impl Ties) {
        let fits = match self.lane.last() {
            None => self.is_before_front(entry.time),
            Some(last) => {
                last.time == entry.time && !self.lane.is_full() && last.precedes(&entry, ties)
            }
        };
        if fits {
            self.len += 1;
            self.lane.push(entry);
        } else {
            self.push(entry, ties);
        }
    }

    /// Whether `time` is known to be earlier than all entries outside the lane.
    #[inline(always)]
    fn is_before_front(&self, time: Time) -> bool {
        match (self.run.get(self.cursor), self.late.first()) {
            (Some(run), Some(late)) => time < run.time && time < late.time,
            (Some(only), None) | (None, Some(only)) => time < only.time,
            (None, None) => self.rungs.is_empty(),
        }
    }

    /// Whether the next entry has come by the lane, and so [`Self::ahead`] shows nothing new.
    #[inline(always)]
    pub fn is_in_lane(&self) -> bool {
        !self.lane.is_empty()
    }

    #[inline(always)]
    pub fn peek(&mut self, ties: impl Ties) -> Option<QueueEntry> {
        let first = if !self.lane.is_empty() {
            self.lane.first()?
        } else if self.cursor < self.run.len() && self.late.is_empty() {
            &self.run[self.cursor]
        } else {
            self.peek_further(ties)?
        };
        // Field by field, as an entry without delay has just been written. One wide read would have
        // to wait for those writes to reach the cache, behind all earlier ones that have missed it.
        Some(QueueEntry { time: first.time, slot: first.slot, object: first.object })
    }

    /// The slow path of [`Self::peek`], for when `run` is used up or `late` has entries.
    #[inline]
    fn peek_further(&mut self, ties: impl Ties) -> Option<&QueueEntry> {
        if self.cursor == self.run.len() && self.late.is_empty() {
            self.refill(ties);
        }
        match (self.run.get(self.cursor), self.late.first()) {
            (Some(run), Some(late)) if late.precedes(run, ties) => Some(late),
            (run, late) => run.or(late),
        }
    }

    /// Removes the entry that [`Self::peek`] just gave.
    #[inline(always)]
    pub fn pop(&mut self, first: QueueEntry, ties: impl Ties) {
        self.len -= 1;
        if !self.lane.is_empty() {
            self.lane.pop();
        } else if self.late.first().is_none_or(|entry| entry.slot != first.slot) {
            self.cursor += 1;
        } else {
            self.pop_late(ties);
        }
    }

    /// An entry that will probably be first after `distance` more pops.
    #[inline]
    pub fn ahead(&self, distance: usize) -> Option<&QueueEntry> {
        self.run.get(self.cursor + distance)
    }

    /// Whether a bucket has just been sorted, so that [`Self::ahead`] has shown none of its entries.
    #[inline(always)]
    pub fn is_bucket_new(&self) -> bool {
        self.cursor == 0 && !self.run.is_empty()
    }

    /// All entries of this time, among others.
    pub fn around(&self, time: Time) -> impl DoubleEndedIterator<Item = &QueueEntry> {
        let lists = match self.rungs.iter().find_map(|rung| rung.bucket_for(time)) {
            Some(bucket) => [bucket, &[]],
            None => {
                let run = &self.run[self.cursor..];
                let run = &run[run.partition_point(|entry| entry.time < time)..];
                [&run[..run.partition_point(|entry| entry.time == time)], &self.late]
            }
        };
        self.lane.iter().chain(lists.into_iter().flatten())
    }

    /// Removes the entries that `keep` rejects. That breaks the heap, so call
    /// [`Self::restore_heap`] next.
    pub fn retain(&mut self, mut keep: impl FnMut(&QueueEntry) -> bool) {
        self.run.drain(..mem::take(&mut self.cursor));
        self.lane.empty_into(&mut self.late);
        let buckets = self.rungs.iter_mut().flat_map(Rung::buckets_mut);
        self.len = 0;
        for entries in buckets.chain([&mut self.run, &mut self.late]) {
            entries.retain(&mut keep);
            self.len += entries.len();
        }
    }

    /// Restores the heap after [`Self::retain`]. A sorted list is a valid heap.
    pub fn restore_heap(&mut self, ties: impl Ties) {
        self.late.sort_unstable_by(|a, b| a.order(b, ties));
    }

    /// Files an entry that the coarsest rung did not take in a finer one, or else in the heap.
    ///
    /// The entry is passed as its fields. Otherwise every push would first put it together in
    /// memory.
    #[inline(never)]
    fn push_near(&mut self, time: Time, slot: Slot, object: ObjectKey, ties: impl Ties) {
        let entry = QueueEntry { time, slot, object };
        if self.lane.last().is_some_and(|last| time <= last.time) {
            if !self.lane.is_full() {
                return self.lane.insert(entry, |other| entry.precedes(other, ties));
            }
            self.lane.empty_into(&mut self.late);
            self.restore_heap(ties);
        } else if self.rungs.iter_mut().skip(1).any(|rung| rung.offer(entry)) {
            return;
        }
        let mut place = self.late.len();
        self.late.push(entry);
        while place > 0 && entry.precedes(&self.late[(place - 1) / 2], ties) {
            self.late[place] = self.late[(place - 1) / 2];
            place = (place - 1) / 2;
        }
        self.late[place] = entry;
        // A large heap shows that the current bucket is too wide for what the model does now.
        if self.late.len() > FEW.max(self.run.len() - self.cursor) {
            let entries = self.take_front();
            self.settle(entries, FEW, self.rungs.is_empty(), ties);
        }
    }

    fn pop_late(&mut self, ties: impl Ties) {
        let Some(moved) = self.late.pop().filter(|_| !self.late.is_empty()) else { return };
        let (heap, mut place) = (&mut self.late[..], 0);
        while let Some(left) = heap.get(2 * place + 1) {
            let right_first =
                heap.get(2 * place + 2).is_some_and(|right| right.precedes(left, ties));
            let child = 2 * place + 1 + usize::from(right_first);
            if !heap[child].precedes(&moved, ties) {
                break;
            }
            heap[place] = heap[child];
            place = child;
        }
        heap[place] = moved;
    }

    /// Takes all that is left in the lane and the front, in no order.
    fn take_front(&mut self) -> Vec<QueueEntry> {
        let mut entries = self.spare.buckets.pop().unwrap_or_default();
        entries.extend(self.run.drain(..).skip(mem::take(&mut self.cursor)));
        entries.append(&mut self.late);
        self.lane.empty_into(&mut entries);
        entries
    }

    /// Takes buckets from the finest rung until `run` has entries, or no rung is left.
    #[inline(never)]
    fn refill(&mut self, ties: impl Ties) {
        while self.cursor == self.run.len()
            && let Some(rung) = self.rungs.last_mut()
        {
            let bucket = rung.take_bucket();
            if rung.is_spent() {
                // This is the rung's last bucket. It has no upper end, so new pushes will land
                // among its entries.
                self.spare.shells.extend(self.rungs.pop().map(Rung::into_shell));
                self.settle(bucket, FEW, true, ties);
            } else {
                self.settle(bucket, SORT_LIMIT, false, ties);
            }
        }
    }

    /// Puts `entries` ahead of all others. At most `few` are sorted into `run`, and more are spread
    /// over a new rung if that is possible.
    ///
    /// Entries that all have one time get a rung only if `open_ended`. It keeps pushes for later
    /// times out of the heap.
    fn settle(&mut self, entries: Vec<QueueEntry>, few: usize, open_ended: bool, ties: impl Ties) {
        let may_spread = entries.len() > few && self.rungs.len() < MAX_RUNGS;
        match may_spread.then(|| span(&entries)) {
            Some((earliest, latest)) if earliest < latest || open_ended => {
                let mut rung = Rung::for_entries(&entries, earliest, &mut self.spare);
                entries.iter().for_each(|&entry| _ = rung.offer(entry));
                self.rungs.push(rung);
            }
            _ => {
                self.sorter.sort_into(&mut self.run, &entries, ties);
                self.cursor = 0;
            }
        }
        self.spare.keep(entries);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::prelude::*;
    use rand::rngs::Xoshiro256PlusPlus;

    use super::*;

    type Shape = fn(&mut Xoshiro256PlusPlus, f64, usize) -> f64;

    /// The time of a new entry, from the time and the count of the latest pop.
    const SHAPES: [Shape; 10] = [
        |rng, now, _| if rng.random_bool(0.6) { now } else { now + rng.random::<f64>() },
        |rng, now, _| now - rng.random::<f64>().ln(),
        |_, now, _| now,
        |rng, now, _| now + f64::from(rng.random_range(0..3)),
        |rng, now, _| now + if rng.random_bool(0.02) { 1e12 } else { rng.random() },
        |rng, now, _| if rng.random_bool(0.6) { f64::INFINITY } else { now + rng.random::<f64>() },
        |rng, now, pops| now + rng.random::<f64>() * [1e6, 1e-6, 1.0][pops / 3000 % 3],
        |rng, now, _| (now + rng.random_range(-1.0..2.0)).max(0.0),
        |rng, _, _| f64::from_bits(rng.random_range(0..4)),
        |rng, now, _| now + 2f64.powi(rng.random_range(-60..60)),
    ];

    #[test]
    fn pops_in_the_order_of_a_sorted_set() {
        for (seed, shape) in SHAPES.iter().enumerate() {
            for size in [3, 70, 5000] {
                let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed as u64);
                let (mut queue, mut oracle) = (Queue::default(), BTreeSet::new());
                let (mut now, mut orders) = (0.0, Vec::new());
                for pops in 0..20_000 {
                    let pushes = if pops == 0 { size } else { rng.random_range(0..3) };
                    for _ in 0..pushes * usize::from(pops < 12_000) {
                        let time = Time::new(shape(&mut rng, now, pops));
                        let slot = orders.len() as Slot;
                        // Words that differ in a few bits, and in more than a sort key holds.
                        let narrow = rng.random_range(0..2) << 40;
                        let wide = [0, 1, 1 << 63][rng.random_range(0..=seed % 3)];
                        let order = [time.bits(), narrow, wide, 7, slot.reverse_bits().into()];
                        orders.push(order);
                        oracle.insert((order, slot));
                        let entry = QueueEntry { time, slot, object: Default::default() };
                        if rng.random_bool(0.7) {
                            queue.push_soon(entry, |slot| orders[slot as usize]);
                        } else {
                            queue.push(entry, |slot| orders[slot as usize]);
                        }
                    }
                    let ties = |slot: Slot| orders[slot as usize];
                    let first = queue.peek(ties);
                    assert_eq!(first.map(|e| (ties(e.slot), e.slot)), oracle.pop_first());
                    if let Some(first) = first {
                        queue.pop(first, ties);
                        now = first.time.get().min(1e300);
                    }
                    if pops % 1000 == 999 {
                        queue.retain(|entry| entry.slot % 7 != 0);
                        queue.restore_heap(ties);
                        oracle.retain(|(_, slot)| slot % 7 != 0);
                    }
                    assert_eq!(queue.len(), oracle.len());
                    if let Some((order, slot)) =
                        oracle.iter().nth(pops % 60).filter(|_| pops % 7 == 0)
                    {
                        let time = Time::new(f64::from_bits(order[0]));
                        assert!(queue.around(time).any(|e| e.slot == *slot));
                    }
                }
            }
        }
    }
}
