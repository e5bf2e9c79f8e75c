//! Shows what a run does: as a progress bar, as a web page afterwards, and as a trace or a
//! log of its events.
//!
//! [`Watching`] says which of these the user wants. None of them changes what the model
//! computes.
//!
//! The bar and the page work from samples. Each worker publishes its figures in a [`WorkerStatus`],
//! and the supervisor's thread has a [`Watch`] read them all into a [`TimelinePoint`] at intervals.
//! [`Progress`] draws the latest points, and a [`Timeline`] keeps a bounded number for the page.
//! When the run ends, [`page`] renders them as charts, together with a [`Profile`] of the busiest
//! objects and handlers, and some [`advice`]. Above those come the model's own [`results`].
//!
//! [`Displays`] holds the parts that must see effects as they commit, and so belongs to the
//! simulation's output. Each [`Tracer`] writes the events that a [`Trace`] selects. Its [`Screen`]
//! keeps the bar out of the way of the model's own output.

mod advice;
mod axes;
mod chart;
mod html;
mod page;
mod perfetto;
mod profile;
mod progress;
mod results;
mod screen;
mod timeline;
mod trace;

use std::fs::{self, OpenOptions};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use self::profile::Profile;
use self::progress::Progress;
pub(crate) use self::results::ModelResults;
use self::screen::Screen;
use self::timeline::{Timeline, TimelinePoint};
pub use self::trace::Trace;
use self::trace::{Format, Tracer};
use crate::config::{Config, TimeUnit};
use crate::engine::{WorkerStatus, World};
use crate::error::{Error, Result};
use crate::order::Time;
use crate::report::Report;
use crate::stderr;
use crate::store::Payload;

/// What the user wants to see of one run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Watching {
    pub progress: bool,
    /// Where to write the web page.
    pub page: Option<PathBuf>,
    pub trace: Option<Trace>,
    pub log: Option<Trace>,
}

impl Watching {
    pub fn writes_files(&self) -> bool {
        self.page.is_some() || self.traces().next().is_some()
    }

    pub fn traces(&self) -> impl Iterator<Item = (&Trace, Format)> {
        let trace = self.trace.iter().map(|choice| (choice, Format::Perfetto));
        trace.chain(self.log.iter().map(|choice| (choice, Format::Log)))
    }
}

/// The parts of watching that must see a run's output and events as they commit.
#[derive(Default)]
pub(crate) struct Displays {
    pub tracers: Vec<Tracer>,
    /// The call of the event whose trace comes next.
    pub arguments: Option<Box<Payload>>,
    pub screen: Option<Arc<Screen>>,
}

impl Displays {
    /// Writes a warning to standard error, clear of the progress bar.
    pub fn warn(&self, text: &str) {
        self.screen.iter().for_each(|screen| screen.hold());
        stderr::warn(text);
    }
}

/// Samples the workers during one run, for the progress bar and the web page.
pub(crate) struct Watch {
    statuses: Arc<[WorkerStatus]>,
    started: Instant,
    progress: Option<Progress>,
    /// Where to write the web page, and the samples for its charts.
    page: Option<(PathBuf, Timeline)>,
}

fn refusal(path: &Path, error: std::io::Error) -> Error {
    Error::io(&format!("cannot write the report to {}", path.display()), error)
}

impl Watch {
    /// Opens what `watching` asks for. `span` is the simulated times at which the run starts and
    /// ends.
    pub fn start(
        watching: &Watching,
        span: (Time, Time),
        unit: Option<TimeUnit>,
        statuses: &Arc<[WorkerStatus]>,
        world: &mut World,
        displays: &mut Displays,
    ) -> Result<Self> {
        if let Some(path) = &watching.page {
            // A bad path should show before a long run.
            OpenOptions::new()
                .create(true)
                .append(true)
                .open(path)
                .map_err(|error| refusal(path, error))?;
        }
        if let Some((trace, _)) = watching
            .trace
            .as_ref()
            .zip(watching.log.as_ref())
            .filter(|(trace, log)| trace.path == log.path)
        {
            let path = trace.path.display();
            return Err(Error::setup(format!(
                "the trace and the log both go to {path}; give each its own file"
            )));
        }
        let tracers = watching.traces().map(|trace| Tracer::create(trace, span, unit));
        displays.tracers = tracers.collect::<Result<_>>()?;
        displays.screen = watching.progress.then(Screen::of_terminal).flatten().map(Arc::new);
        let mut watch = Self {
            statuses: statuses.clone(),
            started: Instant::now(),
            progress: None,
            page: None,
        };
        if let Some(path) = &watching.page {
            world.observers().for_each(|observer| observer.profile = Some(Default::default()));
            watch.page = Some((path.clone(), Timeline::default()));
        }
        if displays.screen.is_some() || watch.page.is_some() {
            world.show_on(statuses);
            watch.progress = displays
                .screen
                .clone()
                .map(|screen| Progress::new(screen, span, unit, &watch.sample()));
            watch.tick();
        }
        Ok(watch)
    }

    fn sample(&self) -> TimelinePoint {
        TimelinePoint::of(&self.statuses, self.started.elapsed())
    }

    /// How often [`Self::tick`] is wanted, if it is.
    pub fn period(&self) -> Option<Duration> {
        let page = self.page.as_ref().map(|(_, timeline)| timeline.period());
        page.into_iter().chain(self.progress.as_ref().map(|_| Progress::PERIOD)).min()
    }

    /// Takes a sample, and offers it to the bar and to the page's timeline.
    pub fn tick(&mut self) {
        if self.period().is_some() {
            let sample = self.sample();
            self.progress.iter_mut().for_each(|progress| progress.show(&sample));
            if let Some((_, timeline)) = &mut self.page {
                timeline.offer(sample);
            }
        }
    }

    /// Ends the bar and writes the files, after a failure too. Only a page needs the `results`.
    pub fn finish(
        mut self,
        report: Result<Report>,
        results: impl FnOnce() -> ModelResults,
        (config, world): (&Config, &mut World),
        displays: &mut Displays,
    ) -> Result<Report> {
        if let Some(screen) = displays.screen.take() {
            screen.finish(report.as_ref().ok().map(ToString::to_string));
        }
        let finished = std::mem::take(&mut displays.tracers).into_iter().map(Tracer::finish);
        let warned = finished
            .map(|own| own.map(|warning| warning.iter().for_each(|text| displays.warn(text))));
        let traced = warned.fold(Ok(()), Result::and);
        let written = self.page.take().map_or(Ok(()), |(path, mut timeline)| {
            timeline.samples.push(self.sample());
            let html =
                page::render(&report, &results(), config, &timeline.samples, &Profile::take(world));
            fs::write(&path, html).map_err(|error| refusal(&path, error))
        });
        report.and_then(|report| traced.and(written).map(|()| report))
    }
}
