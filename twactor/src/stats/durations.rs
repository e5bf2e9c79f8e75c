//! How long a level has spent at each of its values.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::histogram::{bin_of, quantile_of, value_of};

/// A histogram that weighs each value by the time for which it held. It rounds values as
/// [`Histogram`](super::Histogram) does.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Durations {
    bins: BTreeMap<i32, f64>,
    /// The least and the greatest value, which are not rounded.
    range: Option<(f64, f64)>,
}

impl Durations {
    /// Counts a value, unless it held for no time.
    pub fn add(&mut self, value: f64, duration: f64) {
        if duration > 0.0 {
            *self.bins.entry(bin_of(value)).or_default() += duration;
            let (min, max) = self.range.unwrap_or((value, value));
            self.range = Some((min.min(value), max.max(value)));
        }
    }

    pub fn range(&self) -> Option<(f64, f64)> {
        self.range
    }

    /// The least value that was not exceeded for at least `share` of the time.
    #[track_caller]
    pub fn quantile(&self, share: f64) -> Option<f64> {
        let bins = self.bins.iter().map(|(&bin, &duration)| (value_of(bin), duration));
        let value = quantile_of(bins, self.bins.values().sum(), share)?;
        self.range.map(|(min, max)| value.max(min).min(max))
    }
}
