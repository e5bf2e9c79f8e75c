//! The undo log: what takes back a worker's uncommitted events, in the order that they ran.

use std::any::Any;
use std::mem::{self, MaybeUninit};
use std::ops::Range;
use std::ptr;

use smallvec::SmallVec;

use super::hints::prefetch;

/// A value that takes an object back.
pub(crate) trait Undo {
    fn undo(self, object: &mut dyn Any);

    /// The size of the states that it holds.
    fn bytes(&self) -> usize;
}

/// The vtable of one type of entry. Both functions take the entry's content, and use it up.
pub(crate) struct EntryType {
    pub undo: unsafe fn(*mut u8, &mut dyn Any),
    pub drop: unsafe fn(*mut u8),
}

/// Where an entry lies in its log. Places count up, and wrap around.
pub(crate) type LogPlace = u32;

/// The entries from one place up to another, which may be the lesser number.
pub(crate) type Span = Range<LogPlace>;

/// The start of an entry, and the unit in which entries are measured.
#[repr(C, align(16))]
pub(crate) struct EntryHead {
    /// `None` unless the entry is live.
    pub entry_type: Option<&'static EntryType>,
    /// The size of the entry, with this head.
    units: u32,
    /// What the entry counts against a limit in bytes.
    pub bytes: u32,
}

const UNIT: usize = size_of::<EntryHead>();
/// The `bytes` of padding.
const PADDING: u32 = u32::MAX;

/// A ring of entries, each of the size that it needs. An entry never wraps around the end of the
/// ring: padding goes before it instead. Its content need not be aligned, and may be moved.
///
/// | State of an entry | `entry_type` | Its content | Entered by |
/// |---|---|---|---|
/// | Dead | `None` | Nothing | `append`, `undo`, `discard` |
/// | Live | `Some` | Is owned by the log | `put`; the caller of `append`, once it has written it |
/// | Released | Either | Is forgotten | `release_before` |
///
/// So a live entry that has something to drop must be undone or discarded before it is released.
/// Any other is committed by moving the front alone.
///
/// The entries of one object must be undone newest first, and may be discarded oldest first.
pub(crate) struct UndoLog {
    /// Their count is a power of two.
    units: Box<[MaybeUninit<EntryHead>]>,
    front: LogPlace,
    back: LogPlace,
    /// The index of the back, and that up to which the ring is known to be free.
    cursor: usize,
    limit: usize,
}

impl Default for UndoLog {
    fn default() -> Self {
        Self { units: Box::new_uninit_slice(64), front: 0, back: 0, cursor: 0, limit: 0 }
    }
}

impl UndoLog {
    /// The place that names the next entry.
    #[inline(always)]
    pub fn back(&self) -> LogPlace {
        self.back
    }

    /// Adds a dead entry with room for so many `bytes` right behind its head. The pointer is valid
    /// until the next entry is added.
    #[inline(always)]
    pub fn append(&mut self, bytes: usize) -> *mut EntryHead {
        let units = 1 + bytes.div_ceil(UNIT);
        if self.cursor + units > self.limit {
            self.make_room(units);
        }
        self.push_head(units as u32, 0)
    }

