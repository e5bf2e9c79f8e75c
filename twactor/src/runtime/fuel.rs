//! What a handler may spend before it is abandoned.
//!
//! A speculating handler can see a state that the model never reaches, and loop or recurse on it for
//! ever. So each call of its context costs fuel. The fuel comes in small portions, and the depth of
//! the stack is looked at between two portions, which adds no work to each call.

/// The fuel for a call that only reads.
pub(crate) const READ_COST: i64 = 1;
/// The fuel for a call whose result is held in memory.
pub(crate) const HOLD_COST: i64 = 64;

/// About four million random draws, or 65,000 sends.
const TANK: i64 = 1 << 22;
/// Enough for most events.
const PORTION: i64 = 128;
/// The bytes of stack that a speculating handler may use. Chaos runs on its caller's thread, which
/// may have as little as 1 MiB.
const MAX_STACK: usize = 512 << 10;

#[derive(Clone, Copy)]
pub(crate) struct Fuel {
    portion: i64,
    reserve: i64,
}

impl Fuel {
    /// More than any handler can burn.
    pub const ENDLESS: Self = Self { portion: i64::MAX, reserve: 0 };
    pub const SPECULATIVE: Self = Self { portion: PORTION, reserve: TANK - PORTION };
    pub(super) const EMPTY: Self = Self { portion: -1, reserve: 0 };

    #[cfg(unix)]
    pub(super) fn is_speculative(&self) -> bool {
        self.reserve > 0
    }

    /// Tells whether the present portion has covered `amount`.
    #[inline(always)]
    pub(super) fn spend(&mut self, amount: i64) -> bool {
        self.portion -= amount;
        self.portion >= 0
    }

    /// Takes another portion, for a handler that uses `stack` bytes. Tells whether it may go on.
    pub(super) fn refill(&mut self, stack: usize) -> bool {
        let left = self.reserve + self.portion;
        // A recursion that is under way is watched at every call, since its frames may be large.
        let portion = if stack > MAX_STACK / 16 { 0 } else { PORTION };
        *self = Self { portion, reserve: left - portion };
        left >= 0 && stack <= MAX_STACK
    }
}
