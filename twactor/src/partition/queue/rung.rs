//! The parts of the ladder queue: its entries, and a rung, which is one level of buckets.

use std::cmp::Ordering;
use std::mem;

use crate::order::Time;
use crate::store::{ObjectKey, Slot, prefetch};

/// An event as the queue holds it. The rest of its position is looked up only on a tie.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct QueueEntry {
    pub time: Time,
    pub slot: Slot,
    /// The receiver, so that it can be prefetched before the message is read.
    pub object: ObjectKey,
}

/// Breaks ties between equal times, by looking up the whole position of the event in a slot.
pub(crate) trait Ties: Fn(Slot) -> Words + Copy {}

impl<F: Fn(Slot) -> Words + Copy> Ties for F {}

/// A position, as [`to_words`](crate::order::Position::to_words) gives it. The first word is the
/// time.
pub(super) type Words = [u64; 5];

impl QueueEntry {
    #[inline]
    pub(super) fn precedes(&self, other: &Self, ties: impl Ties) -> bool {
        if self.time == other.time {
            self.order(other, ties).is_lt()
        } else {
            self.time < other.time
        }
    }

    #[inline]
    pub(super) fn order(&self, other: &Self, ties: impl Ties) -> Ordering {
        self.time.cmp(&other.time).then_with(|| ties(self.slot)[1..].cmp(&ties(other.slot)[1..]))
    }
}

/// The earliest and the latest time among `entries`.
pub(super) fn span(entries: &[QueueEntry]) -> (Time, Time) {
    let widen =
        |(low, high): (Time, Time), entry: &QueueEntry| (low.min(entry.time), high.max(entry.time));
    entries.iter().fold((Time::INFINITY, Time::ZERO), widen)
}

/// The whole number from 0 to `last` that is nearest to `place`, and 0 for NaN.
#[inline(always)]
pub(super) fn nearest(place: f64, last: f64) -> usize {
    let place = if place > 0.0 { place } else { 0.0 };
    let place = if place < last { place } else { last };
    // Adding 2^52 leaves the rounded value in the low bits, and is cheaper than a cast.
    (place + (1_u64 << 52) as f64).to_bits() as u32 as usize
}

/// Unsorted buckets of equal width, and a last, open-ended one for all that lies beyond them.
///
/// The bucket index never falls as time rises, so rounding cannot put events out of order.
pub(super) struct Rung {
    start: f64,
    /// Buckets per unit of time.
    scale: f64,
    /// The index of the last bucket, which has no upper end.
    last: f64,
    buckets: Vec<Vec<QueueEntry>>,
    /// The buckets before this one have been taken.
    next: usize,
}

/// Empty vectors, kept so that a steady queue allocates nothing.
#[derive(Default)]
pub(super) struct Spare {
    pub buckets: Vec<Vec<QueueEntry>>,
    /// For the next open-ended bucket, which is the one that gets large.
    large: Vec<QueueEntry>,
    /// The outer vectors of spent rungs.
    pub shells: Vec<Vec<Vec<QueueEntry>>>,
}

impl Spare {
    pub fn keep(&mut self, mut bucket: Vec<QueueEntry>) {
        bucket.clear();
        // If large ones were reused freely, each spare one would in time grow to the largest.
        if bucket.capacity() <= 256 {
            self.buckets.extend(Some(bucket).filter(|bucket| bucket.capacity() > 0));
        } else if bucket.capacity() > self.large.capacity() {
            self.large = bucket;
        }
    }
}

/// The number of entries that a bucket should get, as far as [`MAX_BUCKETS`] allows.
const BUCKET_TARGET: usize = 32;
/// Pushes write to the ends of the buckets. With more than this, those would not all stay in the
/// cache.
const MAX_BUCKETS: usize = 512;

impl Rung {
    /// A rung that suits `entries`, of which `earliest` is the earliest time.
    ///
    /// The width comes from the median, so a few events far ahead do not stretch it. The buckets
    /// reach four times as far as the median, which puts at least half of the entries into them.
    pub fn for_entries(entries: &[QueueEntry], earliest: Time, spare: &mut Spare) -> Self {
        let mut sample = [Time::ZERO; 15];
        for (i, time) in sample.iter_mut().enumerate() {
            *time = entries[(2 * i + 1) * entries.len() / 30].time;
        }
        sample.sort_unstable();
        let finite = sample.partition_point(|&time| time < Time::INFINITY);
        let median = sample[..finite].get(finite / 2).unwrap_or(&earliest);

        let to_median = (entries.len() / 2 / BUCKET_TARGET).clamp(1, MAX_BUCKETS / 4);
        let scale = (to_median as f64 + 0.5) / (median.get() - earliest.get());
        // With no width to go by, one bucket takes the earliest time and the last takes the rest.
        let (scale, count) = if scale.is_finite() { (scale, 4 * to_median) } else { (f64::MAX, 1) };
        let mut buckets = spare.shells.pop().unwrap_or_default();
        buckets.extend((0..count).map(|_| spare.buckets.pop().unwrap_or_default()));
        let large = Some(mem::take(&mut spare.large)).filter(|large| large.capacity() > 0);
        buckets.push(large.or_else(|| spare.buckets.pop()).unwrap_or_default());
        Self { start: earliest.get(), scale, last: count as f64, buckets, next: 0 }
    }

    /// Files `entry`, unless its bucket has been taken. Tells whether it did.
    #[inline(always)]
    pub fn offer(&mut self, entry: QueueEntry) -> bool {
        let index = self.index_of(entry.time);
        let open = index >= self.next;
        if open {
            let bucket = &mut self.buckets[index];
            bucket.push(entry);
            // A store that misses the cache holds up all later ones.
            prefetch(bucket.as_ptr_range().end.wrapping_add(1));
        }
        open
    }

    /// The bucket for this time, unless it has been taken.
    pub fn bucket_for(&self, time: Time) -> Option<&[QueueEntry]> {
        let index = self.index_of(time);
        (index >= self.next).then(|| &self.buckets[index][..])
    }

    #[inline(always)]
    fn index_of(&self, time: Time) -> usize {
        nearest((time.get() - self.start) * self.scale, self.last)
    }

    /// Takes the next bucket, which may be empty.
    pub fn take_bucket(&mut self) -> Vec<QueueEntry> {
        self.next += 1;
        mem::take(&mut self.buckets[self.next - 1])
    }

    /// Gives up the vector that held the buckets of a spent rung, for reuse.
    pub fn into_shell(mut self) -> Vec<Vec<QueueEntry>> {
        self.buckets.clear();
        self.buckets
    }

    pub fn is_spent(&self) -> bool {
        self.next == self.buckets.len()
    }

    /// The buckets that have not been taken.
    pub fn buckets_mut(&mut self) -> &mut [Vec<QueueEntry>] {
        &mut self.buckets[self.next..]
    }
}