    /// Adds an entry that holds `value`.
    #[inline]
    pub fn put<V: Undo + Send + 'static>(&mut self, value: V) {
        // SAFETY: the bounds.
        unsafe { self.put_unchecked(value) }
    }

    /// # Safety
    ///
    /// `V` is `Send + 'static`, though the caller cannot name those bounds.
    #[inline]
    pub unsafe fn put_unchecked<V: Undo>(&mut self, value: V) {
        let (bytes, head) = (value.bytes(), self.append(size_of::<V>()));
        // A store that misses the cache holds up all later ones.
        prefetch(head.wrapping_byte_add(768));
        let entry_type = const {
            &EntryType {
                undo: |content, object| {
                    // SAFETY: the content is a `V`, and this is its last use.
                    unsafe { content.cast::<V>().read_unaligned() }.undo(object)
                },
                // SAFETY: the same.
                drop: |content| drop(unsafe { content.cast::<V>().read_unaligned() }),
            }
        };
        // SAFETY: `append` made room for a `V` behind the head.
        unsafe {
            head.add(1).cast::<V>().write_unaligned(value);
            ((*head).entry_type, (*head).bytes) = (Some(entry_type), counted(bytes));
        }
    }

    /// The head of the entry that `place` names.
    ///
    /// # Safety
    ///
    /// `place` was [`Self::back`] just before an entry was added, and that has not been released.
    #[inline(always)]
    pub unsafe fn entry(&mut self, mut place: LogPlace) -> *mut EntryHead {
        // SAFETY: the caller's promise.
        unsafe { self.next_entry(&mut place) }
    }

    /// The same, and moves `place` on to name the entry after.
    #[inline(always)]
    unsafe fn next_entry(&mut self, place: &mut LogPlace) -> *mut EntryHead {
        loop {
            let head = self.head(*place);
            // SAFETY: a head lies there: that of the entry, or that of the padding before it.
            let &EntryHead { units, bytes, .. } = unsafe { &*head };
            *place = place.wrapping_add(units);
            if bytes != PADDING {
                return head;
            }
        }
    }

    /// Applies the entry at the start of `span` to `target` if it is live, and takes it off the
    /// span.
    ///
    /// # Safety
    ///
    /// Both ends of `span` were [`Self::back`] at some time, and its entries have not been
    /// released. There is at least one.
    pub unsafe fn undo_first(&mut self, span: &mut Span, target: &mut dyn Any) {
        // SAFETY: the entry is dead before its content is touched, so a panic cannot drop it twice.
        unsafe {
            let head = self.next_entry(&mut span.start);
            if let Some(entry_type) = (*head).entry_type.take() {
                (entry_type.undo)(head.add(1).cast(), target);
            }
        }
    }

    /// Takes an object back by the entries of one event. The first is its state, which is put back
    /// first. The others are changes to what that state holds, and are undone from the last.
    ///
    /// # Safety
    ///
    /// As for [`Self::undo_first`].
    pub unsafe fn undo(&mut self, mut span: Span, object: &mut dyn Any) {
        let mut changes = SmallVec::<[Span; 8]>::new();
        // SAFETY: the caller's promise.
        unsafe {
            self.undo_first(&mut span, object);
            while span.start != span.end {
                changes.push(span.clone());
                self.next_entry(&mut span.start);
            }
            changes.iter_mut().rev().for_each(|change| self.undo_first(change, object));
        }
    }

    /// Drops the content of the live entries.
    ///
    /// # Safety
    ///
    /// As for [`Self::undo_first`], but there may be none.
    #[inline]
    pub unsafe fn discard(&mut self, mut span: Span) {
        while span.start != span.end {
            // SAFETY: as in `undo_first`.
            unsafe {
                let head = self.next_entry(&mut span.start);
                if let Some(entry_type) = (*head).entry_type.take() {
                    (entry_type.drop)(head.add(1).cast());
                }
            }
        }
    }

    /// Moves entries to the back of `other`.
    ///
    /// # Safety
    ///
    /// As for [`Self::discard`].
    pub unsafe fn move_to(&mut self, mut span: Span, other: &mut Self) {
        while span.start != span.end {
            // SAFETY: both entries have the same size, and the old one disowns the content.
            unsafe {
                let head = self.next_entry(&mut span.start);
                let units = (*head).units as usize;
                other.append((units - 1) * UNIT).copy_from_nonoverlapping(head, units);
                (*head).entry_type = None;
            }
        }
    }

    /// Forgets the entries before `place`.
    ///
    /// # Safety
    ///
    /// `place` is [`Self::back`], or as for [`Self::entry`].
    #[inline]
    pub unsafe fn release_before(&mut self, place: LogPlace) {
        self.front = place;
    }

    #[inline(always)]
    fn index(&self, place: LogPlace) -> usize {
        place as usize & (self.units.len() - 1)
    }

    #[inline(always)]
    fn head(&mut self, place: LogPlace) -> *mut EntryHead {
        let index = self.index(place);
        self.units.as_mut_ptr().wrapping_add(index).cast()
    }

    #[inline(always)]
    fn push_head(&mut self, units: u32, bytes: u32) -> *mut EntryHead {
        let head = self.units.as_mut_ptr().wrapping_add(self.cursor).cast::<EntryHead>();
        self.cursor += units as usize;
        // SAFETY: the index lies in the ring, and the callers have made sure that it is free.
        unsafe { head.write(EntryHead { entry_type: None, units, bytes }) };
        self.back = self.back.wrapping_add(units);
        head
    }

    /// Grows and pads the ring, until so many units fit in one piece at its back.
    #[cold]
    #[inline(never)]
    fn make_room(&mut self, units: usize) {
        loop {
            let (capacity, used) = (self.units.len(), self.back.wrapping_sub(self.front));
            self.cursor = self.index(self.back);
            let rest = capacity - self.cursor;
            let padding = if units > rest { rest } else { 0 };
            if used as usize + padding + units <= capacity {
                if padding > 0 {
                    self.push_head(padding as u32, PADDING);
                    self.cursor = 0;
                }
                self.limit = capacity.min(self.cursor + capacity - used as usize - padding);
                return;
            }
            assert!(capacity < 1 << 31, "the saved states of one worker take under 32 GiB");
            let old = mem::replace(&mut self.units, Box::new_uninit_slice(2 * capacity));
            // What lay in one piece still does, since the old end is a place where the ring may
            // end.
            for place in (0..used).map(|offset| self.front.wrapping_add(offset)) {
                let unit = &old[place as usize & (capacity - 1)];
                // SAFETY: the old ring is dropped without its content.
                self.units[self.index(place)] = unsafe { ptr::read(unit) };
            }
        }
    }
}

