//! One value of a scenario, and the checks that turn it into a number, a name or a list.

use std::ops::RangeInclusive;

use toml::Spanned;
use toml::de::DeValue;
use twactor::Dist;

use super::source::Source;
use super::wording::{is_unprintable, quoted, suggestion};
use super::{Error, MAX_ENTRIES, MAX_NAME_LENGTH, Result, Table, parse_time_of_day};

/// A value that knows its key and its line.
#[derive(Clone, Copy, Debug)]
pub struct Value<'a> {
    source: &'a Source,
    key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
    /// Whether this is an item of the key's list, and not the whole value.
    is_item: bool,
}

impl<'a> Value<'a> {
    pub(super) fn new(source: &'a Source, key: &'a str, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { source, key, value, is_item: false }
    }

    /// A number within `range`, written with or without a decimal point.
    pub fn number(self, range: RangeInclusive<f64>) -> Result<f64> {
        self.numeric()
            .filter(|number| range.contains(number))
            .ok_or_else(|| self.refuse_number("a number", range))
    }

    /// A whole number within `range`.
    pub fn count(self, range: RangeInclusive<u32>) -> Result<u32> {
        let range = f64::from(*range.start())..=f64::from(*range.end());
        self.numeric()
            .filter(|number| range.contains(number) && number.fract() == 0.0)
            .map(|number| number as u32)
            .ok_or_else(|| self.refuse_number("a whole number", range))
    }

    /// A time of day in hours: a number from 0 to 24, or a time such as `08:30`, in quotes or not.
    pub fn time_of_day(self) -> Result<f64> {
        let clock = match self.value.get_ref() {
            DeValue::String(text) => parse_time_of_day(text),
            DeValue::Datetime(time) => parse_time_of_day(&time.to_string()),
            _ => return self.number(0.0..=24.0),
        };
        clock
            .ok_or_else(|| self.refuse("use a time from \"00:00\" to \"24:00\", such as \"17:30\""))
    }

    /// A distribution that is never negative, from `text`, which is all or part of this value.
    pub fn distribution(self, text: &str) -> Result<Dist> {
        let law = text.parse::<Dist>().map_err(|error| {
            let message = error.to_string();
            let remedy = message.split_once("not a distribution; ").map(|(_, remedy)| remedy);
            self.refuse(remedy.unwrap_or(&message))
        })?;
        if law.min() < 0.0 {
            let remedy = "that can be negative; use one that cannot, such as `lognormal(45, 10)`";
            return Err(self.refuse(remedy));
        }
        Ok(law)
    }

    /// Any text.
    pub fn text(self) -> Result<&'a str> {
        self.value.get_ref().as_str().ok_or_else(|| self.refuse("write text in quotes"))
    }

    /// Text that can be printed, and can be one step of an object's name such as `a/b[3]`.
    pub fn name(self) -> Result<&'a str> {
        let name = self.text()?;
        if !(1..=MAX_NAME_LENGTH).contains(&name.chars().count()) {
            Err(self.refuse(format!("use a name of 1 to {MAX_NAME_LENGTH} characters")))
        } else if name.contains(['/', '[', ']']) || name.contains(is_unprintable) {
            Err(self.refuse("use a name without `/`, `[`, `]` or control characters"))
        } else if name.trim() != name {
            Err(self.refuse("remove the spaces around the name"))
        } else {
            Ok(name)
        }
    }

    /// The index of this text among `names`, which are those of some `kind` of thing.
    pub fn choice(self, kind: &str, names: &[&str]) -> Result<usize> {
        let name = self.text()?;
        names.iter().position(|&known| known == name).ok_or_else(|| {
            let remedy = match names {
                [] => format!("add a {kind} with that name"),
                _ => suggestion(name, names),
            };
            self.error(&format!("no {kind} is named {}", quoted(name)), &remedy)
        })
    }

    /// Whether this is a list, for a key that takes more than one shape.
    pub fn is_list(self) -> bool {
        self.value.get_ref().is_array()
    }

    /// The items of a list whose length is within `lengths`.
    pub fn list(self, lengths: RangeInclusive<usize>) -> Result<Vec<Self>> {
        self.items().filter(|items| lengths.contains(&items.len())).ok_or_else(|| {
            let (least, most) = lengths.into_inner();
            self.refuse(format!("write a list of {least} to {most} items in brackets"))
        })
    }

    /// The items of a list of two. `shape` shows what they mean, as in `[x, y]`.
    pub fn pair(self, shape: &str) -> Result<[Self; 2]> {
        self.items()
            .and_then(|items| items.try_into().ok())
            .ok_or_else(|| self.refuse(format!("write a pair, `{shape}`")))
    }

    /// A table that may hold `keys`.
    pub fn table(self, keys: &[&str]) -> Result<Table<'a>> {
        let Some(entries) = self.value.get_ref().as_table() else {
            return Err(self.refuse(format!("write a table with the keys {}", keys.join(", "))));
        };
        Table::nested(self.source, entries, self.key, self.value.span().start).allowing(keys)
    }

    /// Each key with its value, if this is a table. It is for keys that the user chooses.
    pub fn keyed(self) -> Option<Vec<(&'a str, Self)>> {
        let entries = self.value.get_ref().as_table()?.iter();
        let values = entries.map(|(key, value)| Self::new(self.source, key.get_ref(), value));
        Some(values.map(|value| (value.key, value)).collect())
    }

    /// An error that shows this value as the file has it, followed by `remedy`.
    pub fn refuse(self, remedy: impl AsRef<str>) -> Error {
        let verb = if self.is_item { "holds" } else { "is" };
        let written = quoted(self.source.text().get(self.value.span()).unwrap_or_default());
        self.error(&format!("`{}` {verb} {written}", self.key), remedy.as_ref())
    }

    /// The tables under the headers `[[key]]`.
    pub(super) fn entries(self) -> Result<Vec<Self>> {
        let key = self.key;
        let entries =
            self.items().ok_or_else(|| self.refuse(format!("start each one with `[[{key}]]`")))?;
        match entries.get(MAX_ENTRIES) {
            Some(extra) => Err(extra.error(
                &format!("there are {} entries `[[{key}]]`", entries.len()),
                &format!("keep at most {MAX_ENTRIES}"),
            )),
            None => Ok(entries),
        }
    }

    pub(super) fn line(self) -> usize {
        self.source.line_of(self.value.span().start)
    }

    /// An error on this value's line.
    pub fn error(self, problem: &str, remedy: &str) -> Error {
        self.source.error(Some(self.value.span().start), problem, remedy)
    }

    fn items(self) -> Option<Vec<Self>> {
        let items = self.value.get_ref().as_array()?;
        Some(items.iter().map(|value| Self { value, is_item: true, ..self }).collect())
    }

    fn numeric(self) -> Option<f64> {
        match self.value.get_ref() {
            DeValue::Integer(whole) => {
                i64::from_str_radix(whole.as_str(), whole.radix()).ok().map(|whole| whole as f64)
            }
            DeValue::Float(float) => float.as_str().parse().ok(),
            _ => None,
        }
    }

    fn refuse_number(self, kind: &str, range: RangeInclusive<f64>) -> Error {
        let (least, most) = range.into_inner();
        let hint = if self.value.get_ref().is_str() { ", without quotes or a unit" } else { "" };
        self.refuse(format!("use {kind} from {least} to {most}{hint}"))
    }
}
