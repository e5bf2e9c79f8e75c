//! Finds the headings in a CSV text, and the columns of times and of values under them.

use csv::{ReaderBuilder, StringRecord};
use ecow::EcoString;

use super::times::clock_seconds;
use crate::config::TimeUnit;
use crate::error::Error;
use crate::inputs::excerpt;

pub(super) const SEPARATORS: [u8; 3] = *b",;\t";

/// The headings that mark the column of times, with or without a final `s`.
const TIME_WORDS: [&str; 11] = [
    "time",
    "start",
    "starttime",
    "from",
    "timeofday",
    "hourofday",
    "second",
    "minute",
    "hour",
    "day",
    "week",
];

/// The headings of a column of the times at which the rows end.
const END_WORDS: [&str; 5] = ["end", "endtime", "endhour", "to", "until"];

/// The headings of a column that only numbers the rows.
const ID_WORDS: [&str; 8] = ["id", "no", "no.", "nr", "#", "row", "index", "shift"];

/// Why a file is refused: the cause and the remedy.
pub(super) struct Refusal {
    pub line: Option<u64>,
    text: String,
}

impl Refusal {
    pub fn of_file(text: String) -> Self {
        Self { line: None, text }
    }

    pub fn into_error(self, source: &str) -> Error {
        let line = self.line.map(|line| format!(", line {line}")).unwrap_or_default();
        Error::setup(format!("cannot read a schedule from {source}{line}: {}", self.text))
    }
}

/// A cell, without the spaces around its text.
pub(super) struct Cell {
    pub line: u64,
    pub text: EcoString,
}

impl Cell {
    /// `predicate` goes on with a sentence that starts with the cell.
    pub fn refusal(&self, predicate: &str) -> Refusal {
        let text = match &*self.text {
            "" => format!("an empty cell {predicate}"),
            text => format!("`{}` {predicate}", excerpt(text)),
        };
        Refusal { line: Some(self.line), text }
    }
}

struct Row {
    line: u64,
    cells: StringRecord,
}

impl Row {
    fn cell(&self, index: usize) -> Cell {
        Cell { line: self.line, text: self.cells.get(index).unwrap_or("").trim().into() }
    }

    fn refusal(&self, text: String) -> Refusal {
        Refusal { line: Some(self.line), text }
    }

    /// The indices of the cells whose [`key`]s pass `test`.
    fn columns(&self, test: impl Fn(&str) -> bool) -> Vec<usize> {
        (0..self.cells.len()).filter(|&index| test(&key(&self.cells[index]))).collect()
    }

    fn has_heading(&self, heading: &str) -> bool {
        self.cells.len() > 1 && self.cells.iter().any(|cell| letters(cell).eq(heading.chars()))
    }

    fn has_number(&self) -> bool {
        self.cells.iter().any(starts_with_digit)
    }

    /// The index of the one column with this heading.
    fn column(&self, heading: &str) -> Result<usize, Refusal> {
        let (wanted, heading) = (key(heading), excerpt(heading));
        match self.columns(|key| key == wanted)[..] {
            [index] => Ok(index),
            [] => Err(self.lacks(&heading)),
            _ => Err(self.refusal(format!("two columns have the heading `{heading}`; rename one"))),
        }
    }

    fn lacks(&self, heading: &str) -> Refusal {
        let headings: Vec<_> = self.cells.iter().map(str::trim).collect();
        let headings = excerpt(&headings.join(", "));
        self.refusal(format!("no column has the heading `{heading}`; the headings are {headings}"))
    }

