//! Carries out the effects of committed events: output, actions, records, figures, logs, warnings.

use std::collections::VecDeque;
use std::io::{self, BufWriter, Write};
use std::mem;
use std::sync::Arc;

use super::control::{Control, Listener};
use super::io_runtime::Tokio;
use super::journal::Journal;
use super::record_types::{RecordTypes, Taker};
use super::records::Feed;
use super::sink::{SinkTask, Sinks};
use super::transcript::Transcript;
use super::warnings::Warnings;
use crate::engine::EffectSink;
use crate::error::{Error, ErrorKind, Result};
use crate::observe::Displays;
use crate::order::{Position, Time};
use crate::report::{FigureLedger, Warning};
use crate::runtime::{Effect, EventTrace, Measurement, Names, ObjectLabel, RECENT_EVENTS, Record};
use crate::store::TypeName;

/// The destination of all effects. An engine hands them over in order, as their events commit.
///
/// Sinks are async, and the run's thread blocks until each has done its work. If the run's future
/// is dropped meanwhile, that work and the effects behind it are put aside, and the next run
/// finishes them.
pub(crate) struct Output {
    pub stdout: Box<dyn Write + Send>,
    /// Every committed event, if they are being recorded.
    pub journal: Option<Journal>,
    /// The latest text, if the inspector shows it.
    pub transcript: Option<Transcript>,
    /// The events have run before, so nothing of theirs may reach the outside again.
    pub(super) is_repeat: bool,
    /// The position of the latest event that has had an effect.
    pub(super) latest_effect: Position,
    pub(super) displays: Displays,
    pub(super) listener: Listener,
    pub(super) tokio: Tokio,
    /// The objects' names during a run, for warnings and traces.
    pub(super) names: Arc<Names>,
    pub(super) sinks: Sinks,
    /// The record streams and the collectors.
    pub(super) feeds: Vec<Box<dyn Feed>>,
    pub(super) record_types: RecordTypes,
    pub(super) figures: FigureLedger,
    pub(super) warnings: Warnings,
    /// The latest traced events, which name the cycle if calls without delay go too deep.
    pub(super) latest_traces: VecDeque<EventTrace>,
    /// The latest objects to retire in this segment, on their way to the world's list.
    pub(super) latest_retired: VecDeque<ObjectLabel>,
    /// The first failure to write. Once there is one, nothing more is delivered.
    pub(super) error: Option<Error>,
    /// Work that a sink had not finished when the run was dropped.
    unfinished: Option<SinkTask>,
    /// The effects that wait behind that work.
    backlog: VecDeque<Effect>,
}

/// Adds an item to a list that keeps only the latest [`RECENT_EVENTS`].
pub(super) fn remember<T>(latest: &mut VecDeque<T>, item: T) {
    if latest.len() == RECENT_EVENTS as usize {
        latest.pop_front();
    }
    latest.push_back(item);
}

impl Output {
    pub(super) fn new() -> Self {
        Self {
            stdout: Box::new(BufWriter::new(io::stdout())),
            journal: None,
            transcript: None,
            is_repeat: false,
            latest_effect: Position::START,
            displays: Displays::default(),
            listener: Listener::new(),
            tokio: Tokio::default(),
            names: Arc::default(),
            sinks: Sinks::default(),
            feeds: Vec::new(),
            record_types: RecordTypes::default(),
            figures: FigureLedger::default(),
            warnings: Warnings::default(),
            latest_traces: VecDeque::new(),
            latest_retired: VecDeque::new(),
            error: None,
            unfinished: None,
            backlog: VecDeque::new(),
        }
    }

    /// The output of a fork. It has the figures and the warnings so far, and none of the ways out.
    pub(super) fn fork(&self, is_repeat: bool) -> Self {
        let mut fork = Self::new();
        (fork.figures, fork.warnings) = (self.figures.clone(), self.warnings.fork(is_repeat));
        (fork.record_types, fork.latest_traces) =
            (self.record_types.clone(), self.latest_traces.clone());
        fork.is_repeat = is_repeat;
        fork
    }

