//! The state of the rounds of GVT, which fits in one atomic word.

/// Counts the openings and closings of rounds, so it is odd while one is open.
pub(super) type Epoch = u64;

/// The bits of each count of workers. The epoch has the other 42.
const BITS: u32 = 11;
const MASK: u64 = (1 << BITS) - 1;
/// A segment ends at this epoch, long before the count would overflow. The next starts again at 0.
pub(super) const LAST_EPOCH: Epoch = 1 << 40;

#[derive(Clone, Copy)]
pub(super) struct Tally {
    pub epoch: Epoch,
    awake: u64,
    /// The workers that were awake when the open round began, and have yet to report.
    missing: u64,
}

impl Tally {
    pub fn new(awake: usize) -> Self {
        assert!(awake as u64 <= MASK, "the settings allow fewer workers");
        Self { epoch: 0, awake: awake as u64, missing: 0 }
    }

    pub fn pack(self) -> u64 {
        (self.epoch << BITS | self.awake) << BITS | self.missing
    }

    pub fn unpack(word: u64) -> Self {
        Self { epoch: word >> (2 * BITS), awake: word >> BITS & MASK, missing: word & MASK }
    }

    pub fn is_open(self) -> bool {
        self.epoch % 2 == 1
    }

    pub fn is_complete(self) -> bool {
        self.missing == 0
    }

    /// Gives `None` if a round is open already.
    pub fn opened(self) -> Option<Self> {
        (!self.is_open()).then_some(Self { epoch: self.epoch + 1, missing: self.awake, ..self })
    }

    pub fn reported(self) -> Self {
        Self { missing: self.missing - 1, ..self }
    }

    pub fn closed(self) -> Self {
        Self { epoch: self.epoch + 1, ..self }
    }

    /// After a worker has gone to sleep, which is its report if it `owes` one.
    pub fn slept(self, owes: bool) -> Self {
        Self { awake: self.awake - 1, missing: self.missing - u64::from(owes), ..self }
    }

    pub fn woken(self) -> Self {
        Self { awake: self.awake + 1, ..self }
    }
}
