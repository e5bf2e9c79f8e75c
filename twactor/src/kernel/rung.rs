//! The parts of the ladder queue: its entries, one level of buckets, and the sort for one bucket.

use std::cmp::Ordering;
use std::mem;

use crate::model::{ObjectKey, Slot, Time};

/// An event's place in the queue. The rest of its order is looked up only on a tie.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Entry {
    pub time: Time,
    pub slot: Slot,
    /// The receiver, so that it can be fetched before the event is read.
    pub object: ObjectKey,
}

/// Orders the events in two slots that have the same time.
pub(super) trait Ties: Fn(u32, u32) -> Ordering + Copy {}

impl<F: Fn(u32, u32) -> Ordering + Copy> Ties for F {}

impl Entry {
    #[inline]
    pub(super) fn precedes(&self, other: &Self, ties: impl Ties) -> bool {
        if self.time == other.time {
            ties(self.slot, other.slot).is_lt()
        } else {
            self.time < other.time
        }
    }
}

/// The earliest and the latest time among `entries`.
pub(super) fn span(entries: &[Entry]) -> (Time, Time) {
    let widen =
        |(low, high): (Time, Time), entry: &Entry| (low.min(entry.time), high.max(entry.time));
    entries.iter().fold((Time::INFINITY, Time::ZERO), widen)
}

/// Unsorted buckets of equal width, and a list for what lies beyond them.
///
/// The bucket index never falls as time rises, so rounding cannot put events out of order.
pub(super) struct Rung {
    start: f64,
    /// Buckets per unit of time.
    scale: f64,
    /// The last one has no upper end.
    buckets: Vec<Vec<Entry>>,
    /// The buckets before this one have been taken.
    next: usize,
}

/// Entries for each bucket, while there are few enough buckets.
const BUCKET_TARGET: usize = 32;
/// More buckets than this would not all have their ends in the cache.
const MAX_BUCKETS: usize = 512;

impl Rung {
    /// A rung that suits `entries`, of which `earliest` is the earliest time.
    ///
    /// The width comes from the median, so a few events far ahead do not stretch it. The buckets
    /// reach four times as far as the median, which puts at least half of the entries into them.
    pub fn for_entries(entries: &[Entry], earliest: Time, spare: &mut Vec<Vec<Entry>>) -> Self {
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
        let buckets = (0..=count).map(|_| spare.pop().unwrap_or_default()).collect();
        Self { start: earliest.get(), scale, buckets, next: 0 }
    }

    /// Files `entry`, unless its bucket has been taken.
    #[inline]
    pub fn offer(&mut self, entry: Entry) -> bool {
        let index = ((entry.time.get() - self.start) * self.scale) as u32 as usize;
        let index = index.min(self.buckets.len() - 1);
        let open = index >= self.next;
        if open {
            self.buckets[index].push(entry);
        }
        open
    }

    /// Takes the next bucket, which may be empty.
    pub fn take_bucket(&mut self) -> Vec<Entry> {
        self.next += 1;
        mem::take(&mut self.buckets[self.next - 1])
    }

    pub fn is_spent(&self) -> bool {
        self.next == self.buckets.len()
    }

    pub fn buckets_mut(&mut self) -> &mut [Vec<Entry>] {
        &mut self.buckets[self.next..]
    }
}

/// The most entries that [`sort_into`] sorts in linear time.
pub(super) const SORT_LIMIT: usize = 1024;

/// Replaces `sorted` with `entries` in order.
///
/// Within a bucket, times are spread about evenly. So a counting sort by position in the span
/// leaves little for an insertion sort to do, and mispredicts far fewer branches than comparing.
pub(super) fn sort_into(
    sorted: &mut Vec<Entry>,
    entries: &[Entry],
    cells: &mut Vec<u16>,
    ties: impl Ties,
) {
    sorted.clear();
    sorted.extend_from_slice(entries);
    if entries.len() > 8 && !roughly_sort(sorted, entries, cells) {
        // The stable sort is the one that profits from runs, and ties often arrive in order.
        return sorted.sort_by(|a, b| a.time.cmp(&b.time).then_with(|| ties(a.slot, b.slot)));
    }
    for next in 1..sorted.len() {
        let (entry, mut place) = (sorted[next], next);
        while place > 0 && entry.precedes(&sorted[place - 1], ties) {
            sorted[place] = sorted[place - 1];
            place -= 1;
        }
        sorted[place] = entry;
    }
}

/// Puts each entry near its place, or gives false if they are too many or too crowded.
fn roughly_sort(sorted: &mut [Entry], entries: &[Entry], cells: &mut Vec<u16>) -> bool {
    if entries.len() > SORT_LIMIT {
        return false;
    }
    let (earliest, latest) = span(entries);
    let last = 2 * entries.len();
    let scale = last as f64 / (latest.get() - earliest.get());
    let cell =
        |entry: &Entry| (((entry.time.get() - earliest.get()) * scale) as u32 as usize).min(last);
    cells.clear();
    cells.resize(last + 1, 0);
    for entry in entries {
        cells[cell(entry)] += 1;
    }
    let (mut before, mut fullest) = (0, 0);
    for count in cells.iter_mut() {
        fullest = fullest.max(*count);
        before += mem::replace(count, before);
    }
    if fullest > 12 {
        return false;
    }
    for entry in entries {
        let place = &mut cells[cell(entry)];
        sorted[usize::from(*place)] = *entry;
        *place += 1;
    }
    true
}
