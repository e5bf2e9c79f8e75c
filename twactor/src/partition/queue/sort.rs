//! Sorts one bucket of the ladder queue.
//!
//! Within a bucket, times are spread about evenly. So its span is cut into equal *cells*, and a
//! counting sort orders the entries by cell. That leaves little for an insertion sort to do, and
//! mispredicts far fewer branches than a comparison sort. Where many times are equal, the rest of
//! each position is packed into one word, and those words are sorted.

use super::rung::{QueueEntry, Ties, Words, nearest, span};

/// The most entries that are sorted in linear time.
pub(super) const SORT_LIMIT: usize = 1024;
/// Up to this many need only the insertion sort.
const TINY: usize = 8;
/// With twice as many cells as entries, few share one.
const CELLS: usize = 2 * SORT_LIMIT;

/// Scratch space for the counting sort.
pub(super) struct Sorter {
    /// For each cell, its count of entries, and then where its next entry goes.
    cells: Box<[u16; CELLS]>,
    /// For each entry, its cell.
    keys: Box<[u16; SORT_LIMIT]>,
}

impl Default for Sorter {
    fn default() -> Self {
        Self { cells: Box::new([0; CELLS]), keys: Box::new([0; SORT_LIMIT]) }
    }
}

impl Sorter {
    /// Replaces `sorted` with `entries` in order.
    pub fn sort_into(
        &mut self,
        sorted: &mut Vec<QueueEntry>,
        entries: &[QueueEntry],
        ties: impl Ties,
    ) {
        sorted.clear();
        sorted.extend_from_slice(entries);
        if (TINY + 1..=SORT_LIMIT).contains(&entries.len()) {
            self.roughly_sort(sorted, entries);
        }
        if entries.len() > SORT_LIMIT || !finish_sort(sorted, ties) {
            sort_ties(sorted, entries, ties);
        }
    }

    /// The counting sort, which puts each entry near its final place.
    fn roughly_sort(&mut self, sorted: &mut [QueueEntry], entries: &[QueueEntry]) {
        let (earliest, latest) = span(entries);
        let (cells, count) = (&mut *self.cells, (2 * entries.len()).next_multiple_of(4));
        let last = (count - 1) as f64;
        let scale = last / (latest.get() - earliest.get());
        cells[..count].fill(0);
        for (entry, key) in entries.iter().zip(&mut *self.keys) {
            let cell = nearest((entry.time.get() - earliest.get()) * scale, last) % CELLS;
            *key = cell as u16;
            cells[cell] += 1;
        }
        // One multiplication gives the running sums of four cells.
        let mut before = 0;
        for four in cells[..count].as_chunks_mut::<4>().0 {
            let counts = four.iter().rfold(0, |word, &count| word << 16 | u64::from(count));
            let sums = (counts + before).wrapping_mul(0x0001_0001_0001_0001);
            *four = [0, 16, 32, 48].map(|shift| ((sums - counts) >> shift) as u16);
            before = sums >> 48;
        }
        for (entry, &key) in entries.iter().zip(&*self.keys) {
            let place = &mut cells[usize::from(key) % CELLS];
            sorted[usize::from(*place)] = *entry;
            *place += 1;
        }
    }
}

/// Overwrites `sorted` with `entries` in order, by way of one packed key for each. Comparing the
/// entries themselves would look up two positions at every step.
#[inline(never)]
fn sort_ties(sorted: &mut [QueueEntry], entries: &[QueueEntry], ties: impl Ties) {
    // Ties often arrive in order.
    if entries.is_sorted_by(|a, b| a.precedes(b, ties)) {
        return sorted.copy_from_slice(entries);
    }
    let index_bits = entries.len().ilog2() + 1;
    let fields = telling_bits(entries.iter().map(|entry| ties(entry.slot)), 64 - index_bits);
    let key = |(index, entry): (u64, &QueueEntry)| {
        let parts = ties(entry.slot).into_iter().zip(fields);
        let prefix = parts.fold(0, |prefix, (word, Field { shift, width })| {
            prefix << width | word >> shift & !(u64::MAX << width)
        });
        prefix << index_bits | index
    };
    let mut keys: Vec<u64> = (0..).zip(entries).map(key).collect();
    keys.sort_unstable();
    for (place, key) in sorted.iter_mut().zip(&keys) {
        *place = entries[(key & !(u64::MAX << index_bits)) as usize];
    }
    let mut start = 0;
    for alike in keys.chunk_by(|a, b| a >> index_bits == b >> index_bits) {
        if alike.len() > 1 {
            sorted[start..][..alike.len()].sort_by(|a, b| a.order(b, ties));
        }
        start += alike.len();
    }
}

/// Adjacent bits of a word.
#[derive(Clone, Copy)]
struct Field {
    shift: u32,
    width: u32,
}

/// For each word of a position, the range of bits in which the `orders` differ. Only the `room`
/// most significant of these bits are kept, and `room` is under 64.
fn telling_bits(mut orders: impl Iterator<Item = Words>, mut room: u32) -> [Field; 5] {
    let first = orders.next().unwrap_or_default();
    let differences = orders.fold(Words::default(), |seen, words| {
        std::array::from_fn(|word| seen[word] | words[word] ^ first[word])
    });
    differences.map(|bits| {
        let top = 64 - bits.leading_zeros();
        let width = top.saturating_sub(bits.trailing_zeros()).min(room);
        room -= width;
        Field { shift: if width == 0 { 0 } else { top - width }, width }
    })
}

/// An insertion sort. It gives up, and returns false, if the entries are far from their places.
fn finish_sort(entries: &mut [QueueEntry], ties: impl Ties) -> bool {
    let mut moves_left = 4 * entries.len();
    for next in 1..entries.len() {
        if entries[next - 1].time < entries[next].time {
            continue;
        }
        let (entry, mut place) = (entries[next], next);
        while place > 0 && entry.precedes(&entries[place - 1], ties) {
            entries[place] = entries[place - 1];
            place -= 1;
        }
        entries[place] = entry;
        let Some(left) = moves_left.checked_sub(next - place) else { return false };
        moves_left = left;
    }
    true
}
