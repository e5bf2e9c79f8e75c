//! The memory that all kernels of a run share.

use std::ops::{Add, Sub};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// What an item counts in bytes: about what a message, or the record of an event, takes.
const ITEM_BYTES: i64 = 192;
/// A kernel borrows up to this many items beyond its need, so that it seldom has to ask.
const MAX_ADVANCE: i64 = 1024;

/// An amount of memory, by both measures that can be limited. A difference may be negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Load {
    pub items: i64,
    pub bytes: i64,
}

impl Load {
    /// More than any machine holds, and far from overflowing.
    pub const ENDLESS: Self = Self { items: 1 << 60, bytes: 1 << 60 };

    /// So many items, among which states take `state_bytes`.
    #[inline(always)]
    pub fn of(items: i64, state_bytes: usize) -> Self {
        Self { items, bytes: items * ITEM_BYTES + state_bytes as i64 }
    }

    #[inline(always)]
    pub fn fits_in(self, room: Self) -> bool {
        self.items <= room.items && self.bytes <= room.bytes
    }

    pub fn max(self, other: Self) -> Self {
        self.zip(other, i64::max)
    }

    /// How many items without states fit in this.
    pub fn in_items(self) -> i64 {
        self.items.min(self.bytes / ITEM_BYTES)
    }

    #[inline(always)]
    fn zip(self, other: Self, combine: impl Fn(i64, i64) -> i64) -> Self {
        Self { items: combine(self.items, other.items), bytes: combine(self.bytes, other.bytes) }
    }
}

impl Add for Load {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.zip(other, |a, b| a + b)
    }
}

impl Sub for Load {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.zip(other, |a, b| a - b)
    }
}

/// Room under the limit that no kernel has taken. One pool for all is what lets a run fit in the
/// memory of a sequential one, wherever its objects are.
pub(crate) struct MemoryBudget {
    pub limit: Load,
    workers: i64,
    /// What is free now, and the fewest items that ever were.
    free: Mutex<(Load, i64)>,
}

impl MemoryBudget {
    pub fn new(limit: Load, used: Load, workers: usize) -> Self {
        let free = limit - used;
        Self { limit, workers: workers as i64, free: Mutex::new((free, free.items)) }
    }

    pub fn counts_bytes(&self) -> bool {
        self.limit.bytes < Load::ENDLESS.bytes
    }

    pub fn free(&self) -> Load {
        self.lock().0
    }

    /// The most items that kernels had room for at once.
    pub fn most_items_lent(&self) -> usize {
        (self.limit.items - self.lock().1) as usize
    }

    /// Lends `need`, and more if there is plenty, or else nothing.
    pub(super) fn lend(&self, need: Load) -> Option<Load> {
        let (free, fewest) = &mut *self.lock();
        need.fits_in(*free).then(|| {
            let most = Load::of(MAX_ADVANCE, 1 << 20);
            let loan =
                need + (*free - need).zip(most, |left, most| most.min(left / (4 * self.workers)));
            *free = *free - loan;
            *fewest = free.items.min(*fewest);
            loan
        })
    }

    pub(super) fn take_back(&self, loan: Load) {
        let (free, _) = &mut *self.lock();
        *free = *free + loan;
    }

    fn lock(&self) -> MutexGuard<'_, (Load, i64)> {
        self.free.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
