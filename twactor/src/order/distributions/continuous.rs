//! The log-normal, gamma, triangular and Weibull distributions. The caller checks the parameters.

use libm::{exp, log, pow};
use rand::Rng;

use super::{uniform, ziggurat};

/// `variation` is the standard deviation divided by the mean.
pub(crate) fn log_normal(rng: &mut impl Rng, mean: f64, variation: f64) -> f64 {
    // The logarithm has the variance ln(spread), and its mean is the logarithm of the median.
    let spread = 1.0 + variation * variation;
    let median_squared = mean * mean / spread;
    let centre = if variation > 0.0 && median_squared.is_normal() {
        0.5 * log(median_squared)
    } else {
        log(mean) - 0.5 * log(spread)
    };
    exp(centre + log(spread).sqrt() * ziggurat::normal(rng))
}

/// Marsaglia and Tsang, "A simple method for generating gamma variables", 2000.
pub(crate) fn gamma(rng: &mut impl Rng, shape: f64, scale: f64) -> f64 {
    if shape.max(scale) == f64::INFINITY {
        ziggurat::exponential(rng) * f64::INFINITY
    } else if shape == 1.0 {
        // Taking the reciprocal twice can change the last bit, and that is part of the frozen
        // result.
        ziggurat::exponential(rng) * scale.recip().recip()
    } else if shape > 1.0 {
        let d = shape - 1.0 / 3.0;
        cubed_normal(rng, d) * (d * scale)
    } else {
        // The method needs a shape of 1 or more, so draw for one more and shrink the result.
        let shrinkage = pow(uniform::open(rng), shape.recip());
        let d = (shape + 1.0) - 1.0 / 3.0;
        cubed_normal(rng, d) * shrinkage * d * scale
    }
}

/// A value that, times `d`, is gamma with the shape `d + 1/3`. The letters are the paper's.
fn cubed_normal(rng: &mut impl Rng, d: f64) -> f64 {
    let c = (9.0 * d).sqrt().recip();
    loop {
        let x = ziggurat::normal(rng);
        let root = 1.0 + c * x;
        if root > 0.0 {
            let (v, u, square) = (root * root * root, uniform::open(rng), x * x);
            let is_within_squeeze = u < 1.0 - 0.0331 * square * square;
            if is_within_squeeze || log(u) < 0.5 * square + d * (1.0 - v + log(v)) {
                return v;
            }
        }
    }
}

/// Draws by inverting the cumulative distribution function.
pub(crate) fn triangular(rng: &mut impl Rng, min: f64, mode: f64, max: f64) -> f64 {
    let (width, rise, fall) = (max - min, mode - min, max - mode);
    let point = uniform::below_one(rng) * width;
    if point < rise { min + (point * rise).sqrt() } else { max - ((width - point) * fall).sqrt() }
}

/// Draws by inverting the cumulative distribution function.
pub(crate) fn weibull(rng: &mut impl Rng, shape: f64, scale: f64) -> f64 {
    scale * pow(-log(uniform::above_zero(rng)), shape.recip())
}
