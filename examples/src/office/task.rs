//! What happens to a document at a step: work at a component, or a delay that needs none.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use twactor::TimeUnit;

use super::amount::Seconds;
use super::hours::{self, Hours};
use super::model::SECONDS;
use super::stored::widened::Widened;
use crate::scenario_file::{Result, Table};

const DELAYS: RangeInclusive<f64> = 0.0..=100_000_000.0;
const MAX_PRIORITY: u32 = 1000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Task {
    pub time: Seconds,
    /// The higher goes first.
    pub priority: u32,
    /// When a delay passes. Work follows the hours of its component instead.
    pub hours: Hours,
}

impl Task {
    /// Reads a step that has an `at`. `priority` is that of its path.
    pub fn read_work(step: Table<'_>, priority: u32) -> Result<Self> {
        if let Some(value) = hours::KEYS.into_iter().find_map(|key| step.optional(key)) {
            return Err(value.refuse("move it to the component, since only a `delay` has its own"));
        }
        let read = |work| Seconds::read(work, SECONDS, TimeUnit::Hours);
        let time = step.optional("work").map_or(Ok(Seconds::Given(0.0)), read)?;
        Ok(Self { time, priority: read_priority(step, priority)?, hours: Hours::ALWAYS })
    }

    pub fn read_delay(step: Table<'_>) -> Result<Self> {
        if let Some(value) = ["at", "work", "priority"].into_iter().find_map(|k| step.optional(k)) {
            let remedy = "a `delay` needs no component and has no queue, so give it its own step";
            return Err(value.refuse(remedy));
        }
        let has = |key| step.optional(key).is_some();
        let longest = match (has("hours") || has("breaks"), has("days")) {
            (true, _) => TimeUnit::Hours,
            (false, true) => TimeUnit::Days,
            (false, false) => TimeUnit::Years,
        };
        let time = Seconds::read(step.get("delay")?, DELAYS, longest)?;
        Ok(Self { time, priority: 0, hours: Hours::read(&[step])? })
    }
}

/// The `priority` of a path or a step.
pub fn read_priority(entry: Table<'_>, default: u32) -> Result<u32> {
    entry.optional("priority").map_or(Ok(default), |value| value.count(0..=MAX_PRIORITY))
}

impl Widened for Task {
    type Rest = ();

    fn to_old(&self) -> Option<impl Serialize> {
        let Seconds::Given(seconds) = self.time else { return None };
        (*self == Self::from_old(seconds, ())).then_some(seconds)
    }

    fn from_old(seconds: f64, (): ()) -> Self {
        Self { time: Seconds::Given(seconds), priority: 0, hours: Hours::ALWAYS }
    }
}
