//! The parameters of a component: its pace, its hours and its queue.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::SECOND;
use super::amount::Seconds;
use super::draws::Draws;
use super::hours::{self, Hours};
use super::stored::widened;
use super::variation::Variation;
use crate::scenario_file::{Result, Table, Value};

const MAX_SHIFTS: usize = 24;
pub const SECONDS: RangeInclusive<f64> = 0.0..=1_000_000.0;
const MEGABITS_PER_KILOBYTE: f64 = 0.008;

/// Each kind of component, with the keys that are its own.
pub const KINDS: [(&str, &[&str]); 7] = [
    ("clerk", &["speed"]),
    ("workstation", &["speed"]),
    ("printer", &["pages_per_minute", "page_size"]),
    ("lan", &["bandwidth"]),
    ("file_server", &["bandwidth"]),
    ("mail_gateway", &["bandwidth"]),
    ("wan", &["bandwidth", "latency"]),
];

/// The keys that every kind has.
pub const KEYS: [&str; 7] = ["setup", "variation", "hours", "days", "breaks", "queue", "shifts"];

/// What the time for a document depends on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Pace {
    Work { speed: f64 },
    Pages { per_minute: f64, page_size: f64 },
    Bits { bandwidth: f64 },
}

/// Where the documents for a component wait.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Queue {
    Own,
    /// In one line for all of its like in the same `has`.
    Shared,
}

/// The parameters of a component.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Model {
    pace: Pace,
    /// Seconds for each document, whatever its size.
    setup: f64,
    variation: Variation,
    #[serde(with = "widened")]
    hours: Hours,
    /// Hours, and zero except on a WAN link.
    pub latency: f64,
    /// `None` if the file does not say. No object reads this or the fields below it.
    #[serde(skip)]
    queue: Option<Queue>,
    /// If there are any, they replace `hours`.
    #[serde(skip)]
    shifts: Vec<Hours>,
    #[serde(skip)]
    pub is_person: bool,
}

impl Model {
    pub fn read(kind: &str, entry: Table<'_>) -> Result<Self> {
        let or = |key, default, range| entry.optional(key).map_or(Ok(default), |v| v.number(range));
        let pace = match kind {
            "clerk" | "workstation" => Pace::Work { speed: or("speed", 1.0, 0.01..=100.0)? },
            "printer" => Pace::Pages {
                per_minute: entry.get("pages_per_minute")?.number(0.1..=10_000.0)?,
                page_size: or("page_size", 50.0, 0.1..=1_000_000.0)?,
            },
            _ => Pace::Bits { bandwidth: entry.get("bandwidth")?.number(0.001..=1_000_000.0)? },
        };
        let latency = match kind {
            "wan" => entry.get("latency")?.number(0.001..=*SECONDS.end())? * SECOND,
            _ => 0.0,
        };
        let variation = if matches!(pace, Pace::Work { .. }) { 1.0 } else { 0.0 };
        let queue = entry.optional("queue").map(read_queue).transpose()?;
        let shifts = read_shifts(entry, queue)?;
        Ok(Self {
            pace,
            setup: or("setup", 0.0, SECONDS)?,
            variation: Variation::read(entry, variation)?,
            hours: shifts.first().cloned().map_or_else(|| Hours::read(&[entry]), Ok)?,
            latency,
            queue,
            shifts,
            is_person: kind == "clerk",
        })
    }

    pub fn is_wan(&self) -> bool {
        self.latency > 0.0
    }

    /// Whether it uses only what release 0.1 had.
    pub fn is_basic(&self) -> bool {
        self.queue.is_none() && !self.hours.is_weekly()
    }

    /// The hours that the components in one `has` take in turn. There is at least one.
    pub fn shifts(&self) -> &[Hours] {
        if self.shifts.is_empty() { std::slice::from_ref(&self.hours) } else { &self.shifts }
    }

    pub fn shares_queue(&self) -> bool {
        self.queue == Some(Queue::Shared)
    }

    /// Draws the hours for a step. If its `work` has a distribution, that replaces the variation.
    pub fn time(&self, work: &Seconds, size: f64, draws: &mut Draws<'_>) -> f64 {
        let time = self.mean_time(work.draw(draws), size);
        if work.is_drawn() { time } else { self.variation.draw(time, draws) }
    }

    /// The hours for a step with `work` seconds of its own, and a document of `size` kilobytes.
    fn mean_time(&self, work: f64, size: f64) -> f64 {
        let seconds = match self.pace {
            Pace::Work { speed } => work / speed,
            Pace::Pages { per_minute, page_size } => {
                work + (size / page_size).ceil() * 60.0 / per_minute
            }
            Pace::Bits { bandwidth } => work + size * MEGABITS_PER_KILOBYTE / bandwidth,
        };
        (self.setup + seconds) * SECOND
    }
}

fn read_shifts(entry: Table<'_>, queue: Option<Queue>) -> Result<Vec<Hours>> {
    let Some(shifts) = entry.optional("shifts") else { return Ok(Vec::new()) };
    if queue != Some(Queue::Shared) {
        let problem = "with `shifts`, documents would wait for those who are off duty";
        return Err(shifts.error(problem, "add `queue = \"shared\"`"));
    }
    let read = |shift: Value<'_>| Hours::read(&[shift.table(&hours::KEYS)?, entry]);
    shifts.list(1..=MAX_SHIFTS)?.into_iter().map(read).collect()
}

fn read_queue(value: Value<'_>) -> Result<Queue> {
    match value.text().map(str::to_lowercase).as_deref() {
        Ok("own") => Ok(Queue::Own),
        Ok("shared") => Ok(Queue::Shared),
        _ => Err(value.refuse("use \"shared\" for one line, or \"own\" for a queue at each")),
    }
}
