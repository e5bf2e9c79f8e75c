//! Working hours, as a clock that stands still outside them.

use serde::{Deserialize, Serialize};

use crate::scenario_file::{Result, Table};

const DAY: f64 = 24.0;
const SHORTEST_SHIFT: f64 = 0.25;

/// One shift that repeats every day. Time zero is midnight.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hours {
    opens: f64,
    length: f64,
}

impl Hours {
    /// The entry's `hours`, or else the whole day.
    pub fn read(entry: Table<'_>) -> Result<Self> {
        let Some(value) = entry.optional("hours") else {
            return Ok(Self { opens: 0.0, length: DAY });
        };
        let [opens, closes] = value.pair("[start, finish]")?;
        let (opens, closes) = (opens.number(0.0..=DAY)?, closes.number(0.0..=DAY)?);
        let length = if closes < opens { closes + DAY - opens } else { closes - opens };
        if length < SHORTEST_SHIFT {
            return Err(value.refuse("use a shift of a quarter of an hour or more, as in [9, 17]"));
        }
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
