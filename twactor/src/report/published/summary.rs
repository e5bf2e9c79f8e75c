//! What is kept of one figure while its values come in.

use serde::{Deserialize, Serialize};

use crate::stats::{Durations, Histogram, Level, Series};

/// All that is kept of a figure. A checkpoint stores it, so variants and fields must keep their
/// order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Summary {
    Number(f64),
    Observations { histogram: Histogram, series: Series },
    Level(LevelSummary),
}

/// All but its series leave out the warm-up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct LevelSummary {
    pub level: Level,
    /// How often it has been set.
    pub count: u64,
    /// The time until which `durations` is complete.
    since: f64,
    pub durations: Durations,
    pub series: Series,
}

impl LevelSummary {
    /// Counts the present value as having held until `now`.
    pub fn advance(&mut self, now: f64) {
        self.durations.add(self.level.value(), now - self.since);
        self.since = self.since.max(now);
    }
}

impl Summary {
    /// A figure before its first value.
    pub fn new(is_level: bool, warm_up: f64) -> Self {
        let mut summary = if is_level {
            let (mut series, (level, durations)) = (Series::of_level(), Default::default());
            series.record(0.0, 0.0);
            Self::Level(LevelSummary { level, count: 0, since: 0.0, durations, series })
        } else {
            Self::Observations { histogram: Histogram::new(), series: Series::of_observations() }
        };
        summary.start_at(warm_up);
        summary
    }

    /// Forgets all but the series and the present level, and counts again from `warm_up` on.
    pub fn start_at(&mut self, warm_up: f64) {
        match self {
            Self::Number(_) => {}
            Self::Observations { histogram, .. } => *histogram = Histogram::new().after(warm_up),
            Self::Level(LevelSummary { level, count, since, durations, .. }) => {
                (*level, *count, *since) = (level.after(warm_up), 0, warm_up);
                *durations = Durations::default();
            }
        }
    }

    /// Takes a value, or gives false if the figure is of another kind.
    pub fn record(&mut self, now: f64, value: f64, is_level: bool) -> bool {
        match self {
            Self::Observations { histogram, series } if !is_level => {
                histogram.record(now, value);
                series.record(now, value);
            }
            Self::Level(summary) if is_level => {
                summary.count += u64::from(now >= summary.since);
                summary.advance(now);
                summary.level.set(now, value);
                summary.series.record(now, value);
            }
            _ => return false,
        }
        true
    }

    /// The method that publishes such a figure.
    pub fn method(&self) -> &'static str {
        match self {
            Self::Number(_) => "sim.set_figure",
            Self::Observations { .. } => "cx.observe",
            Self::Level(_) => "cx.set_level",
        }
    }
}
