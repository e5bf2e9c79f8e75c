//! The column of times: numbers, or clock times such as `08:30`.

use super::numbers;
use super::sheet::{Cell, Refusal, Sheet, words};
use crate::config::TimeUnit;
use crate::inputs::excerpt;

/// The unit of the file's numbers and that of the model, if the program has given them.
type Units = Option<(TimeUnit, TimeUnit)>;

const NO_TIME: &str =
    "is not a time; give a number or a clock time such as 08:30, or remove the row";

/// The times in the model's unit. They are 0 or more, and rise.
pub(super) fn read(
    sheet: &Sheet,
    numbers: &numbers::Reader,
    units: Units,
) -> Result<Vec<f64>, Refusal> {
    let (first, mut times) = (&sheet.times[0], Vec::with_capacity(sheet.times.len()));
    let is_clock = clock_seconds(&first.text).is_some();
    for (index, cell) in sheet.times.iter().enumerate() {
        let time = match (clock_seconds(&cell.text), numbers.try_read(cell)) {
            (Some(seconds), _) if is_clock => of_clock(cell, seconds, units)?,
            (None, Some(number)) if !is_clock => of_number(cell, number?, units)?,
            (None, None) => return Err(cell.refusal(NO_TIME)),
            _ => {
                return Err(cell.refusal(&format!(
                    "is not written as the time in line {} is; give all as clock times, or all as \
                     numbers",
                    first.line
                )));
            }
        };
        if times.last().is_some_and(|&before| time <= before) {
            let shifts =
                if sheet.ends.is_empty() { String::new() } else { format!(", and {ADD_UP}") };
            return Err(cell.refusal(&format!(
                "is not later than the time in line {}; give each time once, from the earliest to \
                 the latest{shifts}",
                sheet.times[index - 1].line
            )));
        }
        times.push(time);
    }
    if !is_clock {
        check_not_clock(&sheet.times, units)?;
    }
    sheet.time_labels.iter().try_for_each(|label| check_label(label, is_clock, units))?;
    Ok(times)
}

/// Refuses a row whose end, if the sheet gives one, is not where the next row starts. A gap might
/// mean 0, or only that ends are inclusive. Gives the last row's end, unless the schedule repeats.
pub(super) fn check_ends(
    sheet: &Sheet,
    starts: &[f64],
    (numbers, units): (&numbers::Reader, Units),
    period: Option<f64>,
) -> Result<Option<f64>, Refusal> {
    for (index, cell) in sheet.ends.iter().enumerate().filter(|(_, cell)| !cell.text.is_empty()) {
        let end = match (clock_seconds(&cell.text), numbers.try_read(cell)) {
            (Some(seconds), _) => of_clock(cell, seconds, units)?,
            (None, Some(number)) => of_number(cell, number?, units)?,
            (None, None) => return Err(cell.refusal(NO_TIME)),
        };
        let fits = match (starts.get(index + 1), period) {
            (Some(&next), _) => end == next,
            (None, Some(period)) => end == starts[0] || end == starts[0] + period,
            (None, None) if end > starts[index] => return Ok(Some(end)),
            (None, None) => false,
        };
        if !fits {
            return Err(cell.refusal(&misfit(sheet, starts, (index, end), period)));
        }
    }
    Ok(None)
}

const ADD_UP: &str = "add up shifts that overlap, into rows that do not";

/// Why the row at `index` cannot end at `end`, and the remedy.
fn misfit(
    sheet: &Sheet,
    starts: &[f64],
    (index, end): (usize, f64),
    period: Option<f64>,
) -> String {
    let (next, is_last) = ((index + 1) % starts.len(), index + 1 == starts.len());
    let [from, to] = [&sheet.ends[index], &sheet.times[next]].map(|cell| excerpt(&cell.text));
    // A row that ends no later than it starts goes on into the next period.
    let wraps = end <= starts[index];
    let problem = match period {
        None if wraps => {
            "is not later than its start; give a later time, such as `30:00` for 06:00 on the next \
             day, or repeat the schedule"
                .into()
        }
        Some(period) if is_last => {
            let end = if wraps { end + period } else { end };
            let remedy = if end > starts[0] + period {
                ADD_UP.into()
            } else if wraps || end > period {
                format!("add a first row for the gap until `{to}`, with the value 0")
            } else {
                format!("add a last row from `{from}` to `{to}`, with the value 0")
            };
            format!("the schedule repeats, and its first row starts at `{to}`; {remedy}")
        }
        _ if wraps || end > starts[next] => format!("the next starts earlier, at `{to}`; {ADD_UP}"),
        _ => format!(
            "the next starts at `{to}`; add a row from `{from}` to `{to}`, with the value 0"
        ),
    };
    format!("is the end of its row, but {problem}")
}

