//! A time in a scenario: seconds, or a text such as `10 min` or `lognormal(45, 10) min`.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use twactor::rand::{Rng, RngExt};
use twactor::{Dist, TimeUnit};

use crate::scenario_file::{Result, Value};

/// The greatest draw, in seconds or kilobytes. No run is as long, and a clock can still add it.
pub const GREATEST_DRAW: f64 = 1e10;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Seconds {
    Given(f64),
    Drawn { law: Dist, unit: f64 },
}

impl Seconds {
    /// A time whose mean is within `range`. Its unit is no longer than `longest`, since on a clock
    /// that stops overnight a day would be ambiguous.
    pub fn read(value: Value<'_>, range: RangeInclusive<f64>, longest: TimeUnit) -> Result<Self> {
        let Ok(text) = value.text() else { return value.number(range).map(Self::Given) };
        let text = text.trim();
        let amount = text.trim_end_matches(char::is_alphabetic);
        // A lone word is more likely a distribution that lacks its numbers than a unit.
        let amount = if amount.is_empty() { text } else { amount };
        let unit = match &text[amount.len()..] {
            "" => TimeUnit::Seconds,
            word => word
                .parse()
                .map_err(|_| value.refuse("end it with a unit such as `s`, `min` or `h`"))?,
        };
        if unit.convert(1.0, longest) > 1.0 {
            return Err(
                value.refuse(format!("give it in `{longest}`, since only working time counts"))
            );
        }
        let unit = unit.convert(1.0, TimeUnit::Seconds);
        let law = value.distribution(amount)?;
        if !range.contains(&(law.mean() * unit)) {
            let (least, most) = range.into_inner();
            return Err(value.refuse(format!("use a mean from {least} to {most} seconds")));
        }
        Ok(match amount.trim().parse::<f64>() {
            Ok(number) => Self::Given(number * unit),
            Err(_) => Self::Drawn { law, unit },
        })
    }

    pub fn draw(&self, rng: &mut impl Rng) -> f64 {
        match self {
            Self::Given(seconds) => *seconds,
            Self::Drawn { law, unit } => (rng.sample(law) * unit).min(GREATEST_DRAW),
        }
    }

    pub fn is_drawn(&self) -> bool {
        matches!(self, Self::Drawn { .. })
    }
}
