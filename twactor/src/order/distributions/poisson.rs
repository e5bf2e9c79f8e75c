//! The Poisson distribution.

use std::f64::consts::TAU;

use libm::{exp, log, pow};
use rand::Rng;

use super::{uniform, ziggurat};

/// The largest mean for which a count still fits a `u64`.
pub(crate) const MAX_MEAN: f64 = 1.844e19;

pub(crate) fn count(rng: &mut impl Rng, mean: f64) -> u64 {
    if mean == 0.0 {
        0
    } else if mean < 12.0 {
        by_products(rng, mean)
    } else {
        from_normal(rng, mean) as u64
    }
}

/// Counts the arrivals in one unit of time. Multiplying uniform fractions adds exponential gaps.
fn by_products(rng: &mut impl Rng, mean: f64) -> u64 {
    let (end, mut product) = (exp(-mean), 1.0);
    let arrivals = (0_u64..).take_while(|_| {
        product *= uniform::below_one(rng);
        product > end
    });
    arrivals.count() as u64
}

/// Algorithm PD of Ahrens and Dieter, "Computer generation of Poisson deviates from modified normal
/// distributions", 1982.
///
/// A normal draw, rounded down, is nearly always accepted. A count that the normal makes too likely
/// is sometimes rejected, and replaced by one that the normal makes too unlikely.
fn from_normal(rng: &mut impl Rng, mean: f64) -> f64 {
    let deviation = mean.sqrt();
    let k = (mean + deviation * ziggurat::normal(rng)).floor();
    if k >= (mean - 1.1484).floor() {
        return k;
    }
    if k >= 0.0 {
        let (u, short) = (uniform::below_one(rng), mean - k);
        if 6.0 * (mean * mean) * u >= short * short * short {
            return k;
        }
        let (wanted, drawn) = (Chance::poisson(mean, k), Chance::rounded_normal(mean, k));
        if drawn.factor * (1.0 - u) <= wanted.factor * exp(wanted.exponent - drawn.exponent) {
            return k;
        }
    }
    // The difference of the two distributions lies under a Laplace density.
    loop {
        let (distance, u) = (ziggurat::exponential(rng), 2.0 * uniform::below_one(rng) - 1.0);
        let t = 1.8 + distance.copysign(u);
        if t > -0.6744 {
            let k = (mean + deviation * t).floor();
            let [wanted, drawn] = [Chance::poisson(mean, k), Chance::rounded_normal(mean, k)]
                .map(|chance| chance.factor * exp(chance.exponent + distance));
            if 0.1069 / mean * u.abs() <= wanted - drawn {
                return k;
            }
        }
    }
}

/// The chance of a count, as `factor · exp(exponent)`.
struct Chance {
    factor: f64,
    exponent: f64,
}

/// The paper's polynomial for (ln(1 + v) − v) / v² where |v| ≤ 1/4, from the highest power down.
const LOG_REMAINDER: [f64; 10] = [
    0.105_509_300_6,
    -0.114_265_030_2,
    0.110_168_710_9,
    -0.124_196_312_5,
    0.142_883_328_6,
    -0.166_684_875_3,
    0.199_999_704_9,
    -0.249_999_856_5,
    0.333_333_334_3,
    -0.500_000_000_2,
];

impl Chance {
    fn poisson(mean: f64, k: f64) -> Self {
        if k < 10.0 {
            let factorial: u32 = (1..=k as u32).product();
            return Self { factor: pow(mean, k) / f64::from(factorial), exponent: -mean };
        }
        // Stirling's series stands in for the factorial.
        let first = (12.0 * k).recip();
        let (correction, v) = (first - 4.8 * (first * first * first), (mean - k) / k);
        let exponent = if v.abs() <= 0.25 {
            k * (v * v) * LOG_REMAINDER.iter().fold(0.0, |higher, term| higher * v + term)
        } else {
            k * log(1.0 + v) - (mean - k)
        };
        Self { factor: TAU.sqrt().recip() / k.sqrt(), exponent: exponent - correction }
    }

    /// The normal density's integral from `k` to `k + 1`, by a series around the middle.
    fn rounded_normal(mean: f64, k: f64) -> Self {
        let b1 = 1.0 / 24.0 / mean;
        let b2 = 0.3 * b1 * b1;
        let c3 = 1.0 / 7.0 * b1 * b2;
        let lower = [b2 - 15.0 * c3, b1 - 6.0 * b2 + 45.0 * c3, 1.0 - b1 + 3.0 * b2 - 15.0 * c3];
        let x = (k - mean + 0.5) / mean.sqrt();
        let series = lower.iter().fold(c3, |higher, term| higher * x * x + term);
        Self { factor: TAU.sqrt().recip() / mean.sqrt() * series, exponent: -0.5 * x * x }
    }
}
