//! What is known of the messages on one connection, by their serial numbers.

/// Entries in the order of their serial numbers, which is nearly always the order in which they are
/// added. Few are ever looked up, and nothing visits one in order to remove it: now and then all
/// that are no longer wanted go at once.
pub(super) struct Ledger<T> {
    entries: Vec<(u64, T)>,
    /// The length at which the next pruning is due.
    prune_at: usize,
}

const FIRST_PRUNING: usize = 256;

impl<T> Default for Ledger<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), prune_at: FIRST_PRUNING }
    }
}

impl<T> Ledger<T> {
    /// Adds an entry. It may first drop the others that are not `wanted`.
    #[inline(always)]
    pub fn add(&mut self, serial: u64, entry: T, wanted: impl Fn(&T) -> bool) {
        if self.entries.len() >= self.prune_at {
            self.entries.retain(|(_, entry)| wanted(entry));
            self.prune_at = FIRST_PRUNING.max(3 * self.entries.len());
        }
        if self.entries.last().is_none_or(|&(last, _)| last < serial) {
            self.entries.push((serial, entry));
        } else {
            let place = self.entries.partition_point(|&(other, _)| other < serial);
            self.entries.insert(place, (serial, entry));
        }
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }

    pub fn get(&mut self, serial: u64) -> Option<&mut T> {
        let place = self.entries.binary_search_by_key(&serial, |&(other, _)| other).ok()?;
        Some(&mut self.entries[place].1)
    }
}
