//! Observations counted in bins, for quantiles.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Tally;

/// How many low bits of a float its bin leaves out. A bin keeps six bits of the fraction.
const DROPPED_BITS: u32 = 52 - 6;

/// Observations counted in bins, which gives their quantiles.
///
/// It needs no range. Each value is rounded by less than 0.8%, and whole numbers up to 128 stay
/// exact. Clones share their counts, so saving an object's state is cheap however many bins there
/// are.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(from = "Counts", into = "Counts")]
pub struct Histogram {
    tally: Tally,
    /// Bins with their counts, in order.
    counted: Arc<Vec<(i32, u64)>>,
    /// The bins of the latest observations, which are not in `counted` yet. Changing that copies it
    /// while a clone shares it, so they are added in batches.
    latest: [i32; 15],
    /// How many places of `latest` are in use.
    waiting: u8,
}

impl crate::derive_support::interior::Known for Histogram {}

/// A histogram with all its observations counted, which is how it is stored and compared.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Counts {
    tally: Tally,
    counts: BTreeMap<i32, u64>,
}

impl From<Histogram> for Counts {
    fn from(mut histogram: Histogram) -> Self {
        histogram.count_latest();
        Self { tally: histogram.tally, counts: histogram.counted.iter().copied().collect() }
    }
}

impl From<Counts> for Histogram {
    fn from(Counts { tally, counts }: Counts) -> Self {
        Self { tally, counted: Arc::new(counts.into_iter().collect()), ..Self::default() }
    }
}

impl PartialEq for Histogram {
    fn eq(&self, other: &Self) -> bool {
        Counts::from(self.clone()) == Counts::from(other.clone())
    }
}

impl std::fmt::Debug for Histogram {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let bins: Vec<_> = self.bins().collect();
        f.debug_struct("Histogram").field("tally", &self.tally).field("bins", &bins).finish()
    }
}

fn add(counted: &mut Vec<(i32, u64)>, (bin, count): (i32, u64)) {
    match counted.binary_search_by_key(&bin, |&(bin, _)| bin) {
        Ok(place) => counted[place].1 += count,
        Err(place) => counted.insert(place, (bin, count)),
    }
}

/// A value's bin: its rounded high bits, with its sign. Bins are in the order of their values.
pub(super) fn bin_of(value: f64) -> i32 {
    let bin = ((value.abs().to_bits() + (1 << (DROPPED_BITS - 1))) >> DROPPED_BITS) as i32;
    if value < 0.0 { -bin } else { bin }
}

pub(super) fn value_of(bin: i32) -> f64 {
    f64::from_bits(u64::from(bin.unsigned_abs()) << DROPPED_BITS).copysign(bin.into())
}

/// The first of the weighted values at which their weights reach `share` of the `total`.
#[track_caller]
pub(super) fn quantile_of(
    mut bins: impl Iterator<Item = (f64, f64)>,
    total: f64,
    share: f64,
) -> Option<f64> {
    assert!((0.0..=1.0).contains(&share), "there is no quantile {share}; give 0 to 1");
    let mut seen = 0.0;
    let bin = bins.find(|&(_, weight)| {
        seen += weight;
        seen / total >= share
    });
    bin.map(|(value, _)| value)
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
            if usize::from(self.waiting) == self.latest.len() {
                self.count_latest();
            }
            self.latest[usize::from(self.waiting)] = bin_of(value);
            self.waiting += 1;
        }
    }

    /// Takes an observation back. The caller supplies the tally of the `others`.
    pub(crate) fn retract(&mut self, value: f64, others: Tally) {
        self.tally = others;
        let bin = bin_of(value);
        if let Some(place) = self.latest[..self.waiting.into()].iter().position(|&own| own == bin) {
            self.waiting -= 1;
            self.latest[place] = self.latest[usize::from(self.waiting)];
        } else if let Ok(place) = self.counted.binary_search_by_key(&bin, |&(bin, _)| bin) {
            let counted = Arc::make_mut(&mut self.counted);
            counted[place].1 -= 1;
            if counted[place].1 == 0 {
                counted.remove(place);
            }
        }
    }

    /// Moves the latest observations into `counted`.
    fn count_latest(&mut self) {
        let counted = Arc::make_mut(&mut self.counted);
        let latest = &self.latest[..std::mem::take(&mut self.waiting).into()];
        latest.iter().for_each(|&bin| add(counted, (bin, 1)));
    }

    /// Adds the observations of another histogram.
    pub fn merge(&mut self, other: &Self) {
        self.tally.merge(&other.tally);
        let counted = Arc::make_mut(&mut self.counted);
        Counts::from(other.clone()).counts.into_iter().for_each(|bin| add(counted, bin));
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
        let bins = self.bins().map(|(value, count)| (value, count as f64));
        let value = quantile_of(bins, self.tally.count() as f64, share);
        value.map_or(f64::NAN, |value| value.max(self.tally.min()).min(self.tally.max()))
    }

    /// Each rounded value with its count, from the least on.
    pub fn bins(&self) -> impl Iterator<Item = (f64, u64)> {
        Counts::from(self.clone()).counts.into_iter().map(|(bin, count)| (value_of(bin), count))
    }
}

impl std::iter::Sum for Histogram {
    fn sum<I: Iterator<Item = Self>>(histograms: I) -> Self {
        let mut all = Self::new();
        histograms.for_each(|histogram| all.merge(&histogram));
        all
    }
}
