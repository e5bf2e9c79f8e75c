//! The cases of an experiment beside their paired differences from a baseline.

use std::fmt;
use std::io::{self, Write};

use indexmap::IndexMap;

use super::{Estimates, table};
use crate::stats::Tally;
use crate::{Error, Result, safe_csv};

/// The columns of the CSV file that follow the case and its factors.
pub(super) const COLUMNS: [&str; 12] = [
    "measure",
    "runs",
    "mean",
    "low",
    "high",
    "std_dev",
    "baseline",
    "pairs",
    "difference",
    "difference_low",
    "difference_high",
    "difference_std_dev",
];

/// The figures of each case, and how they differ from those of a baseline case. It comes from
/// [`Estimates::compare`], and displays as a table.
///
/// The differences are *paired*: each run is compared with the baseline's run of the same seed. A
/// difference that is larger than its margin is unlikely to be chance.
#[derive(Clone, Debug)]
pub struct Comparison {
    estimates: Estimates,
    baseline: String,
}

struct Row<'a> {
    case: &'a str,
    measure: &'a str,
    own: Tally,
    /// `None` in the baseline's own rows.
    difference: Option<Tally>,
}

impl Estimates {
    /// Compares every case with the case named `baseline`, seed by seed.
    ///
    /// ```
    /// use twactor::{Config, Experiment};
    ///
    /// let estimates = Experiment::new(Config::new(), 3).sweep([10, 12], |sim, &beds| {
    ///     Ok([("cost", f64::from(beds) + sim.seed() as f64)])
    /// })?;
    /// assert_eq!(
    ///     estimates.compare("10")?.to_string(),
    ///     "measure  case  mean  ± (95%)  runs  minus 10  ± (95%)\n\
    ///      cost     10    11.0      2.5     3\n\
    ///      cost     12    13.0      2.5     3     2.000    0.000"
    /// );
    /// # twactor::Result::Ok(())
    /// ```
    ///
    /// # Errors
    ///
    /// If no case has that name.
    pub fn compare(&self, baseline: &str) -> Result<Comparison> {
        check_baseline(baseline, self.cases.keys())?;
        Ok(Comparison { estimates: self.clone(), baseline: baseline.into() })
    }
}

pub(super) fn check_baseline<'a>(
    baseline: &str,
    cases: impl Iterator<Item = &'a String> + Clone,
) -> Result<()> {
    if cases.clone().any(|case| case == baseline) {
        return Ok(());
    }
    Err(Error::setup(format!(
        "the baseline `{baseline}` is not a case of the experiment; choose one of {}",
        table::list(cases.map(String::as_str))
    )))
}

impl Comparison {
    /// Writes the columns of [`Estimates::write_csv`], and then `baseline`, `pairs`, `difference`,
    /// `difference_low`, `difference_high` and `difference_std_dev`. The last five are empty in the
    /// baseline's own rows. `pairs` counts the seeds for which both cases gave the figure.
    pub fn write_csv(&self, writer: impl Write) -> io::Result<()> {
        let Self { estimates, baseline } = self;
        let cells = |tally: &Tally| table::cells(tally, estimates.confidence);
        let mut csv = safe_csv::writer(writer, false);
        csv.serialize(("case", &estimates.factors, COLUMNS))?;
        for Row { case, measure, own, difference } in self.rows() {
            let (pairs, figures) = difference.as_ref().map(cells).unzip();
            let difference = (baseline, pairs, figures.unwrap_or_default());
            csv.serialize((case, &estimates.cases[case], measure, cells(&own), difference))?;
        }
        csv.flush()
    }

    /// The rows of one measure after another, each with the baseline first.
    fn rows(&self) -> Vec<Row<'_>> {
        let mut by_measure = IndexMap::<_, Vec<_>>::new();
        for (case, measure, own) in self.estimates.rows() {
            let difference = (case != self.baseline).then(|| {
                self.estimates.difference(case, &self.baseline, measure).unwrap_or_default()
            });
            by_measure.entry(measure).or_default().push(Row { case, measure, own, difference });
        }
        by_measure.values_mut().for_each(|rows| rows.sort_by_key(|row| row.difference.is_some()));
        by_measure.into_values().flatten().collect()
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (rows, confidence) = (self.rows(), self.estimates.confidence);
        let shows_pairs = rows
            .iter()
            .any(|row| row.difference.is_some_and(|pairs| pairs.count() != row.own.count()));
        let (margin, minus) =
            (table::margin_heading(confidence), format!("minus {}", self.baseline));
        let headings = ["measure", "case", "mean", &margin, "runs", &minus, &margin];
        let headings = headings.into_iter().chain(shows_pairs.then_some("pairs"));
        let mut lines = vec![Vec::from_iter(headings.map(String::from))];
        for Row { case, measure, own, difference } in rows {
            let mut line = vec![measure.into(), case.into()];
            line.extend(table::interval(&own, confidence));
            line.push(own.count().to_string());
            if let Some(difference) = difference {
                line.extend(table::interval(&difference, confidence));
                line.extend(shows_pairs.then(|| difference.count().to_string()));
            }
            lines.push(line);
        }
        table::write(f, &lines, 2)?;
        self.estimates.write_shortfall(f)
    }
}
