//! One published figure, as of some time.

use super::summary::Summary;
use crate::stats::Series;

/// One of a model's [`Figures`](super::Figures). It is of one of three kinds:
///
/// | Kind | From | Its mean, range and quantiles are those of |
/// |---|---|---|
/// | Observations | [`cx.observe`](crate::Context::observe) | The observations |
/// | Level | [`cx.set_level`](crate::Context::set_level) | Its values, each weighted by how long it held |
/// | Number | [`sim.set_figure`](crate::Simulation::set_figure) | That number alone |
///
/// All but the series leave out the [warm-up](crate::Simulation::set_warm_up). Without an
/// observation after that, they are NaN, and so are those of a level that has had no time since.
#[derive(Clone, Debug)]
pub struct Figure {
    name: String,
    summary: Summary,
    now: f64,
}

impl Figure {
    pub(super) fn new(name: &str, mut summary: Summary, now: f64) -> Self {
        if let Summary::Level(level) = &mut summary {
            level.advance(now);
        }
        Self { name: name.into(), summary, now }
    }

    /// The name under which it was published.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The word for its kind, in tables.
    pub(crate) fn kind(&self) -> &'static str {
        match self.summary {
            Summary::Number(_) => "number",
            Summary::Observations { .. } => "observations",
            Summary::Level(_) => "level",
        }
    }

    pub(crate) fn is_level(&self) -> bool {
        matches!(self.summary, Summary::Level(_))
    }

    /// The number of observations, or how often a level was set.
    pub fn count(&self) -> u64 {
        match &self.summary {
            Summary::Number(_) => 1,
            Summary::Observations { histogram, .. } => histogram.tally().count(),
            Summary::Level(own) => own.count,
        }
    }

    /// The mean, or NaN if there has been no observation, or for a level no time, since the warm-up.
    pub fn mean(&self) -> f64 {
        match &self.summary {
            Summary::Number(number) => *number,
            Summary::Observations { histogram, .. } => histogram.tally().mean(),
            Summary::Level(own) if own.durations.range().is_none() => f64::NAN,
            Summary::Level(own) => own.level.mean(self.now),
        }
    }

    /// The least value.
    pub fn min(&self) -> f64 {
        self.range().0
    }

    /// The greatest value. A level's value that was replaced at the same time does not count.
    pub fn max(&self) -> f64 {
        self.range().1
    }

    fn range(&self) -> (f64, f64) {
        let range = match &self.summary {
            Summary::Number(_) => None,
            Summary::Observations { histogram, .. } => {
                Some((histogram.tally().min(), histogram.tally().max()))
            }
            Summary::Level(own) => own.durations.range(),
        };
        range.unwrap_or((self.mean(), self.mean()))
    }

    /// The least value that at least `share` of the observations, or of the time, does not exceed.
    /// It is rounded by less than 0.8%, as in a [`Histogram`](crate::stats::Histogram).
    ///
    /// # Panics
    ///
    /// Unless `share` is from 0 to 1, or the figure is a number.
    #[track_caller]
    pub fn quantile(&self, share: f64) -> f64 {
        match &self.summary {
            Summary::Number(number) => *number,
            Summary::Observations { histogram, .. } => histogram.quantile(share),
            Summary::Level(own) => own.durations.quantile(share).unwrap_or(self.mean()),
        }
    }

    /// Its course over the whole run, with the warm-up. A number has none.
    pub fn series(&self) -> Option<&Series> {
        match &self.summary {
            Summary::Number(_) => None,
            Summary::Observations { series, .. } => Some(series),
            Summary::Level(own) => Some(&own.series),
        }
    }
}
