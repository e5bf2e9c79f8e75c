//! Student's t distribution, for confidence intervals.
//!
//! A handler may act on its values, so they must be the same on every machine. It therefore uses
//! none of the system's mathematical functions.

use std::f64::consts::FRAC_PI_2;

use crate::order::Wide;

/// With more degrees of freedom than this, a critical value changes by under a thousandth.
const MAX_DEGREES: u64 = 10_000;

/// The `t` for which a draw lies between `-t` and `t` with the chance `confidence`. It is found by
/// bisection.
pub(super) fn critical_value(confidence: f64, degrees: u64) -> f64 {
    let degrees = degrees.min(MAX_DEGREES);
    let (mut low, mut high) = (0.0, FRAC_PI_2);
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        *if chance_within(middle, degrees) < confidence { &mut low } else { &mut high } = middle;
    }
    let (sin, cos) = Wide::sin_cos(low);
    (sin / cos).0 * (degrees as f64).sqrt()
}

/// The chance that a draw lies between `-t` and `t`, where `t = tan(angle) · √degrees`. In terms of
/// the angle the density is a power of the cosine, whose integral reduces by two powers at a time.
fn chance_within(angle: f64, degrees: u64) -> f64 {
    let (Wide(sin, _), Wide(cos, _)) = Wide::sin_cos(angle);
    let (mut chance, mut term) =
        if degrees % 2 == 1 { (angle / FRAC_PI_2, sin * cos / FRAC_PI_2) } else { (0.0, sin) };
    for power in (degrees % 2..degrees - 1).step_by(2) {
        chance += term;
        term *= cos * cos * (power + 1) as f64 / (power + 2) as f64;
    }
    chance
}