    /// Gets ready for a run: finishes what a dropped run left over, and rewinds the sinks that need
    /// it. `has_sinks` is true only on the first rank, which alone writes to them.
    pub(super) fn open(&mut self, has_sinks: bool) -> Result<()> {
        self.catch_up();
        self.warnings.set_standing([]);
        self.warnings.show_lasting(&self.displays);
        let (had, has) = (self.sinks.bookmarks.len(), self.sinks.types().len());
        if has_sinks && self.sinks.is_resuming && had != has {
            return Err(Error::setup(format!(
                "the checkpoint was written with {had} sinks, and there are {has}; add the same ones in the same order"
            )));
        }
        self.sinks.is_resuming = false;
        if has_sinks && self.unfinished.is_none() && self.sinks.need_rewind() {
            let sink_task = mem::take(&mut self.sinks).rewind();
            self.finish(sink_task);
        }
        Ok(())
    }

    /// Makes the sinks durable for a checkpoint, and gives their bookmarks. Gives `None` if the run
    /// is dropped first.
    pub(super) fn bookmarks(&mut self, has_sinks: bool) -> Result<Option<Vec<u64>>> {
        if has_sinks && self.sinks.types().len() > 0 && self.unfinished.is_none() {
            let sink_task = mem::take(&mut self.sinks).bookmark();
            self.finish(sink_task);
        }
        self.error
            .clone()
            .map_or(Ok(self.unfinished.is_none().then(|| self.sinks.bookmarks.clone())), Err)
    }

    /// The types of record that a sink, a stream or a collector takes.
    pub(super) fn taken_types(&self) -> impl Iterator<Item = TypeName> {
        self.sinks.types().chain(self.feeds.iter().map(|stream| stream.record()))
    }

    /// The sinks, and the streams and collectors that the program still holds.
    pub(super) fn takers(&self) -> Vec<Taker> {
        let sinks = self.sinks.types().enumerate().map(|(index, record)| {
            let has_bookmark = self.sinks.bookmarks.get(index).is_some_and(|&place| place > 0);
            let has_older_records = self.record_types.is_partial && has_bookmark;
            Taker { noun: "sink", record, has_older_records }
        });
        let feeds = self.feeds.iter().filter(|feed| feed.is_held()).map(|feed| {
            let noun = if feed.outlasts_run() { "collector" } else { "stream" };
            Taker { noun, record: feed.record(), has_older_records: false }
        });
        sinks.chain(feeds).collect()
    }

    /// Adds a warning to the report, and shows it, unless its topic has had one.
    pub(super) fn warn(&mut self, warning: Warning) {
        self.warnings.give(warning, &self.displays);
    }

    /// Offers a record to the streams and collectors.
    fn feed(&mut self, record: &Record) {
        self.record_types.note(record);
        for feed in &mut self.feeds {
            if let Some(warning) = feed.offer(&**record, &self.listener) {
                self.displays.warn(&warning);
            }
        }
    }

    fn trace(&mut self, at: &Position, event: &EventTrace) {
        let Some(call) = self.displays.arguments.take() else { return };
        for tracer in &mut self.displays.tracers {
            if let Err(error) = tracer.add((at, &call), event, &self.names) {
                fail(&mut self.error, &self.listener, error);
            }
        }
    }

    fn publish(&mut self, now: f64, measurement: &Measurement) {
        if let Err(why) = self.figures.record(now, measurement)
            && !self.is_repeat
        {
            let error = Error::new(ErrorKind::Model, format!("at time {now}, {why}"));
            fail(&mut self.error, &self.listener, error);
        }
    }

    /// Whether events at `time` must leave a trace, and the time at which that changes.
    pub(super) fn tracing_from(&self, time: Time) -> (bool, Time) {
        let always = (self.journal.is_some(), Time::INFINITY);
        let wishes = self.displays.tracers.iter().map(|tracer| tracer.is_wanted_at(time));
        wishes.fold(always, |all, own| (all.0 | own.0, all.1.min(own.1)))
    }

    /// Delivers what a dropped run left over.
    pub(super) fn catch_up(&mut self) {
        if let Some(sink_task) = self.unfinished.take() {
            self.finish(sink_task);
            while self.unfinished.is_none()
                && let Some(effect) = self.backlog.pop_front()
            {
                self.carry_out(effect);
            }
            self.flush();
        }
    }

