//! The results of an experiment.

use std::fmt;
use std::io::{self, Write};

use indexmap::IndexMap;

use super::factors::Label;
use super::{Measures, comparison, table};
use crate::stats::Tally;
use crate::{Error, Result, Warning, safe_csv};

/// The figures of an [`Experiment`](crate::Experiment). It displays as a table of means, each with
/// half the width of its confidence interval.
///
/// A figure that a run leaves out or gives as NaN does not count towards its mean.
#[derive(Clone, Debug)]
pub struct Estimates {
    pub(super) confidence: f64,
    pub(super) factors: Vec<String>,
    /// By case, the value of each factor.
    pub(super) cases: IndexMap<String, Vec<String>>,
    /// By case and measure, the value for each seed.
    values: IndexMap<(String, String), Vec<f64>>,
    /// Says which interval was still too wide when the limit of replications was reached.
    pub(super) shortfall: Option<String>,
    pub(super) warnings: Vec<Warning>,
}

/// The tally of the values that are not NaN.
fn tally_of(values: impl Iterator<Item = f64>) -> Tally {
    values.filter(|value| !value.is_nan()).collect()
}

impl Estimates {
    /// `runs` has the results of each case, in the order of the seeds.
    pub(super) fn of(
        factors: &[String],
        labels: &[Label],
        runs: &[Vec<Measures>],
        confidence: f64,
    ) -> Result<Self> {
        let mut values = IndexMap::new();
        for (Label { name: case, .. }, runs) in labels.iter().zip(runs) {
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
        let cases = labels.iter().map(|case| (case.name.clone(), case.levels.clone())).collect();
        Ok(Self {
            confidence,
            factors: factors.into(),
            cases,
            values,
            shortfall: None,
            warnings: Vec::new(),
        })
    }

    /// The names of the cases, in order.
    pub fn cases(&self) -> impl Iterator<Item = &str> {
        self.cases.keys().map(String::as_str)
    }

    /// Whether every interval is as narrow as [`until_margin`](crate::Experiment::until_margin) and
    /// its like asked. If not, the experiment stopped at its limit of replications, and the table
    /// ends with a line that says so.
    pub fn is_precise(&self) -> bool {
        self.shortfall.is_none()
    }

    /// The warnings of the runs, each once, which standard error has shown too. Each ends with how
    /// many runs had it, and the case and seed of the first.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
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
    ///
    /// The results of [`factorial`](crate::Experiment::factorial) have a column for each factor
    /// after `case`.
    pub fn write_csv(&self, writer: impl Write) -> io::Result<()> {
        let mut csv = safe_csv::writer(writer, false);
        csv.serialize(("case", &self.factors, &comparison::COLUMNS[..6]))?;
        for (case, measure, tally) in self.rows() {
            let cells = table::cells(&tally, self.confidence);
            csv.serialize((case, &self.cases[case], measure, cells))?;
        }
        csv.flush()
    }

    /// Each case and measure, with its tally.
    pub(super) fn rows(&self) -> impl Iterator<Item = (&str, &str, Tally)> {
        self.values.iter().map(|((case, measure), values)| {
            (case.as_str(), measure.as_str(), tally_of(values.iter().copied()))
        })
    }

    pub(super) fn write_shortfall(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shortfall.iter().try_for_each(|shortfall| write!(f, "\nNote: {shortfall}"))
    }
}

impl fmt::Display for Estimates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let margin = table::margin_heading(self.confidence);
        let mut lines = vec![["case", "measure", "mean", &margin, "runs"].map(String::from)];
        for (case, measure, tally) in self.rows() {
            let [mean, margin] = table::interval(&tally, self.confidence);
            lines.push([case.into(), measure.into(), mean, margin, tally.count().to_string()]);
        }
        let hidden = usize::from(self.rows().all(|row| row.0.is_empty()));
        let lines: Vec<_> = lines.iter().map(|line| line[hidden..].to_vec()).collect();
        table::write(f, &lines, 2 - hidden)?;
        self.write_shortfall(f)
    }
}