    /// The index of the column of times, where the program has not named it. `below` is the
    /// row under these headings.
    fn time_column(&self, values: usize, below: Option<&Row>) -> Result<usize, Refusal> {
        let is_time = |key: &str| {
            let word = key.split(['(', '[']).next().unwrap_or(key);
            TIME_WORDS.contains(&word.strip_suffix('s').unwrap_or(word))
        };
        let others = |mut columns: Vec<usize>| {
            columns.retain(|&index| index != values);
            columns
        };
        // A table need not start in the sheet's first column.
        let first = self.columns(|key| !key.is_empty()).first().copied().unwrap_or(0);
        let is_clock = |key: &str| key.contains("h:m") || clock_seconds(key).is_some();
        let clocks = others(below.map(|row| row.columns(is_clock)).unwrap_or_default());
        // Such as `start hour`, but not `calls per hour` or `end hour`.
        let mentions_time = |index: &usize| {
            let heading = self.cells[*index].to_lowercase();
            words(&heading).any(is_time)
                && !heading.contains('/')
                && !words(&heading).any(|word| word == "per" || END_WORDS.contains(&word))
        };
        let mut named = others(self.columns(is_time));
        let numbers_rows = ID_WORDS.contains(&&*key(&self.cells[first]));
        if named.is_empty() && clocks.is_empty() && numbers_rows {
            named = others((0..self.cells.len()).filter(mentions_time).collect());
        }
        match named[..] {
            [index] => Ok(index),
            [] if !clocks.is_empty() => Ok(clocks[0]),
            [] if numbers_rows => Err(self.cell(first).refusal(
                "seems to number the rows, and no column is marked as the times; give that one the \
                 heading `time`, or choose it with `time_column`",
            )),
            [] if first < values => Ok(first),
            [] if values > 0 => Ok(values - 1),
            [] => Err(self.refusal(
                "the first column has the values, and no other is marked as the times; give that \
                 one the heading `time`"
                    .into(),
            )),
            [one, another, ..] => Err(self.cell(one).refusal(&format!(
                "and `{}` could both be the column of times; rename one, or choose with \
                 `time_column`",
                excerpt(&self.cell(another).text)
            ))),
        }
    }
}

fn starts_with_digit(text: &str) -> bool {
    text.trim_start().starts_with(|first: char| first.is_ascii_digit())
}

fn letters(heading: &str) -> impl Iterator<Item = char> {
    let counts = |letter: &char| !letter.is_whitespace() && !['_', '-'].contains(letter);
    heading.chars().filter(counts).flat_map(char::to_lowercase)
}

pub(super) fn words(heading: &str) -> impl Iterator<Item = &str> {
    heading.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty())
}

/// What counts of a heading, so that `Per hour` is `per_hour`.
fn key(heading: &str) -> String {
    letters(heading).collect()
}

/// The rows that are neither empty nor the fence of a Markdown block.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let mut builder = ReaderBuilder::new();
    let reader =
        builder.delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    reader.into_records().filter_map(|cells| {
        let cells = cells.expect("text in memory, with rows of any length, can always be read");
        let at = cells.position().expect("a reader notes where each row is");
        // That position lies before any empty lines.
        let empty = text.as_bytes()[at.byte() as usize..].iter().take_while(|&&byte| byte == b'\n');
        let line = at.line() + empty.count() as u64;
        let has_content = |cell: &str| !cell.trim().is_empty() && !cell.starts_with("```");
        cells.iter().any(has_content).then_some(Row { line, cells })
    })
}

/// The two columns that make a schedule. They have the same length, which is not 0.
pub(super) struct Sheet {
    pub separator: u8,
    /// The heading of the times, and the cell under it if there is a row of units.
    pub time_labels: Vec<Cell>,
    pub times: Vec<Cell>,
    pub values: Vec<Cell>,
    /// Empty unless there is a column such as `end`.
    pub ends: Vec<Cell>,
}

impl Sheet {
    /// `None` if, with this separator, no row has the heading `column`.
    pub fn find(
        text: &str,
        separator: u8,
        column: &str,
        time_column: Option<&str>,
    ) -> Option<Result<Self, Refusal>> {
        let (mut rows, wanted) = (rows(text, separator).peekable(), key(column));
        let mut headings = rows.find(|row| row.has_heading(&wanted))?;
        // A title may have the column's name too.
        while let Some(next) = rows.next_if(|row| row.has_heading(&wanted) && !row.has_number()) {
            headings = next;
        }
        Some(Self::under(&headings, rows, separator, (column, time_column)))
    }

