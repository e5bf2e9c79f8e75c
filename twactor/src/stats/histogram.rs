//! Observations counted in bins, for quantiles.

use serde::{Deserialize, Serialize};

use super::Tally;
use crate::collections::TrackedMap;
use crate::sim_object;

/// A bin is a float rounded to six bits of fraction.
const DROPPED_BITS: u32 = 52 - 6;

/// Observations counted in bins, which gives their quantiles.
///
/// It needs no range. Each value is rounded by less than 0.8%, and whole numbers up to 128 stay
/// exact. As a field of an object, its snapshots cost only what changed.
#[sim_object]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Histogram {
    tally: Tally,
    counts: TrackedMap<i32, u64>,
}

fn bin_of(value: f64) -> i32 {
    let bin = ((value.abs().to_bits() + (1 << (DROPPED_BITS - 1))) >> DROPPED_BITS) as i32;
    if value < 0.0 { -bin } else { bin }
}

fn value_of(bin: i32) -> f64 {
    f64::from_bits(u64::from(bin.unsigned_abs()) << DROPPED_BITS).copysign(bin.into())
}

impl Histogram {
    /// No observations.
    pub fn new() -> Self {
        Self::default()
    }

    /// Leaves out what is recorded before the time `warm_up`.
    #[must_use]
    pub fn after(self, warm_up: f64) -> Self {
        Self { tally: self.tally.after(warm_up), ..self }
    }

    /// Adds an observation that is made at the time `now`.
    ///
    /// # Panics
    ///
    /// If `value` is NaN.
    #[track_caller]
    pub fn record(&mut self, now: f64, value: f64) {
        assert!(!value.is_nan(), "a histogram cannot count NaN; check the arithmetic that gave it");
        let before = self.tally.count();
        self.tally.record(now, value);
        if self.tally.count() > before {
            *self.counts.entry(bin_of(value)).or_default() += 1;
        }
    }

    /// Adds the observations of another histogram.
    pub fn merge(&mut self, other: &Self) {
        self.tally.merge(&other.tally);
        for (&bin, count) in &other.counts {
            *self.counts.entry(bin).or_default() += count;
        }
    }

    /// The count, mean and range, which are not rounded.
    pub fn tally(&self) -> Tally {
        self.tally
    }

    /// The least value that at least `share` of the observations do not exceed, or NaN if there are
    /// none. The median is `quantile(0.5)`.
    ///
    /// # Panics
    ///
    /// Unless `share` is from 0 to 1.
    #[track_caller]
    pub fn quantile(&self, share: f64) -> f64 {
        assert!((0.0..=1.0).contains(&share), "there is no quantile {share}; give 0 to 1");
        let (total, mut seen) = (self.tally.count() as f64, 0);
        let bin = self.bins().find(|&(_, count)| {
            seen += count;
            seen as f64 / total >= share
        });
        bin.map_or(f64::NAN, |(value, _)| value.max(self.tally.min()).min(self.tally.max()))
    }

    /// Each rounded value with its count, from the least on.
    pub fn bins(&self) -> impl Iterator<Item = (f64, u64)> {
        self.counts.iter().map(|(&bin, &count)| (value_of(bin), count))
    }
}

impl std::iter::Sum for Histogram {
    fn sum<I: Iterator<Item = Self>>(histograms: I) -> Self {
        let mut all = Self::new();
        histograms.for_each(|histogram| all.merge(&histogram));
        all
    }
}