fn of_clock(cell: &Cell, seconds: f64, units: Units) -> Result<f64, Refusal> {
    let (_, model) = units.ok_or_else(|| {
        cell.refusal(
            "is a clock time, but the model's unit of time is not known; read the file with \
             `Schedule::reader`, or give numbers",
        )
    })?;
    Ok(TimeUnit::Seconds.convert(seconds, model))
}

fn of_number(cell: &Cell, number: f64, units: Units) -> Result<f64, Refusal> {
    if number < 0.0 {
        return Err(cell.refusal("is a negative time; give 0 or more"));
    }
    Ok(units.map_or(number, |(file, model)| file.convert(number, model)))
}

fn digits(text: &str) -> Option<u32> {
    text.parse().ok().filter(|_| !text.starts_with('+'))
}

/// Two digits that count minutes or seconds.
fn sixtieths(text: &str) -> Option<u32> {
    digits(text).filter(|&count| text.len() == 2 && count < 60)
}

/// The seconds since midnight of a time such as `8:30`, `08:30:15`, `32:00` or `8 pm`.
pub(super) fn clock_seconds(text: &str) -> Option<f64> {
    let clock = text.trim_end_matches(|last: char| !last.is_ascii_digit());
    let suffix = text[clock.len()..].replace('.', "").trim().to_lowercase();
    let mut parts = clock.splitn(3, ':');
    let hours = match (digits(parts.next()?)?, &*suffix) {
        (hours, "") if clock.contains(':') => hours,
        (hours @ 1..=12, "am") => hours % 12,
        (hours @ 1..=12, "pm") => hours % 12 + 12,
        _ => return None,
    };
    let minutes = parts.next().map_or(Some(0), sixtieths)?;
    let seconds = parts.next().unwrap_or("00").replace(',', ".");
    sixtieths(seconds.split('.').next()?)?;
    Some(f64::from(hours) * 3600.0 + f64::from(minutes * 60) + seconds.parse::<f64>().ok()?)
}

/// Refuses a column of numbers that all look like clock times without a colon: `0830` or `8.30`.
fn check_not_clock(cells: &[Cell], units: Units) -> Result<(), Refusal> {
    let minutes = |cell: &Cell| {
        let (hours, minutes) = match cell.text.split_once(['.', ',']) {
            Some(parts) => parts,
            None if cell.text.len() <= 2 => (&*cell.text, "00"),
            None => cell.text.split_at_checked(2).filter(|_| cell.text.len() == 4)?,
        };
        digits(hours).filter(|&hours| hours <= 24).and(sixtieths(minutes))
    };
    let are_hours = units.is_some_and(|(file, _)| file == TimeUnit::Hours);
    // 8.25 and 8.50 are how a sheet shows quarters of an hour to two decimals.
    let is_suspect = |cell: &&Cell| match cell.text.as_bytes() {
        [b'0', b'0'..=b'9', _, ..] => true,
        _ => {
            are_hours && cell.text.contains(['.', ',']) && minutes(cell).is_some_and(|m| m % 25 > 0)
        }
    };
    match cells.iter().find(is_suspect) {
        Some(cell) if cells.iter().all(|cell| minutes(cell).is_some()) => Err(cell.refusal(
            "could be a clock time or a number; write a clock time with a colon, as in 08:30, and \
             a number without zeros before or after it",
        )),
        _ => Ok(()),
    }
}

/// Refuses a heading such as `hour` or `time (min)` that contradicts how the times are read.
fn check_label(label: &Cell, is_clock: bool, units: Units) -> Result<(), Refusal> {
    let text = label.text.to_lowercase();
    if is_clock && text.contains("m:ss") && !text.contains("h:m") {
        return Err(label.refusal(
            "heads times that would be read as hours and minutes; give all three parts, as in \
             00:08:30, under `hh:mm:ss`",
        ));
    }
    // In `hour of day` the unit is the first word.
    let word = words(&text).take_while(|&word| word != "of").last().unwrap_or("");
    match word.parse::<TimeUnit>().ok().zip(units) {
        Some((named, (file, _))) if !is_clock && named != file => Err(label.refusal(&format!(
            "says that the times are in {named}, but they would be read in {file}; convert them, \
             or say so with `times_in`"
        ))),
        _ => Ok(()),
    }
}
