//! Working hours, as a clock that stands still outside them.

use serde::{Deserialize, Serialize};

use super::rota::Rota;
use super::shift::Shift;
use super::stored::widened::Widened;
use super::week::Week;
use crate::scenario_file::{Result, Table};

/// The keys that say when an entry works.
pub const KEYS: [&str; 3] = ["hours", "days", "breaks"];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Hours {
    Daily(Shift),
    Weekly(Week),
}

impl Hours {
    pub const ALWAYS: Self = Self::Daily(Shift::ALL_DAY);

    /// What the [`KEYS`] say, each in the first of `tables` that has it, or else all the time.
    pub fn read(tables: &[Table<'_>]) -> Result<Self> {
        let rota = Rota::read(tables)?;
        Ok(rota.as_daily().map_or_else(|| Self::Weekly(rota.week(&[(0.0, 1.0)])), Self::Daily))
    }

    pub fn is_weekly(&self) -> bool {
        matches!(self, Self::Weekly(_))
    }

    /// The first moment from `time` on that is within the hours.
    pub fn next_open(&self, time: f64) -> f64 {
        match self {
            Self::Daily(shift) => shift.next_open(time),
            Self::Weekly(week) => week.next_open(time),
        }
    }

    /// The working time until `time`, from some moment on the first day.
    pub fn worked_by(&self, time: f64) -> f64 {
        match self {
            Self::Daily(shift) => shift.worked_by(time),
            Self::Weekly(week) => week.reading(time),
        }
    }

    /// How long `work` takes from `start`, with the nights and breaks that interrupt it.
    pub fn time_for(&self, work: f64, start: f64) -> f64 {
        match self {
            Self::Daily(shift) => shift.time_for(work, start),
            Self::Weekly(week) => week.time_for(work, start),
        }
    }
}

impl Widened for Hours {
    type Rest = f64;

    fn to_old(&self) -> Option<impl Serialize> {
        if let Self::Daily(shift) = self { Some(shift) } else { None }
    }

    fn from_old(opens: f64, length: f64) -> Self {
        Self::Daily(Shift { opens, length })
    }
}
