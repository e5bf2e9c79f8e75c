//! Writes chosen committed events to a file: a trace for Perfetto, or a log of lines.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::RangeBounds;
use std::path::PathBuf;

use foldhash::HashMap;

use super::perfetto::Perfetto;
use crate::config::TimeUnit;
use crate::error::{Error, Result};
use crate::order::{ObjectId, Position, Time, half_open};
use crate::runtime::{Event, EventKey, EventTrace, Names, ObjectLabel};
use crate::sample::Sampler;
use crate::store::{Name, Payload};

/// The choice of events that [`Run::log`](crate::Run::log) writes as lines, or that
/// [`Run::trace`](crate::Run::trace) writes for the trace viewer [Perfetto](https://ui.perfetto.dev).
/// Events that are undone never appear.
///
/// In Perfetto each object gets a track, and an arrow leads from each event to those that it sent.
/// A model that declares its [unit of time](crate::Config::time_unit)
/// shows at its true times, as far as Perfetto's clock allows. Otherwise one unit shows as a second.
#[derive(Clone, Debug)]
#[must_use]
pub struct Trace {
    pub(super) path: PathBuf,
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
        let (from, until) = half_open(times);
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

/// The two kinds of file that a [`Trace`] can choose the events for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Format {
    Perfetto,
    Log,
}

/// The open file of a [`Trace`] during one run.
pub(crate) struct Tracer {
    choice: Trace,
    file: BufWriter<File>,
    /// A log has none.
    perfetto: Option<Perfetto>,
    /// The names of spawned objects, for the events that they send or get after their death. It is
    /// `None` until the chosen times begin.
    spawned: Option<HashMap<ObjectId, Name>>,
    sampler: Sampler,
    is_empty: bool,
}

impl Tracer {
    /// `span` is the start and end of the run, and `unit` that of the model.
    pub fn create(
        (choice, format): (&Trace, Format),
        span: (Time, Time),
        unit: Option<TimeUnit>,
    ) -> Result<Self> {
        let Trace { from, until, .. } = *choice;
        if !(0.0 <= from && from <= until) {
            return Err(Error::setup(format!(
                "a {} cannot cover the times from {from} until {until}; give 0 or more, in order",
                format.noun()
            )));
        }
        let open = || {
            let mut file = BufWriter::new(File::create(&choice.path)?);
            let times = from.max(span.0.get())..until.min(span.1.get());
            let perfetto = match format {
                Format::Perfetto => Some(Perfetto::begin(&mut file, times, unit)?),
                Format::Log => None,
            };
            let (choice, sampler) = (choice.clone(), Sampler::showing());
            Ok(Self { choice, file, perfetto, spawned: None, sampler, is_empty: true })
        };
        open().map_err(|error| format.refusal(choice, error))
    }

    fn refusal(&self, error: io::Error) -> Error {
        let format = if self.perfetto.is_some() { Format::Perfetto } else { Format::Log };
        format.refusal(&self.choice, error)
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

    /// Writes an event with its `call`, if it is wanted.
    pub fn add(
        &mut self,
        (at, call): (&Position, &Payload),
        EventTrace { object, handler }: &EventTrace,
        names: &Names,
    ) -> Result<()> {
        if let Some((spawned, name)) = self.spawned.as_mut().zip(object.name.as_ref()) {
            spawned.entry(object.id).or_insert_with(|| name.clone());
        }
        let name = |id| {
            let name = self.spawned.as_ref().and_then(|spawned| spawned.get(&id));
            name.map_or_else(|| names.of(id), ToString::to_string)
        };
        let receiver = name(object.id);
        if !self.is_wanted_at(at.time).0 || !self.choice.wants(&receiver) {
            self.sampler.learn_answer_of(call.handler());
            return Ok(());
        }
        let (key, arguments) = (EventKey { at: *at, to: object.id }, self.sampler.arguments(call));
        let event = Event::new(key, (receiver, handler), &arguments, name);
        self.is_empty = false;
        let written = match &mut self.perfetto {
            Some(perfetto) => perfetto.add(&mut self.file, &event),
            None => writeln!(self.file, "{}", in_one_line(event.to_string())),
        };
        written.map_err(|error| self.refusal(error))
    }

    /// Closes the file. Gives a warning if Perfetto cannot show all of it, or if objects were
    /// chosen and none of them had an event.
    pub fn finish(mut self) -> Result<Option<String>> {
        let Trace { objects, path, .. } = &self.choice;
        let ended = self.perfetto.as_ref().map_or(Ok(None), |own| own.end(&mut self.file, path));
        let warning = ended.and_then(|warning| self.file.flush().map(|()| warning));
        let emptiness = || {
            format!(
                "{} is empty: no event of {objects:?} came at the chosen times.",
                path.display()
            )
        };
        let warning = warning.map_err(|error| self.refusal(error))?;
        Ok(warning.or_else(|| (self.is_empty && !objects.is_empty()).then(emptiness)))
    }
}

impl Format {
    fn noun(self) -> &'static str {
        match self {
            Self::Perfetto => "trace",
            Self::Log => "log",
        }
    }

    fn refusal(self, choice: &Trace, error: io::Error) -> Error {
        Error::io(&format!("cannot write the {} to {}", self.noun(), choice.path.display()), error)
    }
}

/// Escapes the control characters that a name or a model's own `Debug` may hold.
fn in_one_line(text: String) -> String {
    if !text.contains(char::is_control) {
        return text;
    }
    let escaped =
        |own: char| if own.is_control() { own.escape_debug().to_string() } else { own.into() };
    text.chars().map(escaped).collect()
}
