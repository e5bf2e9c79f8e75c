//! Working hours, as a clock that stands still outside them.

use crate::scenario_file::{Result, Table};

const DAY: f64 = 24.0;
const SHORTEST_SHIFT: f64 = 0.25;

/// One shift that repeats every day. Time zero is midnight.
#[derive(Clone, Copy, Debug, PartialEq)]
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

    /// The working time from `start` to `end`, or zero if `end` is earlier.
    pub fn between(self, start: f64, end: f64) -> f64 {
        let worked_by = |time| {
            let (days, since_opening) = self.split(time);
            days * self.length + since_opening.min(self.length)
        };
        (worked_by(end) - worked_by(start)).max(0.0)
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
