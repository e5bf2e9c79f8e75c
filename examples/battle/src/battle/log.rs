//! What the battle tells the outside: a story on standard output, and records for a replay.

use std::fmt::Display;

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::geometry::{Course, Vector};

/// What an object tells of its part. It never changes during a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Log {
    /// Only the first area's objects write, so the story is short at any scale.
    pub writes: bool,
    /// A checkpoint leaves this out, so a run that made a replay can go on without one.
    #[serde(skip)]
    pub records: bool,
}

/// One line of a replay.
#[derive(Clone, Debug, Serialize)]
pub struct Record {
    time: f64,
    object: String,
    deed: Deed,
}

/// What a replay can show.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Deed {
    /// A penetrator starts a leg.
    Penetrates(Course),
    /// A fighter takes a new course.
    Flies(Course),
    /// An airborne radar starts a leg.
    Patrols {
        course: Course,
        range: f64,
    },
    Lands {
        at: Vector,
    },
    Fires {
        from: Vector,
        aim: Vector,
        arrival: f64,
    },
    Falls {
        at: Vector,
    },
    Strikes {
        at: Vector,
    },
    TakesHit {
        is_destroyed: bool,
    },
    /// A line of the story.
    Says(String),
}

impl Log {
    /// Writes the time, the object's name and `news`. The line appears when the event commits.
    pub fn note<T>(self, cx: &Context<T>, news: impl Display) {
        if self.writes {
            writeln!(cx, "{:7.2}  {} {news}", cx.now(), cx.name());
            self.record(cx, || Deed::Says(news.to_string()));
        }
    }

    /// Emits a record, if a replay is being made.
    pub fn record<T>(self, cx: &Context<T>, deed: impl FnOnce() -> Deed) {
        if self.records {
            cx.emit(Record { time: cx.now(), object: cx.name(), deed: deed() });
        }
    }
}