impl Drop for UndoLog {
    fn drop(&mut self) {
        // SAFETY: these are all the entries that have not been released.
        unsafe { self.discard(self.front..self.back) };
    }
}

/// A size as an entry holds it.
#[inline(always)]
pub(crate) fn counted(bytes: usize) -> u32 {
    bytes.min(PADDING as usize - 1) as u32
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;
    use std::sync::Arc;

    use rand::prelude::*;
    use rand::rngs::Xoshiro256PlusPlus;

    use super::*;

    /// Fills itself with a number, and gives that to the object that it undoes.
    struct Filled<const N: usize>([u32; N], Arc<()>);

    impl<const N: usize> Undo for Filled<N> {
        fn undo(self, object: &mut dyn Any) {
            assert!(
                self.0.iter().all(|&number| number == self.0[0]) && Arc::strong_count(&self.1) > 1
            );
            *object.downcast_mut().unwrap() = self.0[0];
        }

        fn bytes(&self) -> usize {
            N
        }
    }

    #[test]
    fn entries_of_all_sizes_survive_wrapping_and_growth_and_are_dropped_once() {
        let (rng, alive) = (&mut Xoshiro256PlusPlus::seed_from_u64(1), Arc::new(()));
        let start = u32::MAX - 5000;
        let mut log = UndoLog::default();
        (log.front, log.back) = (start, start);
        let mut places = VecDeque::new();
        for number in 0..20_000_u32 {
            places.push_back((log.back(), number));
            match rng.random_range(0..3) {
                0 => log.put(Filled([number; 1], alive.clone())),
                1 => log.put(Filled([number; 30], alive.clone())),
                _ => log.put(Filled([number; 700], alive.clone())),
            }
            while places.len() > 1 + number as usize / 200 {
                let ((place, number), mut undone) = (places.pop_front().unwrap(), u32::MAX);
                // SAFETY: the places come from `back`, and are released in order.
                unsafe {
                    log.undo(place..places[0].0, &mut undone);
                    log.release_before(places[0].0);
                }
                assert_eq!(undone, number);
            }
            assert_eq!(Arc::strong_count(&alive), 1 + places.len());
        }
        drop(log);
        assert_eq!(Arc::strong_count(&alive), 1);
    }
}
