//! Fuel: a limit on the work of a speculative handler.
//!
//! A speculative handler can see a state that the model never reaches, and loop or recurse on it
//! for ever. So each call of its context costs fuel. A handler that runs out is abandoned, and runs
//! again without a limit once global virtual time (GVT) reaches it.
//!
//! The fuel comes in small portions. The depth of the stack is checked only between two portions,
//! so that check adds no work to each call.

/// The fuel for a call that only reads.
pub(crate) const READ_COST: i64 = 1;
/// The fuel for a call whose result is held in memory. A send pays only as a read at first, and the
/// rest is counted when a portion ends, so that few events need a second portion.
pub(crate) const HOLD_COST: i64 = 64;

/// All the fuel of a speculative handler: about four million random draws, or 65,000 sends.
const TANK: i64 = 1 << 22;
/// Enough for most events.
const PORTION: i64 = 128;
/// The bytes of stack that a speculative handler may use. The chaos engine runs on its caller's
/// thread, which may have as little as 1 MiB.
const MAX_STACK: usize = 512 << 10;

/// What the running handler has left: the rest of its current portion, and a reserve to refill
/// from.
#[derive(Clone, Copy)]
pub(crate) struct Fuel {
    portion: i64,
    reserve: i64,
}

impl Fuel {
    /// More than any handler can burn.
    pub const ENDLESS: Self = Self { portion: i64::MAX, reserve: 0 };
    pub const SPECULATIVE: Self = Self { portion: PORTION, reserve: TANK - PORTION };
    /// For a handler that has failed, so that its next call of the context leaves it.
    pub(super) const EMPTY: Self = Self { portion: -1, reserve: 0 };

    #[cfg(unix)]
    pub(super) fn is_speculative(&self) -> bool {
        self.reserve > 0
    }

    /// Takes `amount` from the current portion, and tells whether that was enough.
    #[inline(always)]
    pub(super) fn spend(&mut self, amount: i64) -> bool {
        self.portion -= amount;
        self.portion >= 0
    }

    /// Takes another portion, for a handler that uses `stack` bytes and has made so many `sends`.
    /// Tells whether it may go on.
    pub(super) fn refill(&mut self, stack: usize, sends: usize) -> bool {
        let left = self.reserve + self.portion;
        // A deep stack is checked at every call, since the frames of a recursion may be large.
        let portion = if stack > MAX_STACK / 16 { 0 } else { PORTION };
        *self = Self { portion, reserve: left - portion };
        left >= sends as i64 * (HOLD_COST - READ_COST) && stack <= MAX_STACK
    }
}
