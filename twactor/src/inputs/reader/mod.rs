//! Reads a schedule from a CSV file, as people and spreadsheets save one.
//!
//! [`encoding`] makes text of the bytes. [`sheet`] finds the separator, the headings and the two
//! columns. [`numbers`] and [`times`] read those columns, each as a whole, since one cell may tell
//! how another is meant. What could be meant in two ways is refused, with its line.

mod encoding;
mod numbers;
mod sheet;
mod times;

use std::path::Path;

use self::numbers::Notation;
use self::sheet::{Cell, Refusal, SEPARATORS, Sheet};
use super::Schedule;
use crate::config::TimeUnit;
use crate::error::{Error, Result};

impl Schedule {
    /// The schedule in one `column` of a CSV file, with its times and values as they stand. To
    /// convert them, to read times such as `08:30`, or to repeat it, use [`reader`](Self::reader).
    pub fn from_csv(path: impl AsRef<Path>, column: &str) -> Result<Self> {
        ScheduleReader::of(None).read(path, column)
    }

    /// A reader of schedules in CSV files, for a model whose time is in `unit`.
    pub fn reader(unit: TimeUnit) -> ScheduleReader {
        ScheduleReader::of(Some(unit))
    }
}

/// Reads a [`Schedule`] from a CSV file, and converts it to a model's unit of time. It comes from
/// [`Schedule::reader`].
///
/// The file has a row of headings, and then a row for each step. One column has the times, as
/// numbers or as clock times such as `08:30`. The column of values is chosen by its heading.
///
/// ```
/// use twactor::Schedule;
/// use twactor::TimeUnit::{Hours, Minutes};
///
/// let daily = Schedule::reader(Minutes).times_in(Hours).repeat(1440.0);
/// let rota = daily.parse("hour,nurses,doctors\n0,1,2\n8.5,3,4", "doctors")?;
/// assert_eq!(rota, Schedule::new([(0, 2), (510, 4)]).repeat(1440.0));
///
/// // An option takes the reader by value, so clone one that is needed again.
/// let rates = daily.clone().rates_per(Hours).parse("Time;Calls\n00:00;1,5\n08:30;30", "calls")?;
/// assert_eq!(rates.value_at(510.0), 0.5); // For each minute.
/// # twactor::Result::Ok(())
/// ```
///
/// Commas, semicolons and tabs all separate cells, and a number may have a decimal comma. Titles
/// above the headings and empty rows are passed over. A file may have up to 4 MiB, in UTF-8, UTF-16
/// or Latin-1. Anything that could be meant in two ways gives an error with its line.
#[derive(Clone, Debug)]
#[must_use]
pub struct ScheduleReader {
    model_unit: Option<TimeUnit>,
    times_in: Option<TimeUnit>,
    rates_per: Option<TimeUnit>,
    period: Option<f64>,
    time_column: Option<String>,
    notation: Option<Notation>,
}

impl ScheduleReader {
    fn of(model_unit: Option<TimeUnit>) -> Self {
        Self {
            model_unit,
            times_in: model_unit,
            rates_per: None,
            period: None,
            time_column: None,
            notation: None,
        }
    }

    /// The unit of the times that the file gives as numbers. By default it is the model's.
    pub fn times_in(self, unit: TimeUnit) -> Self {
        Self { times_in: Some(unit), ..self }
    }

    /// Takes the values to be rates for each `unit` of time, such as arrivals in an hour, and
    /// converts them to rates for each unit of the model's time.
    pub fn rates_per(self, unit: TimeUnit) -> Self {
        Self { rates_per: Some(unit), ..self }
    }

    /// [Repeats](Schedule::repeat) the schedule in each `period` of the model's time. A last row at
    /// the very end of the period, such as `24:00`, counts as one at its start.
    pub fn repeat(self, period: f64) -> Self {
        Self { period: Some(period), ..self }
    }

    /// The heading of the column of times. By default it is the column whose heading is a word such
    /// as `time`, `start` or `hour`, or else the first with clock times, or else the first.
    pub fn time_column(self, heading: impl Into<String>) -> Self {
        Self { time_column: Some(heading.into()), ..self }
    }

