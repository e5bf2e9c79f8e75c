//! The same shift on every day, as a clock that stands still outside it.
//!
//! A [`Week`](super::week::Week) could stand for it, but would round differently, and the histories
//! of released scenarios depend on the last bit of each time.

use serde::{Deserialize, Serialize};

use crate::scenario_file::{Result, Value};

const DAY: f64 = 24.0;
pub const SHORTEST_SHIFT: f64 = 0.25;

/// A part of each day, which may span midnight. Time zero is midnight.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shift {
    pub opens: f64,
    pub length: f64,
}

impl Shift {
    pub const ALL_DAY: Self = Self { opens: 0.0, length: DAY };

    pub fn read(value: Value<'_>) -> Result<Self> {
        let shift = Self::read_span(value)?;
        if shift.length < SHORTEST_SHIFT {
            return Err(value.refuse("use a shift of a quarter of an hour or more, as in [9, 17]"));
        }
        Ok(shift)
    }

    /// A `[start, finish]` of any length.
    pub fn read_span(value: Value<'_>) -> Result<Self> {
        let [opens, closes] = value.pair("[start, finish]")?;
        let (opens, closes) = (opens.time_of_day()?, closes.time_of_day()?);
        let length = if closes < opens { closes + DAY - opens } else { closes - opens };
        Ok(Self { opens, length })
    }

    /// The first moment from `time` on that is within the hours.
    pub fn next_open(self, time: f64) -> f64 {
        let (days, since_opening) = self.split(time);
        if since_opening < self.length { time } else { self.opens + (days + 1.0) * DAY }
    }

    /// The working time from the first day's opening until `time`. It is negative in a shift that
    /// began the day before.
    pub fn worked_by(self, time: f64) -> f64 {
        let (days, since_opening) = self.split(time);
        days * self.length + since_opening.min(self.length)
    }

    /// How long `work` takes from `start`, with the nights that interrupt it.
    pub fn time_for(self, work: f64, start: f64) -> f64 {
        let open = self.next_open(start);
        let since_opening = self.split(open).1;
        // Rounding can put the opening a hair before itself, at the very end of the day before.
        let used = if since_opening < self.length { since_opening } else { 0.0 };
        let nights = (((used + work) / self.length).ceil() - 1.0).max(0.0);
        (open - start) + work + nights * (DAY - self.length)
    }

    /// The whole days since the first opening, and the hours since the latest.
    fn split(self, time: f64) -> (f64, f64) {
        let days = ((time - self.opens) / DAY).floor();
        (days, time - self.opens - days * DAY)
    }
}
