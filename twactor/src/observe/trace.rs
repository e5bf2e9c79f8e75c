//! Writes committed events to a file that Perfetto opens, in the JSON format of Chrome's traces.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::{Bound, RangeBounds};
use std::path::PathBuf;

use foldhash::HashMap;
use serde_json::json;

use crate::config::TimeUnit;
use crate::error::{Error, Result};
use crate::order::{ObjectId, Position, Time};
use crate::runtime::{EventTrace, Names, ObjectLabel};
use crate::store::Name;

/// The choice of events that [`Run::trace`](crate::Run::trace) writes to a file, which the trace
/// viewer [Perfetto](https://ui.perfetto.dev) opens. Events that are undone never appear.
///
/// Each object gets a track. A model that declares its [unit of time](crate::Config::time_unit)
/// shows at its true times, as far as Perfetto's clock allows. Otherwise one unit shows as a second.
#[derive(Clone, Debug)]
#[must_use]
pub struct Trace {
    path: PathBuf,
    objects: Vec<String>,
    from: f64,
    until: f64,
}

impl Trace {
    /// All events, to the file at `path`.
    pub fn to(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), objects: Vec::new(), from: 0.0, until: f64::INFINITY }
    }

    /// Only the events of the object, group or subtree with this name, and of those named in other
    /// calls of this method. Spawned objects and processes are chosen by their names too.
    pub fn object(mut self, name: impl Into<String>) -> Self {
        self.objects.push(name.into());
        self
    }

    /// Only the events at these times. Those at other times run at full speed.
    pub fn times(self, times: impl RangeBounds<f64>) -> Self {
        let from = match times.start_bound() {
            Bound::Included(time) => *time,
            Bound::Excluded(time) => time.next_up(),
            Bound::Unbounded => 0.0,
        };
        let until = match times.end_bound() {
            Bound::Included(time) => time.next_up(),
            Bound::Excluded(time) => *time,
            Bound::Unbounded => f64::INFINITY,
        };
        Self { from, until, ..self }
    }

    /// Whether the object with this name is among those chosen.
    fn wants(&self, name: &str) -> bool {
        let covers = |chosen: &String| {
            let rest = name.strip_prefix(chosen.trim_end_matches('/'));
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['/', '[']))
        };
        self.objects.is_empty() || self.objects.iter().any(covers)
    }
}

/// The last time on Perfetto's clock, which counts nanoseconds in 63 bits: about 292 years.
const LAST_MICROSECOND: f64 = 9.2e15;

/// The unit as which one `unit` of the model shows, in a trace that goes until the time `last`.
fn shown_unit(unit: TimeUnit, last: f64) -> TimeUnit {
    use TimeUnit::*;
    // The clock has nothing finer, and events at different times should stay apart.
    let best = if unit == Picoseconds { Nanoseconds } else { unit };
    let fits = |shown: &TimeUnit| shown.convert(last, Microseconds) <= LAST_MICROSECOND;
    [best, Seconds, Milliseconds, Microseconds, Nanoseconds, Picoseconds]
        .into_iter()
        .find(fits)
        .unwrap_or(best)
}

/// The open file of a [`Trace`] during one run.
pub(crate) struct Tracer {
    choice: Trace,
    file: BufWriter<File>,
    /// The number of each object's track, which the format calls a thread id.
    tracks: HashMap<ObjectId, usize>,
    /// The names of spawned objects, for the events that they send or get after their death. It is
    /// `None` until the chosen times begin.
    spawned: Option<HashMap<ObjectId, Name>>,
    /// The microseconds of the trace for one unit of simulated time.
    scale: f64,
    /// The time of the first event that lies past the end of Perfetto's clock.
    overflow: Option<f64>,
}

