//! Simulated time.

use std::fmt;
use std::ops::{Bound, RangeBounds};

/// A simulated time, held as the bits of an `f64`. It is never negative or NaN, so the bits order
/// as the values do.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Time(pub(super) u64);

impl Time {
    pub const ZERO: Self = Self(0);
    pub const INFINITY: Self = Self(f64::INFINITY.to_bits());

    #[inline]
    pub fn new(time: f64) -> Self {
        debug_assert!(time >= 0.0);
        // Without its sign bit, -0.0 is 0.0.
        Self(time.abs().to_bits())
    }

    #[inline]
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }

    #[inline]
    pub fn bits(self) -> u64 {
        self.0
    }
}

impl fmt::Debug for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

/// The first time in a range, and the first behind it.
pub(crate) fn half_open(times: impl RangeBounds<f64>) -> (f64, f64) {
    let from = match times.start_bound() {
        Bound::Included(time) => *time,
        Bound::Excluded(time) => time.next_up(),
        Bound::Unbounded => 0.0,
    };
    let until = match times.end_bound() {
        Bound::Included(time) => time.next_up(),
        Bound::Excluded(time) => *time,
        Bound::Unbounded => f64::INFINITY,
    };
    (from, until)
}
