//! Sums up the times of many documents.

use twactor::stats::Histogram;

/// The times on a path or the waits at a step, in hours. The quantiles are within 1%.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    pub mean: f64,
    pub median: f64,
    pub percentile_95: f64,
}

impl Summary {
    /// `None` if there are none.
    pub(super) fn of(times: &Histogram) -> Option<Self> {
        (times.tally().count() > 0).then(|| Self {
            mean: times.tally().mean(),
            median: times.quantile(0.5),
            percentile_95: times.quantile(0.95),
        })
    }
}
