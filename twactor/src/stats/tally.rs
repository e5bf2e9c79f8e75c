//! The count, mean and spread of observations.

use super::student;

/// Observations are *narrow* while their range is under this share of their size. The rounding of
/// their sum could then swamp their spread.
const NARROW: f64 = 1.0 / 1024.0;

/// The count, mean, spread and range of observations, such as waiting times.
///
/// A figure that needs more observations than there are is NaN.
///
/// The deviation is accurate even where the spread is tiny beside the mean. A text format such as
/// JSON keeps that deviation, but not the extra digits that its mean and later merges would need.
#[derive(Clone, Copy, PartialEq)]
pub struct Tally {
    pub(super) warm_up: f64,
    pub(super) count: u64,
    pub(super) sum: f64,
    /// The sum of squared distances from the mean, which loses less to rounding than a sum of
    /// squares would.
    pub(super) scatter: f64,
    pub(super) min: f64,
    pub(super) max: f64,
    /// The sum of distances from `min` while the observations are narrow, and otherwise 0.
    pub(super) excess: f64,
}

impl Tally {
    /// No observations.
    pub const fn new() -> Self {
        let (min, max) = (f64::INFINITY, f64::NEG_INFINITY);
        Self { warm_up: 0.0, count: 0, sum: 0.0, scatter: 0.0, min, max, excess: 0.0 }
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
        let before = *self;
        self.count += other.count;
        self.sum += other.sum;
        (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
        let mut sums = [before.sum, other.sum];
        self.excess = 0.0;
        if self.is_narrow() {
            sums = [before.excess_over(self.min), other.excess_over(self.min)];
            self.excess = sums[0] + sums[1];
        }
        if before.count > 0 && other.count > 0 {
            self.scatter += scatter_between([before.count, other.count], sums);
        }
        self.scatter += other.scatter;
    }

    /// Takes an observation back. The caller supplies the range of the others, from `min` to `max`.
    pub(crate) fn retract(&mut self, value: f64, (min, max): (f64, f64)) {
        if self.count <= 1 {
            *self = Self::new().after(self.warm_up);
            return;
        }
        let (before, count) = (*self, self.count - 1);
        *self = Self { count, sum: before.sum - value, min, max, excess: 0.0, ..before };
        let mut sums = [self.sum, value];
        if min == max {
            (self.sum, self.scatter) = (count as f64 * min, 0.0);
            return;
        } else if before.is_narrow() {
            sums = [before.excess - (value - before.min), value - before.min];
            self.excess = (sums[0] - count as f64 * (min - before.min)).max(0.0);
        } else {
            self.excess = self.rough_excess();
        }
        self.scatter = (self.scatter - scatter_between([count, 1], sums)).max(0.0);
    }

    /// The time from which observations count.
    pub(crate) fn warm_up(&self) -> f64 {
        self.warm_up
    }

    #[inline]
    fn is_narrow(&self) -> bool {
        self.max - self.min < NARROW * self.min.abs() && self.count > 0 && self.sum.is_finite()
    }

    /// The sum of narrow observations' distances from `base`.
    #[inline]
    fn excess_over(&self, base: f64) -> f64 {
        if self.count > 0 { self.excess + self.count as f64 * (self.min - base) } else { 0.0 }
    }

    /// An estimate of `excess` from the other fields.
    pub(super) fn rough_excess(&self) -> f64 {
        let count = self.count as f64;
        let excess = (self.sum - count * self.min).min(count * (self.max - self.min));
        if self.is_narrow() && excess > 0.0 { excess } else { 0.0 }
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
        let (quotient, count) = (self.sum / self.count as f64, self.count as f64);
        let accurate = self.min + self.excess / count;
        // The plain quotient is used unless the rounding of the sum is noticeable beside the
        // spread.
        let is_off =
            self.excess > 0.0 && (quotient - accurate).abs() > 1e-6 * (self.max - self.min);
        if is_off { accurate } else { quotient }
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

    /// Half the width of the confidence interval for the mean, by Student's t distribution, at a
    /// `confidence` such as 0.95.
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

/// What two sets of observations add to the scatter by having different means (Chan, Golub and
/// LeVeque, 1979). Their sums may be taken from any common base.
#[inline]
fn scatter_between(counts: [u64; 2], sums: [f64; 2]) -> f64 {
    let [ours, theirs] = counts.map(|count| count as f64);
    let gap = sums[1] * ours - sums[0] * theirs;
    gap * gap / (ours * theirs * (ours + theirs))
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
