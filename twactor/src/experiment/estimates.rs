//! The results of an experiment.

use std::fmt;
use std::io::{self, Write};

use console::{Alignment, measure_text_width, pad_str};
use indexmap::IndexMap;

use super::Measures;
use crate::stats::Tally;
use crate::{Error, Result, safe_csv};

/// The figures of an [`Experiment`](crate::Experiment). It displays as a table of means, each with
/// half the width of its confidence interval.
///
/// A figure that a run leaves out or gives as NaN does not count towards its mean.
#[derive(Clone, Debug)]
pub struct Estimates {
    confidence: f64,
    /// By case and measure, the value for each seed.
    values: IndexMap<(String, String), Vec<f64>>,
}

/// The tally of the values that are not NaN.
fn tally_of(values: impl Iterator<Item = f64>) -> Tally {
    values.filter(|value| !value.is_nan()).collect()
}

impl Estimates {
    pub(super) fn of<'a>(
        cases: impl Iterator<Item = (String, &'a [Measures])>,
        confidence: f64,
    ) -> Result<Self> {
        let mut values = IndexMap::new();
        for (case, runs) in cases {
            for (index, measures) in runs.iter().enumerate() {
                for (name, value) in measures {
                    let row = values
                        .entry((case.clone(), name.clone()))
                        .or_insert_with(|| vec![f64::NAN; runs.len()]);
                    if !std::mem::replace(&mut row[index], *value).is_nan() {
                        return Err(Error::setup(format!(
                            "the figure `{name}` of the case `{case}` is given twice; give each figure and each case its own name"
                        )));
                    }
                }
            }
        }
        Ok(Self { confidence, values })
    }

    /// A figure's value in each run, in the order of the seeds.
    pub fn values(&self, case: &str, measure: &str) -> Option<&[f64]> {
        self.values.get(&(case.to_owned(), measure.to_owned())).map(Vec::as_slice)
    }

    /// A figure's mean, spread and [interval](Tally::margin).
    pub fn tally(&self, case: &str, measure: &str) -> Option<Tally> {
        self.values(case, measure).map(|values| tally_of(values.iter().copied()))
    }

    /// By how much a figure is higher in `case` than in `baseline`, seed by seed. Both cases ran
    /// with the same seeds, so its interval is much narrower than those of the two cases.
    pub fn difference(&self, case: &str, baseline: &str, measure: &str) -> Option<Tally> {
        let pairs = self.values(case, measure)?.iter().zip(self.values(baseline, measure)?);
        Some(tally_of(pairs.map(|(value, base)| value - base)))
    }

    /// Writes the columns `case`, `measure`, `runs`, `mean`, `low`, `high` and `std_dev`, of which
    /// `low` and `high` bound the interval. Text that a spreadsheet could run as a formula is
    /// guarded as in [`Csv`](crate::sinks::Csv).
    pub fn write_csv(&self, writer: impl Write) -> io::Result<()> {
        let mut csv = safe_csv::writer(writer, false);
        csv.write_record(["case", "measure", "runs", "mean", "low", "high", "std_dev"])?;
        for (case, measure, tally, margin) in self.rows() {
            let figures =
                [tally.mean(), tally.mean() - margin, tally.mean() + margin, tally.std_dev()];
            csv.serialize((
                case,
                measure,
                tally.count(),
                figures.map(|figure| Some(figure).filter(|figure| !figure.is_nan())),
            ))?;
        }
        csv.flush()
    }

    /// Each case and measure, with its tally and half the width of its interval.
    fn rows(&self) -> impl Iterator<Item = (&str, &str, Tally, f64)> {
        self.values.iter().map(|((case, measure), values)| {
            let tally = tally_of(values.iter().copied());
            (case.as_str(), measure.as_str(), tally, tally.margin(self.confidence))
        })
    }
}

impl fmt::Display for Estimates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let interval = format!("± ({}%)", (self.confidence * 1e4).round() / 100.0);
        let mut table =
            vec![["case".into(), "measure".into(), "mean".into(), interval, "runs".into()]];
        for (case, measure, tally, margin) in self.rows() {
            // The margin gets two digits, and the mean as many places.
            let scale = if margin > 0.0 { margin } else { tally.mean().abs() / 100.0 };
            let places = if scale > 0.0 {
                (1.0 - scale.log10().floor()).clamp(0.0, 12.0) as usize
            } else {
                0
            };
            let number =
                |value: f64| if value.is_nan() { "-".into() } else { format!("{value:.places$}") };
            table.push([
                case.into(),
                measure.into(),
                number(tally.mean()),
                number(margin),
                tally.count().to_string(),
            ]);
        }
        let widths: [_; 5] = std::array::from_fn(|column| {
            table.iter().map(|row| measure_text_width(&row[column])).fold(0, usize::max)
        });
        let has_cases = self.rows().any(|row| !row.0.is_empty());
        for (index, row) in table.iter().enumerate() {
            let cells = (usize::from(!has_cases)..row.len()).map(|column| {
                let side = if column < 2 { Alignment::Left } else { Alignment::Right };
                pad_str(&row[column], widths[column], side, None)
            });
            write!(
                f,
                "{}{}",
                if index == 0 { "" } else { "\n" },
                Vec::from_iter(cells).join("  ")
            )?;
        }
        Ok(())
    }
}
