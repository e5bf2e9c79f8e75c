//! Units of simulated time, and times that are given in them.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// What one unit of simulated time stands for, as [`Config::time_unit`](crate::Config::time_unit)
/// declares it.
///
/// It displays as `ps`, `ns`, `µs`, `ms`, `s`, `min`, `h`, `d`, `wk` or `yr`. It parses from those,
/// from `us`, and from words such as `hours`.
///
/// ```
/// use twactor::TimeUnit;
///
/// assert_eq!(TimeUnit::Hours.convert(8.5, TimeUnit::Minutes), 510.0);
/// assert_eq!("us".parse::<TimeUnit>()?, TimeUnit::Microseconds);
/// # twactor::Result::Ok(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum TimeUnit {
    /// 10⁻¹² seconds.
    Picoseconds,
    /// 10⁻⁹ seconds.
    Nanoseconds,
    /// 10⁻⁶ seconds.
    Microseconds,
    /// 10⁻³ seconds.
    Milliseconds,
    /// Seconds.
    Seconds,
    /// 60 seconds.
    Minutes,
    /// 60 minutes.
    Hours,
    /// 24 hours.
    Days,
    /// 7 days.
    Weeks,
    /// 365 days.
    Years,
}

const SECOND: u128 = 1_000_000_000_000;
const DAY: u128 = 86_400 * SECOND;

/// Each unit in the order declared, with its picoseconds and its names. The first is its symbol.
const UNITS: [(TimeUnit, u128, &[&str]); 10] = [
    (TimeUnit::Picoseconds, 1, &["ps", "picosecond"]),
    (TimeUnit::Nanoseconds, 1_000, &["ns", "nanosecond"]),
    // The micro sign and the Greek letter look alike.
    (TimeUnit::Microseconds, 1_000_000, &["\u{b5}s", "\u{3bc}s", "us", "microsecond"]),
    (TimeUnit::Milliseconds, 1_000_000_000, &["ms", "millisecond"]),
    (TimeUnit::Seconds, SECOND, &["s", "sec", "second"]),
    (TimeUnit::Minutes, 60 * SECOND, &["min", "minute"]),
    (TimeUnit::Hours, 3_600 * SECOND, &["h", "hr", "hour"]),
    (TimeUnit::Days, DAY, &["d", "day"]),
    (TimeUnit::Weeks, 7 * DAY, &["wk", "w", "week"]),
    (TimeUnit::Years, 365 * DAY, &["yr", "y", "year"]),
];

const SYMBOLS: &str = "ps, ns, us, ms, s, min, h, d, wk or yr";

impl TimeUnit {
    fn picoseconds(self) -> u128 {
        UNITS[self as usize].1
    }

    /// A `time` in this unit, as a time in `other`.
    pub fn convert(self, time: f64, other: Self) -> f64 {
        let (from, to) = (self.picoseconds(), other.picoseconds());
        let common = if from.max(to).is_multiple_of(from.min(to)) { from.min(to) } else { DAY };
        // A decimal such as 4.1 has no exact float. As 41 / 10 it is rounded only once, so that
        // 4.1 µs are 4,100,000 ps and not a hair less.
        let is_whole = |scale: &f64| (time * scale).round() / scale == time;
        let scale = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6].into_iter().find(is_whole);
        let (digits, scale) = scale.map_or((time, 1.0), |scale| ((time * scale).round(), scale));
        digits * (from / common) as f64 / (scale * (to / common) as f64)
    }

    /// A `time` in this unit for people to read: to four digits in the unit that suits it, such as
    /// `4 µs` or `9 days`.
    pub(crate) fn format(self, time: f64) -> String {
        let suits = |&unit: &Self| match unit {
            Self::Weeks | Self::Years if unit != self => false,
            // 30 h reads better than 1.25 days.
            Self::Days if unit != self => self.convert(time, unit) >= 2.0,
            _ => self.convert(time, unit) >= 1.0,
        };
        let unit = UNITS.map(|(unit, ..)| unit).into_iter().rfind(suits).unwrap_or(self);
        let number = self.convert(time, unit);
        let number = match number {
            ..1e4 => format!("{number:.3e}").parse().unwrap_or(number),
            _ => number.round(),
        };
        match (unit, UNITS[unit as usize].2) {
            (Self::Days | Self::Weeks | Self::Years, [.., word]) => {
                format!("{number} {word}{}", if number == 1.0 { "" } else { "s" })
            }
            _ => format!("{number} {unit}"),
        }
    }
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(UNITS[*self as usize].2[0])
    }
}

impl FromStr for TimeUnit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let word = text.trim().to_lowercase();
        let singular = word.strip_suffix('s').filter(|stem| stem.len() > 1 && !stem.ends_with('s'));
        let is_meant = |name: &&str| *name == word || Some(*name) == singular;
        let unit = UNITS.iter().find(|(.., names)| names.iter().any(is_meant));
        unit.map(|&(unit, ..)| unit)
            .ok_or_else(|| Error::setup(format!("`{text}` is not a unit of time; use {SYMBOLS}")))
    }
}

/// A simulated time as a flag gives it: a number, with or without a unit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GivenTime {
    number: f64,
    unit: Option<TimeUnit>,
}

impl GivenTime {
    pub fn plain(number: f64) -> Self {
        Self { number, unit: None }
    }

    pub fn has_unit(&self) -> bool {
        self.unit.is_some()
    }

    /// The time for a model with this unit. `None` if the time has a unit and the model has none.
    pub fn in_unit(self, model: Option<TimeUnit>) -> Option<f64> {
        self.unit.map_or(Some(self.number), |unit| Some(unit.convert(self.number, model?)))
    }

    /// The same, with an error that names the `flag`.
    pub fn of_flag(self, flag: &str, model: Option<TimeUnit>) -> Result<f64> {
        self.in_unit(model).ok_or_else(|| {
            let unit = self.unit.map(|unit| unit.to_string()).unwrap_or_default();
            Error::setup(format!(
                "`{flag} {}{unit}` has a unit, but this model declares no unit of time; give a \
                 plain number, or declare the unit with `Config::time_unit`",
                self.number
            ))
        })
    }
}

impl FromStr for GivenTime {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let with_unit = || {
            let number = text.trim_end_matches(char::is_alphabetic);
            let unit = text[number.len()..].parse().ok()?;
            Some(Self { number: number.trim().parse().ok()?, unit: Some(unit) })
        };
        text.parse().ok().map(Self::plain).or_else(with_unit).ok_or_else(|| {
            format!("give a number, or a number and a unit, such as 90min; the unit is {SYMBOLS}")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::TimeUnit::*;

    #[test]
    fn a_time_is_shown_in_the_unit_that_suits_it() {
        let shown = [
            (Picoseconds, 4e6, "4 µs"),
            (Picoseconds, 0.25, "0.25 ps"),
            (Minutes, 0.0, "0 min"),
            (Minutes, 0.5, "30 s"),
            (Minutes, 100.0, "1.667 h"),
            (Minutes, 1800.0, "30 h"),
            (Minutes, 12_960.0, "9 days"),
            (Days, 1.0, "1 day"),
            (Days, 36_524.6, "36525 days"),
            (Years, 2.5, "2.5 years"),
        ];
        for (unit, time, text) in shown {
            assert_eq!(unit.format(time), text);
        }
    }
}