    fn under(
        headings: &Row,
        rows: impl Iterator<Item = Row>,
        separator: u8,
        (column, time_column): (&str, Option<&str>),
    ) -> Result<Self, Refusal> {
        let values = headings.column(column)?;
        let mut rows = rows.peekable();
        let times = match time_column {
            Some(heading) => headings.column(heading)?,
            None => headings.time_column(values, rows.peek())?,
        };
        let mut sheet = Self {
            separator,
            time_labels: vec![headings.cell(times)],
            times: Vec::new(),
            values: Vec::new(),
            ends: Vec::new(),
        };
        let units = rows.next_if(|row| are_units(&row.cell(times).text, &row.cell(values).text));
        sheet.time_labels.extend(units.map(|row| row.cell(times)));
        let named = headings.columns(|key| !key.is_empty()).last().map_or(0, |last| last + 1);
        let mut ends = headings.columns(|key| END_WORDS.contains(&key));
        ends.retain(|index| ![times, values].contains(index));
        while let Some(row) = rows.next() {
            let is_step = |line: &str| {
                line.split(char::from(separator)).nth(times.max(values)).is_some()
                    && line.contains(|letter: char| letter.is_ascii_digit())
            };
            if row.cells.iter().any(|cell| cell.lines().skip(1).any(is_step)) {
                return Err(row.refusal(
                    "a quotation mark opens a cell that takes in the next row; close it, or remove it"
                        .into(),
                ));
            }
            let is_total = || ["total", "totals", "sum"].contains(&&*key(&row.cell(times).text));
            if rows.peek().is_none() && is_total() {
                break;
            }
            let is_surplus = |(index, cell): (usize, &str)| {
                starts_with_digit(cell)
                    || (index >= headings.cells.len() && !cell.trim().is_empty())
            };
            if separator == b',' && row.cells.iter().enumerate().skip(named).any(is_surplus) {
                return Err(row.refusal(
                    "the row has more cells than there are headings; if a number has a comma, \
                     write it with a decimal point, or put it in quotes"
                        .into(),
                ));
            }
            sheet.times.push(row.cell(times));
            sheet.values.push(row.cell(values));
            sheet.ends.extend(ends.first().map(|&index| row.cell(index)));
        }
        if sheet.times.is_empty() {
            return Err(headings.refusal("no row follows the headings; give at least one".into()));
        }
        Ok(sheet)
    }
}

/// Whether two cells right under the headings give units, and are not a step with a mistake in it.
fn are_units(time: &str, value: &str) -> bool {
    let unit = time.trim_matches(['(', ')', '[', ']', '-']).to_lowercase();
    let is_unit = unit.is_empty() || unit.contains("h:m") || unit.parse::<TimeUnit>().is_ok();
    is_unit && (value.contains('/') || !value.contains(|letter: char| letter.is_ascii_digit()))
}

/// The refusal of a text that lacks the heading `column` under every separator.
pub(super) fn missing_column(text: &str, column: &str) -> Refusal {
    // The headings are likely the last row before the numbers, cut into the most cells.
    let guess = |separator| {
        let rows = rows(text, separator).filter(|row| row.cells.len() > 1);
        rows.take_while(|row| !row.has_number()).last()
    };
    let column = excerpt(column);
    match SEPARATORS.into_iter().filter_map(guess).max_by_key(|row| row.cells.len()) {
        Some(headings) => headings.lacks(&column),
        None if text.trim().is_empty() => Refusal::of_file(format!(
            "it is empty; give a row of headings such as `time,{column}`, and a row for each step"
        )),
        None => Refusal::of_file(format!(
            "no row has the heading `{column}` beside another; start with headings such as \
             `time,{column}`, separated by commas, semicolons or tabs"
        )),
    }
}
