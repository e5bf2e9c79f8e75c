//! The memory limit that all kernels of one process share.

use std::sync::{Mutex, MutexGuard};

use crate::partition::Load;
use crate::sync::lock;

/// A kernel borrows up to this many items beyond its need, so that it seldom has to ask again.
const MAX_ADVANCE: i64 = 1024;

/// The room under a memory limit, which kernels borrow and give back.
///
/// There is one budget for all kernels, and not a fixed share for each. That is what lets a run fit
/// in the memory of a sequential one, wherever its objects are.
pub(crate) struct MemoryBudget {
    pub limit: Load,
    workers: i64,
    /// The room that is free now, and the fewest items that have ever been free.
    free: Mutex<(Load, i64)>,
}

impl MemoryBudget {
    pub fn new(limit: Load, used: Load, workers: usize) -> Self {
        let free = limit - used;
        Self { limit, workers: workers as i64, free: Mutex::new((free, free.items)) }
    }

    /// Whether bytes are limited, so that kernels must count the sizes of their snapshots.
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

    /// Lends `need`, and some more if there is plenty. Gives `None` if `need` does not fit.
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
