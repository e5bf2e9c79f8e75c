//! The inside of a simulation, and one run of it on the calling thread.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use super::config::{Config, Engine};
use super::error::{Error, ErrorKind, Result};
use super::output::{Open, Output, TRACE_LENGTH};
use super::report::{Outcome, Report};
use crate::engine::{Ending, Job, World, audit, chaos, sequential, threads};
use crate::kernel::{Halt, Rules};
use crate::model::{ObjectId, Time, panics};

/// Everything that a run needs. It moves to another thread while a run is awaited.
pub(crate) struct Runner {
    pub config: Config,
    pub world: World,
    pub output: Output,
    pub now: Time,
    /// The time and depth of the latest committed event.
    pub(super) latest: Option<(Time, u32)>,
    /// Objects that are reserved and not filled.
    pub(super) vacancies: usize,
    /// A step that was refused and left the model as it was. The next run reports it, once.
    pub(super) refusal: Option<Error>,
    /// What every run returns from now on.
    pub(super) failure: Option<Error>,
    peak_items: usize,
    wall_time: Duration,
}

impl Runner {
    pub(super) fn new(config: Config) -> Self {
        Self {
            world: World::new(config.worker_count()),
            failure: config.check().err(),
            config,
            output: Output::new(),
            now: Time::ZERO,
            latest: None,
            vacancies: 0,
            refusal: None,
            peak_items: 0,
            wall_time: Duration::ZERO,
        }
    }

    pub(super) fn run(&mut self, end: f64, interrupt: &AtomicBool) -> Result<Report> {
        let end = self.check(end)?;
        let started = Instant::now();
        let ending = panic::catch_unwind(AssertUnwindSafe(|| self.drive(end, interrupt)));
        self.wall_time += started.elapsed();
        let report = ending.map_err(escaped).and_then(|ending| self.conclude(end, ending));
        self.failure = report.as_ref().err().cloned();
        report
    }

    fn check(&mut self, end: f64) -> Result<Time> {
        if let Some(error) = self.failure.clone().or_else(|| self.refusal.take()) {
            return Err(error);
        }
        if self.vacancies > 0 {
            let vacant = self.world.objects().find(|&index| !self.world.is_filled(index));
            let name = self.world.names.of(ObjectId::added(vacant.expect("vacancies are counted")));
            return Err(Error::setup(format!(
                "{name} was reserved and has no object; call `fill` before the run"
            )));
        }
        let now = self.now.get();
        if end >= now {
            return Ok(Time::new(end));
        }
        Err(Error::setup(format!(
            "a run cannot end at time {end}; choose {now}, which is now, or later"
        )))
    }

    fn drive(&mut self, end: Time, interrupt: &AtomicBool) -> Ending {
        let _hushed = panics::Hushed::new();
        let Config { depth_limit, schedule_seed, patience, .. } = self.config;
        let traced_depth = if self.output.journal.is_some() {
            0
        } else {
            depth_limit.saturating_sub(TRACE_LENGTH)
        };
        let rules = Rules { end, depth_limit, traced_depth };
        let job = Job {
            rules,
            interrupt,
            save_interval: self.config.fixed_save_interval(),
            schedule_seed,
            patience,
        };
        let engine = match self.config.engine {
            Engine::Sequential if self.config.audit => audit::run,
            Engine::Sequential => sequential::run,
            Engine::TimeWarp => threads::run,
            Engine::Chaos => chaos::run,
        };
        self.world.settle();
        engine(&mut self.world, &job, &mut Open { output: &mut self.output, interrupt })
    }

    fn conclude(&mut self, end: Time, ending: Ending) -> Result<Report> {
        let (tally, next) = (self.world.tally(), self.world.next_position().time);
        self.latest = tally.latest;
        self.now = self.now.max(tally.latest.map_or(Time::ZERO, |(time, _)| time));
        self.peak_items = self.peak_items.max(ending.peak_items);
        if let Some(error) = &self.output.error {
            return Err(error.clone());
        }
        let outcome = match ending.halt {
            Some(Halt::Failure(failure)) => {
                let deepest = self.output.latest_traces.make_contiguous();
                let chain =
                    &deepest[deepest.len().saturating_sub(self.config.depth_limit as usize + 1)..];
                return Err(Error::of_failure(
                    failure,
                    &self.world.names,
                    chain,
                    self.config.depth_limit,
                ));
            }
            Some(Halt::Stop) => Outcome::Stopped,
            None if next < end => Outcome::Interrupted,
            None if next == Time::INFINITY => Outcome::Drained,
            None => Outcome::ReachedEnd,
        };
        if matches!(outcome, Outcome::Drained | Outcome::ReachedEnd) && end < Time::INFINITY {
            self.now = end;
        }
        Ok(Report {
            outcome,
            time: self.now.get(),
            committed: tally.events,
            rolled_back: tally.rolled_back,
            peak_items: self.peak_items as u64,
            digest: tally.digest,
            wall_seconds: self.wall_time.as_secs_f64(),
        })
    }
}

fn escaped(panic: Box<dyn std::any::Any + Send>) -> Error {
    let what = "code outside any handler (an `on_commit` action, a writer, a `Clone` or a `Drop`)";
    Error::new(ErrorKind::Panic, format!("{what} {}", panics::describe(&*panic, None)))
}
