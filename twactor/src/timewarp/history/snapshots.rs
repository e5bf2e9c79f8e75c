//! The running totals of saved states.

use crate::store::Saved;

/// Counts the saved states, and the other items that are kept only in case of a rollback.
#[derive(Default)]
pub(crate) struct Snapshots {
    pub count: usize,
    /// All that were ever saved, for the predictor.
    pub taken: u64,
    pub bytes: usize,
    /// Measuring a state takes time, so `bytes` is kept only under a limit in bytes.
    pub counts_bytes: bool,
}

impl Snapshots {
    #[inline(always)]
    pub fn add(&mut self, saved: &Saved) {
        self.count += usize::from(saved.is_some());
        self.taken += u64::from(saved.is_some());
        if self.counts_bytes {
            self.bytes += saved.bytes();
        }
    }

    #[inline]
    pub fn remove(&mut self, saved: &Saved) {
        self.count -= usize::from(saved.is_some());
        if self.counts_bytes {
            self.bytes -= saved.bytes();
        }
    }
}
