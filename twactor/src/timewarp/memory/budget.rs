//! The memory limit that all kernels of one process share.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use crate::partition::Load;

/// A kernel borrows up to this much beyond its need, so that it seldom has to ask again.
const MAX_ADVANCE: Load = Load::of(1024, 1 << 20);

/// The room under a memory limit, which kernels borrow and give back without a lock.
///
/// There is one budget for all kernels, and not a fixed share for each. That is what lets a run fit
/// in the memory of a sequential one, wherever its objects are.
pub(crate) struct MemoryBudget {
    pub limit: Load,
    workers: i64,
    /// The room that is free now.
    items: AtomicI64,
    bytes: AtomicI64,
    /// The fewest items that have ever been free.
    fewest: AtomicI64,
}

impl MemoryBudget {
    pub fn new(limit: Load, used: Load, workers: usize) -> Self {
        let Load { items, bytes } = limit - used;
        let [items, bytes, fewest] = [items, bytes, items].map(AtomicI64::new);
        Self { limit, workers: workers as i64, items, bytes, fewest }
    }

    /// Whether bytes are limited, so that kernels must count the sizes of their snapshots.
    pub fn counts_bytes(&self) -> bool {
        self.limit.bytes < Load::ENDLESS.bytes
    }

    pub fn free(&self) -> Load {
        Load { items: self.items.load(Relaxed), bytes: self.bytes.load(Relaxed) }
    }

    /// The most items that kernels had room for at once.
    pub fn most_items_lent(&self) -> usize {
        (self.limit.items - self.fewest.load(Relaxed)) as usize
    }

    /// Lends `need`, and some more if there is plenty. Gives `None` if `need` does not fit.
    ///
    /// Bytes are set aside first, and go back if the items do not fit. Another kernel may find no
    /// room in that moment, which it meets like any other shortage.
    pub(super) fn lend(&self, need: Load) -> Option<Load> {
        let (bytes, _) = self.take(&self.bytes, need.bytes, MAX_ADVANCE.bytes)?;
        let Some((items, left)) = self.take(&self.items, need.items, MAX_ADVANCE.items) else {
            self.bytes.fetch_add(bytes, Relaxed);
            return None;
        };
        if left < self.fewest.load(Relaxed) {
            self.fewest.fetch_min(left, Relaxed);
        }
        Some(Load { items, bytes })
    }

    /// Takes `need` from what is `free`, and an advance of at most `most`. Gives the sum, and what
    /// is left.
    fn take(&self, free: &AtomicI64, need: i64, most: i64) -> Option<(i64, i64)> {
        let loan = |free: i64| need + most.min((free - need) / (4 * self.workers));
        let lend = |free: i64| (need <= free).then(|| free - loan(free));
        let before = free.fetch_update(Relaxed, Relaxed, lend).ok()?;
        Some((loan(before), before - loan(before)))
    }

    pub(super) fn take_back(&self, loan: Load) {
        self.items.fetch_add(loan.items, Relaxed);
        self.bytes.fetch_add(loan.bytes, Relaxed);
    }
}
