//! Writes figures as a table for people, and as CSV.

use std::fmt;
use std::io::{self, Write};

use console::{Alignment, measure_text_width, pad_str};

use super::{Figure, Figures};
use crate::report::figures::{brief, count};
use crate::safe_csv;
use crate::stats::Interval;

impl Figure {
    /// The headings of [`Self::cells`].
    pub(crate) const HEADINGS: [&str; 8] =
        ["figure", "kind", "count", "mean", "min", "median", "p90", "max"];

    /// The numbers in its row, after the count.
    fn numbers(&self) -> [f64; 5] {
        [self.mean(), self.min(), self.quantile(0.5), self.quantile(0.9), self.max()]
    }

    /// Its row in a table for people.
    pub(crate) fn cells(&self) -> [String; 8] {
        let [mean, min, median, p90, max] =
            self.numbers().map(|number| if number.is_nan() { "-".into() } else { brief(number) });
        // A line break or an escape code in a name would upset the table.
        let (name, kind) = (self.name().replace(char::is_control, " "), self.kind().into());
        if self.series().is_none() {
            let none = String::new;
            return [name, kind, none(), mean, none(), none(), none(), none()];
        }
        [name, kind, count(self.count()), mean, min, median, p90, max]
    }
}

impl Figures {
    /// Writes a row for each figure, with the columns `figure`, `kind`, `count`, `mean`, `min`,
    /// `median`, `p90` and `max`. NaN is left empty. Text that a spreadsheet could run as a formula
    /// is guarded as in [`Csv`](crate::sinks::Csv).
    pub fn write_csv(&self, writer: impl Write) -> io::Result<()> {
        let mut csv = safe_csv::writer(writer, false);
        csv.write_record(Figure::HEADINGS)?;
        for figure in self.all() {
            let numbers = figure.numbers().map(|number| (!number.is_nan()).then_some(number));
            csv.serialize((figure.name(), figure.kind(), figure.count(), numbers))?;
        }
        csv.flush()
    }

    /// Writes a row for each [`Interval`] of each figure's series, with the columns `figure`,
    /// `start`, `end`, `mean`, `min` and `max`. Text is guarded as in [`write_csv`](Self::write_csv).
    pub fn write_series_csv(&self, writer: impl Write) -> io::Result<()> {
        let mut csv = safe_csv::writer(writer, false);
        csv.write_record(["figure", "start", "end", "mean", "min", "max"])?;
        for figure in self.all() {
            let intervals = figure.series().into_iter().flat_map(|own| own.intervals(self.now));
            for Interval { start, end, mean, min, max } in intervals {
                csv.serialize((figure.name(), start, end, mean, min, max))?;
            }
        }
        csv.flush()
    }
}

impl fmt::Display for Figures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows = vec![Figure::HEADINGS.map(String::from)];
        rows.extend(self.all().iter().map(Figure::cells));
        let widths: [_; 8] = std::array::from_fn(|column| {
            rows.iter().map(|row| measure_text_width(&row[column])).fold(0, usize::max)
        });
        let lines = rows.iter().map(|row| {
            let cells = row.iter().zip(widths).enumerate().map(|(column, (cell, width))| {
                pad_str(
                    cell,
                    width,
                    if column < 2 { Alignment::Left } else { Alignment::Right },
                    None,
                )
            });
            Vec::from_iter(cells).join("  ").trim_end().to_owned()
        });
        f.write_str(&Vec::from_iter(lines).join("\n"))
    }
}
