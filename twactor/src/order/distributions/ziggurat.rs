//! The standard exponential and normal distributions, by the ziggurat method (Marsaglia and Tsang,
//! 2000).
//!
//! A stack of rectangular layers of equal area covers the density. One random word picks a layer
//! and a point across it. Nearly always the layer above reaches past that point, which proves that
//! the point is under the density without computing it.

use rand::Rng;

use super::tables::{EXPONENTIAL, Layers, NORMAL};
use super::uniform;
use crate::order::wide::Wide;

/// Where a point fell.
enum Hit {
    /// Under the density, so the point is the result.
    Body(f64),
    /// In the bottom layer, beyond the start of the tail.
    Tail(f64),
}

impl Layers {
    /// The layer that `word` picks, and its point there. `across` turns the word into a fraction of
    /// the layer's width.
    #[inline(always)]
    fn aim(&self, word: u64, across: impl Fn(u64) -> f64) -> (usize, f64) {
        let layer = usize::from(word as u8);
        (layer, across(word) * self.widths[layer])
    }

    /// The point of `word`, if the layer above reaches past it.
    #[inline(always)]
    fn sure_hit(&self, word: u64, across: impl Fn(u64) -> f64) -> Option<f64> {
        let (layer, x) = self.aim(word, across);
        (x.abs() < self.widths[layer + 1]).then_some(x)
    }

    /// Tries `word`, and then further words, until a point falls under the density or in the tail.
    #[inline(always)]
    fn throw(
        &self,
        mut word: u64,
        rng: &mut impl Rng,
        across: impl Fn(u64) -> f64,
        density: impl Fn(f64) -> f64,
    ) -> Hit {
        loop {
            if let Some(x) = self.sure_hit(word, &across) {
                return Hit::Body(x);
            }
            let (layer, x) = self.aim(word, &across);
            if layer == 0 {
                return Hit::Tail(x);
            }
            let (bottom, top) = (self.heights[layer], self.heights[layer + 1]);
            if top - (top - bottom) * uniform::below_one(rng) < density(x) {
                return Hit::Body(x);
            }
            word = rng.next_u64();
        }
    }
}

/// Nearly every model draws this for each event, so its fast path is kept small enough to inline.
#[inline]
pub(crate) fn exponential(rng: &mut impl Rng) -> f64 {
    let word = rng.next_u64();
    EXPONENTIAL.sure_hit(word, uniform::open_from).unwrap_or_else(|| exponential_edge(word, rng))
}

/// The slow path, for a point that the layer above does not reach past.
#[cold]
#[inline(never)]
fn exponential_edge(word: u64, rng: &mut impl Rng) -> f64 {
    match EXPONENTIAL.throw(word, rng, uniform::open_from, |x| libm::exp(-x)) {
        Hit::Body(x) => x,
        // The distribution has no memory, so its tail is another exponential.
        Hit::Tail(_) => EXPONENTIAL.widths[1] - ln(uniform::below_one(rng)),
    }
}

pub(crate) fn normal(rng: &mut impl Rng) -> f64 {
    match NORMAL.throw(rng.next_u64(), rng, uniform::signed_from, |x| libm::exp(-x * x / 2.0)) {
        Hit::Body(x) => x,
        Hit::Tail(side) => normal_tail(rng).copysign(side),
    }
}

/// By rejection from an exponential (Marsaglia, 1964).
#[cold]
fn normal_tail(rng: &mut impl Rng) -> f64 {
    let start = NORMAL.widths[1];
    loop {
        let beyond = -ln(uniform::open(rng)) / start;
        if beyond * beyond <= -2.0 * ln(uniform::open(rng)) {
            return start + beyond;
        }
    }
}

/// A correctly rounded logarithm. The frozen draws in the tails depend on that rounding.
#[cold]
fn ln(x: f64) -> f64 {
    if x == 0.0 { f64::NEG_INFINITY } else { Wide::ln(x).0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A step of Newton's method makes it round correctly.
    fn exp(x: f64) -> f64 {
        let rough = libm::exp(x);
        let back = Wide::ln(rough);
        rough + rough * ((x - back.0) - back.1)
    }

    /// Stacks layers of one `area` on a tail that starts at `start`, and rounds to 18 places.
    fn assert_stacked(
        layers: &Layers,
        (start, area): (f64, f64),
        density: fn(f64) -> f64,
        inverse: fn(f64) -> f64,
    ) {
        let mut widths = vec![area / density(start), start];
        for below in 1..255 {
            widths.push(inverse(area / widths[below] + density(widths[below])));
        }
        widths.push(0.0);
        for (index, width) in widths.into_iter().enumerate() {
            let computed =
                [width, density(width)].map(|x| format!("{x:.18}").parse::<f64>().unwrap());
            assert_eq!([layers.widths[index], layers.heights[index]], computed, "{index}");
        }
    }

    #[test]
    fn the_tables_follow_from_the_start_of_the_tail_and_the_area_of_a_layer() {
        let exponential = (7.697_117_470_131_05, 0.003_949_659_822_581_557);
        assert_stacked(&EXPONENTIAL, exponential, |x| exp(-x), |y| -ln(y));
        let normal = (3.654_152_885_361_009, 0.004_928_673_233_99);
        assert_stacked(&NORMAL, normal, |x| exp(-x * x / 2.0), |y| (-2.0 * ln(y)).sqrt());
    }
}