    /// Whether `1,250` is a little over one and `1.250` over a thousand, or the other way round. By
    /// default the file's other numbers decide, and it is an error if they cannot.
    pub fn decimal_comma(self, is_comma: bool) -> Self {
        Self { notation: Some(if is_comma { Notation::Comma } else { Notation::Point }), ..self }
    }

    /// The schedule whose values are under the heading `column` in the file at `path`.
    pub fn read(&self, path: impl AsRef<Path>, column: &str) -> Result<Schedule> {
        let source = path.as_ref().display().to_string();
        let bytes = encoding::read(path.as_ref())
            .map_err(|error| Error::io(&format!("cannot read a schedule from {source}"), error))?;
        self.of_bytes(&bytes, column).map_err(|refusal| refusal.into_error(&source))
    }

    /// The same for a file's content, as `include_str!` or `include_bytes!` gives it.
    pub fn parse(&self, content: impl AsRef<[u8]>, column: &str) -> Result<Schedule> {
        self.of_bytes(content.as_ref(), column)
            .map_err(|refusal| refusal.into_error("the CSV text"))
    }

    fn of_bytes(&self, bytes: &[u8], column: &str) -> std::result::Result<Schedule, Refusal> {
        let text = encoding::decode(bytes)?;
        // A title can look like headings under the wrong separator, but then the next row fails. So
        // the refusal that counts is the one that came furthest.
        let mut refusals = Vec::new();
        for separator in SEPARATORS {
            let sheet = Sheet::find(&text, separator, column, self.time_column.as_deref());
            match sheet.map(|sheet| self.of_sheet(&sheet?)) {
                Some(Ok(schedule)) => return Ok(schedule),
                Some(Err(refusal)) => refusals.push(refusal),
                None => {}
            }
        }
        let furthest = refusals.into_iter().max_by_key(|refusal| refusal.line);
        Err(furthest.unwrap_or_else(|| sheet::missing_column(&text, column)))
    }

    fn of_sheet(&self, sheet: &Sheet) -> std::result::Result<Schedule, Refusal> {
        let numbers = numbers::Reader::of(sheet, self.notation);
        let units = self.times_in.zip(self.model_unit);
        let times = times::read(sheet, &numbers, units)?;
        let end = times::check_ends(sheet, &times, (&numbers, units), self.period)?;
        let values = sheet.values.iter().map(|cell| self.value(cell, numbers.read(cell)?));
        let steps = times.into_iter().zip(values).map(|(time, value)| Ok((time, value?)));
        let mut steps = steps.collect::<std::result::Result<Vec<_>, Refusal>>()?;
        steps.extend(end.map(|end| (end, 0.0)));
        if let Some(period) = self.period.filter(|&period| period > 0.0) {
            close_period(&mut steps, period, &sheet.times)?;
        }
        Schedule::checked(steps, self.period).map_err(Refusal::of_file)
    }

    fn value(&self, cell: &Cell, number: f64) -> std::result::Result<f64, Refusal> {
        match self.rates_per.zip(self.model_unit) {
            Some(_) if number < 0.0 => Err(cell.refusal("cannot be a rate; give 0 or more")),
            // A rate converts the other way round from a time.
            Some((per, model)) => Ok(model.convert(number, per)),
            None => Ok(number),
        }
    }
}

/// Moves a step at the end of the period to its start, and refuses any that is later.
fn close_period(
    steps: &mut Vec<(f64, f64)>,
    period: f64,
    cells: &[Cell],
) -> std::result::Result<(), Refusal> {
    if let Some(late) = steps.iter().position(|&(time, _)| time > period) {
        return Err(cells[late].refusal(&format!(
            "is the model's time {}, but the schedule repeats every {period}; remove the row, or \
             give a longer period",
            steps[late].0
        )));
    }
    let Some((_, value)) = steps.pop_if(|&mut (time, _)| time == period) else { return Ok(()) };
    match steps.first() {
        Some(&(0.0, first)) if first != value => Err(cells[steps.len()].refusal(&format!(
            "is where the schedule starts again, but has another value than line {}; remove one \
             of the two rows",
            cells[0].line
        ))),
        Some((0.0, _)) => Ok(()),
        _ => {
            steps.insert(0, (0.0, value));
            Ok(())
        }
    }
}
