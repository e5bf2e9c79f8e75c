//! A natural logarithm that is rounded correctly, for the tails of the ziggurats.
//!
//! A system's own logarithm comes very close to that, so tails that were drawn with one stay the
//! same. That of `libm` is off by a last bit far more often. This one is slow, but tails are rare.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};
use std::ops::{Add, Mul};

/// A number of about 106 bits, as a float and what that was rounded by (Dekker, 1971).
#[derive(Clone, Copy)]
pub(super) struct Wide(pub f64, pub f64);

impl Wide {
    /// `divisor.0` must be the leading part.
    fn quotient(dividend: f64, divisor: Self) -> Self {
        let lead = dividend / divisor.0;
        let remainder = libm::fma(-lead, divisor.0, dividend) - lead * divisor.1;
        Self(lead, remainder / divisor.0)
    }

    fn sum(a: f64, b: f64) -> Self {
        let sum = a + b;
        let from_b = sum - a;
        Self(sum, (a - (sum - from_b)) + (b - from_b))
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let Self(lead, rest) = Self::sum(self.0, other.0);
        Self::sum(lead, rest + (self.1 + other.1))
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let lead = self.0 * other.0;
        Self::sum(lead, libm::fma(self.0, other.0, -lead) + (self.0 * other.1 + self.1 * other.0))
    }
}

/// The logarithm of a finite `x` of 0 or more.
pub(super) fn ln(x: f64) -> f64 {
    if x == 0.0 { f64::NEG_INFINITY } else { wide_ln(x).0 }
}

/// With x = m · 2ᵏ and s = (m − 1) / (m + 1), it is k ln 2 + 2 (s + s³/3 + s⁵/5 + …).
pub(super) fn wide_ln(x: f64) -> Wide {
    const WIDE_LN_2: Wide = Wide(LN_2, 2.319_046_813_846_299_6e-17);
    let (m, k) = match libm::frexp(x) {
        (m, k) if m < FRAC_1_SQRT_2 => (2.0 * m, k - 1),
        near_one => near_one,
    };
    let s = Wide::quotient(m - 1.0, Wide::sum(m, 1.0));
    // It is under 1/33, so each term gains five bits.
    let square = s * s;
    let series = (0..20).rev().fold(Wide(0.0, 0.0), |later, term| {
        later * square + Wide::quotient(2.0, Wide(f64::from(2 * term + 1), 0.0))
    });
    WIDE_LN_2 * Wide(k.into(), 0.0) + s * series
}