    fn carry_out(&mut self, effect: Effect) {
        match effect {
            _ if self.error.is_some() => {}
            Effect::Text(text) => {
                self.displays.screen.iter().for_each(|screen| screen.hold_for(&text));
                self.write(|stdout| stdout.write_all(text.as_bytes()));
            }
            Effect::Action(action) => {
                // The action may write to the same place by other means.
                self.write(|stdout| stdout.flush());
                self.displays.screen.iter().for_each(|screen| screen.hold());
                let _tokio = self.tokio.awaiting.as_ref().map(|handle| handle.enter());
                action();
            }
            Effect::Record(record) if self.sinks.accepts(&record.value) => {
                let sink_task = mem::take(&mut self.sinks).write(record.value);
                self.finish(sink_task);
            }
            Effect::Log(event) => {
                self.displays.screen.iter().for_each(|screen| screen.hold());
                event.release();
            }
            Effect::Retirement(who) => remember(&mut self.latest_retired, who),
            Effect::Trace(trace) => remember(&mut self.latest_traces, trace),
            // A record without a sink, or what `deliver` has dealt with.
            _ => {}
        }
    }

    /// Blocks until the sinks have done `sink_task`, and takes them back. If the run is dropped
    /// first, it puts the errand aside.
    fn finish(&mut self, mut sink_task: SinkTask) {
        let _tokio = match self.tokio.handle() {
            Ok(handle) => handle.enter(),
            Err(error) => return fail(&mut self.error, &self.listener, error),
        };
        let Some((mut sinks, result)) =
            self.listener.block_on(&mut sink_task, Control::is_abandoned)
        else {
            self.unfinished = Some(sink_task);
            return;
        };
        sinks.append(mem::take(&mut self.sinks));
        self.sinks = sinks;
        if let Err(error) = result {
            fail(
                &mut self.error,
                &self.listener,
                Error::io("a sink cannot take the model's records", error),
            );
        }
    }

    fn write(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        if let Err(error) = write(&mut self.stdout) {
            fail(
                &mut self.error,
                &self.listener,
                Error::io("cannot write the model's output", error),
            );
        }
    }
}

impl Drop for Output {
    /// Shows the warnings that have waited for a later run to prove them wrong.
    fn drop(&mut self) {
        self.warnings.show_standing(&self.displays);
    }
}

/// Keeps `error` if it is the first, and stops the run.
fn fail(first: &mut Option<Error>, listener: &Listener, error: Error) {
    first.get_or_insert(error);
    listener.control.request_stop();
}

impl EffectSink for Output {
    fn deliver(&mut self, at: &Position, effect: Effect) -> bool {
        let needs_flush =
            matches!(effect, Effect::Text(_) | Effect::Record(_)) || self.displays.screen.is_some();
        self.latest_effect = *at;
        match &effect {
            Effect::Trace(event) => self.trace(at, event),
            Effect::Text(text) => self.transcript.iter_mut().for_each(|own| own.add(at, text)),
            _ => {}
        }
        self.journal.iter_mut().for_each(|journal| journal.note(at, &effect, &self.names));
        match effect.into_notice(&self.names) {
            _ if self.error.is_some() => {}
            Ok(notice) => self.warn(Warning::at(at.time.get(), notice)),
            Err(Effect::Measurement(measurement)) => self.publish(at.time.get(), &measurement),
            Err(Effect::RecordType(name)) => self.record_types.note_name(name),
            Err(Effect::Arguments(call)) => self.displays.arguments = Some(call),
            Err(Effect::Text(_) | Effect::Action(_) | Effect::Log(_)) if self.is_repeat => {}
            Err(effect) => {
                if let Effect::Record(record) = &effect {
                    self.feed(record);
                }
                if self.unfinished.is_some() {
                    self.backlog.push_back(effect);
                } else {
                    self.carry_out(effect);
                }
            }
        }
        needs_flush
    }

    fn flush(&mut self) {
        self.write(|stdout| stdout.flush());
        self.displays.screen.iter().for_each(|screen| screen.release());
        if self.unfinished.is_none() && self.sinks.need_flush() {
            let sink_task = mem::take(&mut self.sinks).flush();
            self.finish(sink_task);
        }
    }
}
