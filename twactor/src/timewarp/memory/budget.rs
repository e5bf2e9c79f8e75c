//! The memory that all kernels of a run share.

use std::sync::{Mutex, MutexGuard};

use crate::partition::Load;
use crate::sync::lock;

/// A kernel borrows up to this many items beyond its need, so that it seldom has to ask.
const MAX_ADVANCE: i64 = 1024;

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
        lock(&self.free)
    }
}
