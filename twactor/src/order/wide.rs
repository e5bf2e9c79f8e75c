//! Double-double arithmetic (about 106 bits), and correctly rounded functions built on it.
//!
//! A system's own `ln` or `sin` can differ in the last bit from one processor to the next. The
//! functions here give the same result everywhere. It almost always equals that of a good system
//! library, which is far less often true of `libm`. They are slow, so only rare paths use them.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};
use std::ops::{Add, Div, Mul};

/// A number as the sum of two floats: the nearest one, and the remainder (Dekker, 1971).
#[derive(Clone, Copy)]
pub(crate) struct Wide(pub f64, pub f64);

impl Wide {
    /// The exact sum of two floats.
    #[inline]
    pub fn sum(a: f64, b: f64) -> Self {
        let sum = a + b;
        let from_b = sum - a;
        Self(sum, (a - (sum - from_b)) + (b - from_b))
    }

    /// The logarithm of a finite `x` above 0.
    ///
    /// With x = m · 2ᵏ and s = (m − 1) / (m + 1), it is k ln 2 + 2 (s + s³/3 + s⁵/5 + …).
    pub fn ln(x: f64) -> Self {
        const WIDE_LN_2: Wide = Wide(LN_2, 2.319_046_813_846_299_6e-17);
        let (m, k) = match libm::frexp(x) {
            (m, k) if m < FRAC_1_SQRT_2 => (2.0 * m, k - 1),
            near_one => near_one,
        };
        let s = Self(m - 1.0, 0.0) / Self::sum(m, 1.0);
        // The square is under 1/33, so each term gains five bits.
        let square = s * s;
        let series = (0..20).rev().fold(Self::from(0), |later, term| {
            later * square + Self::from(2) / Self::from(2 * term + 1)
        });
        WIDE_LN_2 * k.into() + s * series
    }

    /// The sine and the cosine of an angle from 0 to π/2, by their Taylor series.
    pub fn sin_cos(angle: f64) -> (Self, Self) {
        let square = Self(angle, 0.0) * Self(angle, 0.0);
        let series = |first_power: i32| {
            (1..=16).rev().fold(Self::from(1), |later, term| {
                let power = first_power + 2 * term;
                Self::from(1) + later * square / Self::from(power * (1 - power))
            })
        };
        (Self(angle, 0.0) * series(1), series(0))
    }
}

impl From<i32> for Wide {
    fn from(number: i32) -> Self {
        Self(number.into(), 0.0)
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

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let lead = self.0 / other.0;
        let remainder = libm::fma(-lead, other.0, self.0) + (self.1 - lead * other.1);
        Self::sum(lead, remainder / other.0)
    }
}
