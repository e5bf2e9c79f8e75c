//! The count, mean and spread of observations.

use serde::{Deserialize, Serialize};

use super::student;

/// The count, mean, spread and range of observations, such as waiting times.
///
/// A figure that needs more observations than there are is NaN.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    warm_up: f64,
    count: u64,
    sum: f64,
    /// The sum of squared distances from the mean, which loses less to rounding than that of squares.
    scatter: f64,
    min: f64,
    max: f64,
}

impl Tally {
    /// No observations.
    pub const fn new() -> Self {
        let (min, max) = (f64::INFINITY, f64::NEG_INFINITY);
        Self { warm_up: 0.0, count: 0, sum: 0.0, scatter: 0.0, min, max }
    }

    /// Leaves out what is recorded before the time `warm_up`.
    #[must_use]
    pub const fn after(self, warm_up: f64) -> Self {
        Self { warm_up, ..self }
    }

    /// Adds an observation that is made at the time `now`.
    #[inline]
    pub fn record(&mut self, now: f64, value: f64) {
        if now >= self.warm_up {
            self.merge(&Self { count: 1, sum: value, min: value, max: value, ..Self::new() });
        }
    }

    /// Adds the observations of another tally.
    #[inline]
    pub fn merge(&mut self, other: &Self) {
        if self.count > 0 && other.count > 0 {
            let (ours, theirs) = (self.count as f64, other.count as f64);
            let gap = other.sum * ours - self.sum * theirs;
            self.scatter += gap * gap / (ours * theirs * (ours + theirs));
        }
        self.scatter += other.scatter;
        self.count += other.count;
        self.sum += other.sum;
        (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
    }

    /// The number of observations.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their sum.
    pub fn total(&self) -> f64 {
        self.sum
    }

    /// Their mean.
    pub fn mean(&self) -> f64 {
        self.sum / self.count as f64
    }

    /// Their sample variance.
    pub fn variance(&self) -> f64 {
        if self.count > 1 { self.scatter / (self.count - 1) as f64 } else { f64::NAN }
    }

    /// Their sample standard deviation.
    pub fn std_dev(&self) -> f64 {
        self.variance().sqrt()
    }

    /// The least.
    pub fn min(&self) -> f64 {
        if self.count > 0 { self.min } else { f64::NAN }
    }

    /// The greatest.
    pub fn max(&self) -> f64 {
        if self.count > 0 { self.max } else { f64::NAN }
    }

    /// Half the width of Student's interval around the mean, at a `confidence` such as 0.95.
    ///
    /// It assumes independent observations, such as the results of runs with different seeds. The
    /// waits within one run are seldom that.
    ///
    /// # Panics
    ///
    /// Unless `confidence` lies between 0 and 1.
    #[track_caller]
    pub fn margin(&self, confidence: f64) -> f64 {
        assert!(
            confidence > 0.0 && confidence < 1.0,
            "a confidence cannot be {confidence}; give a share between 0 and 1, such as 0.95"
        );
        let error = (self.variance() / self.count as f64).sqrt();
        error * student::critical_value(confidence, self.count.max(2) - 1)
    }
}

impl Default for Tally {
    fn default() -> Self {
        Self::new()
    }
}

impl FromIterator<f64> for Tally {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut tally = Self::new();
        values.into_iter().for_each(|value| tally.record(0.0, value));
        tally
    }
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        let mut all = Self::new();
        tallies.for_each(|tally| all.merge(&tally));
        all
    }
}
