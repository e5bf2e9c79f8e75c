//! Uniform fractions, each from one word of the generator.

use rand::Rng;

/// 2⁻⁵³, the gap between the floats just below 1.
const STEP: f64 = f64::EPSILON / 2.0;

/// In [0, 1).
#[inline]
pub(crate) fn below_one(rng: &mut impl Rng) -> f64 {
    (rng.next_u64() >> 11) as f64 * STEP
}

/// In (0, 1].
#[inline]
pub(crate) fn above_zero(rng: &mut impl Rng) -> f64 {
    below_one(rng) + STEP
}

/// In (0, 1).
#[inline]
pub(super) fn open(rng: &mut impl Rng) -> f64 {
    open_from(rng.next_u64())
}

/// In (0, 1), from the top 52 bits of a word.
#[inline]
pub(super) fn open_from(word: u64) -> f64 {
    ((word >> 11) | 1) as f64 * STEP
}

/// In [-1, 1), from the top 52 bits of a word.
#[inline]
pub(super) fn signed_from(word: u64) -> f64 {
    (word >> 12) as f64 * (4.0 * STEP) - 1.0
}
