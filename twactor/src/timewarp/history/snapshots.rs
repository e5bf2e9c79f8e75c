//! The running totals of saved states.

/// Counts the saved states, and the other items that are kept only in case of a rollback.
#[derive(Default)]
pub(crate) struct Snapshots {
    pub count: usize,
    /// All that were ever saved, for the predictor.
    pub taken: u64,
    pub bytes: usize,
    /// Reading a size costs a visit, so `bytes` is kept only under a limit in bytes.
    pub counts_bytes: bool,
}

impl Snapshots {
    #[inline(always)]
    pub fn add(&mut self, bytes: impl FnOnce() -> usize) {
        self.count += 1;
        self.taken += 1;
        if self.counts_bytes {
            self.bytes += bytes();
        }
    }

    #[inline]
    pub fn remove(&mut self, bytes: impl FnOnce() -> usize) {
        self.count -= 1;
        if self.counts_bytes {
            self.bytes -= bytes();
        }
    }
}