impl Tracer {
    /// `end` is that of the run, and `unit` that of the model.
    pub fn create(choice: &Trace, end: Time, unit: Option<TimeUnit>) -> Result<Self> {
        let Trace { from, until, .. } = *choice;
        if !(0.0 <= from && from <= until) {
            return Err(Error::setup(format!(
                "a trace cannot cover the times from {from} until {until}; give 0 or more, in order"
            )));
        }
        let file = File::create(&choice.path).map_err(|error| Self::refusal(choice, error))?;
        let shown = unit.map_or(TimeUnit::Seconds, |unit| shown_unit(unit, until.min(end.get())));
        let mut tracer = Self {
            choice: choice.clone(),
            file: BufWriter::new(file),
            tracks: HashMap::default(),
            spawned: None,
            scale: shown.convert(1.0, TimeUnit::Microseconds),
            overflow: None,
        };
        let name = match unit {
            Some(unit) if unit != shown => format!("simulation (1 {unit} shows as 1 {shown})"),
            _ => "simulation".into(),
        };
        let title = json!({"ph": "M", "pid": 1, "name": "process_name", "args": {"name": name}});
        write!(tracer.file, "[{title}").map_err(|error| Self::refusal(choice, error))?;
        Ok(tracer)
    }

    fn refusal(choice: &Trace, error: io::Error) -> Error {
        Error::io(&format!("cannot write the trace to {}", choice.path.display()), error)
    }

    /// Whether events at `time` are wanted, and the time at which that changes.
    pub fn is_wanted_at(&self, time: Time) -> (bool, Time) {
        match [self.choice.from, self.choice.until].map(Time::new) {
            [from, _] if time < from => (false, from),
            [_, until] if time < until => (true, until),
            _ => (false, Time::INFINITY),
        }
    }

    /// Learns the names of the objects that were spawned before the trace began.
    pub fn meet(&mut self, labels: impl FnOnce() -> Vec<ObjectLabel>) {
        let named = |label: ObjectLabel| Some((label.id, label.name?));
        self.spawned.get_or_insert_with(|| labels().into_iter().filter_map(named).collect());
    }

    fn name(&self, id: ObjectId, names: &Names) -> String {
        let name = self.spawned.as_ref().and_then(|spawned| spawned.get(&id));
        name.map_or_else(|| names.of(id), ToString::to_string)
    }

    /// Writes an event, if it is wanted. An object's first event also names its track.
    pub fn add(&mut self, at: &Position, event: &EventTrace, names: &Names) -> Result<()> {
        if let Some((spawned, name)) = self.spawned.as_mut().zip(event.object.name.as_ref()) {
            spawned.entry(event.object.id).or_insert_with(|| name.clone());
        }
        let name = self.name(event.object.id, names);
        if !self.is_wanted_at(at.time).0 || !self.choice.wants(&name) {
            return Ok(());
        }
        let next = self.tracks.len() + 2;
        let track = *self.tracks.entry(event.object.id).or_insert(next);
        let heading = json!({"ph": "M", "pid": 1, "tid": track, "name": "thread_name", "args": {"name": name}});
        let args = json!({
            "time": at.time.get(), "depth": at.depth(), "from": self.name(at.stamp.sender, names), "sent": at.stamp.time.get(),
        });
        let microseconds = at.time.get() * self.scale;
        if microseconds > LAST_MICROSECOND {
            self.overflow.get_or_insert(at.time.get());
        }
        let entry = json!({
            "ph": "i", "s": "t", "pid": 1, "tid": track, "ts": microseconds, "name": event.handler, "args": args,
        });
        let mut entries = (track == next).then_some(heading).into_iter().chain([entry]);
        let written = entries.try_for_each(|entry| write!(self.file, ",\n{entry}"));
        written.map_err(|error| Self::refusal(&self.choice, error))
    }

    /// Closes the file. Gives a warning if Perfetto cannot show all of it, or if objects were
    /// chosen and none of them had an event.
    pub fn finish(mut self) -> Result<Option<String>> {
        let closed = writeln!(self.file, "]").and_then(|()| self.file.flush());
        closed.map_err(|error| Self::refusal(&self.choice, error))?;
        let Trace { objects, path, .. } = &self.choice;
        if let Some(time) = self.overflow {
            return Ok(Some(format!(
                "Perfetto cannot show the events of {} from time {time} on, since its clock ends \
                 after 292 years; declare the model's unit with `Config::time_unit`, and give the \
                 run or the trace an end.",
                path.display()
            )));
        }
        let warning = || {
            format!(
                "{} is empty: no event of {objects:?} came at the chosen times.",
                path.display()
            )
        };
        Ok((self.tracks.is_empty() && !objects.is_empty()).then(warning))
    }
}
