//! The inside of a simulation, and one run of it on the calling thread.
//!
//! A run is a series of legs. In each, an engine runs the model and brings it to rest at a committed
//! point. Real I/O, injected calls and pacing all happen in between, so no engine knows of them.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use tokio::task::JoinHandle;

use super::config::{Cancellation, Config, Engine};
use super::control::Control;
use super::deadlock::describe_cycle;
use super::error::{Error, ErrorKind, Result};
use super::limit::limit_error;
use super::output::{MEMORY, Output};
use super::pace::Pace;
use super::report::{Outcome, Report};
use super::supervisor::supervised;
use crate::engine::hierarchy::{self, Driver, Traffic};
use crate::engine::{Job, World, audit, chaos, sequential, threads};
use crate::kernel::{Halt, Rules};
use crate::model::{Call, FOREIGN_ADDRESS, Message, ObjectId, Position, Stamp, Time, panics};

/// What the user has asked of one run.
#[derive(Clone, Copy, Debug)]
pub(super) struct Terms {
    pub end: f64,
    pub pace: Option<f64>,
    pub time_limit: Option<Duration>,
    pub heeds_ctrl_c: bool,
}

/// Everything that a run needs. It moves to another thread while a run is awaited.
pub(crate) struct Runner {
    pub config: Config,
    pub world: World,
    pub output: Output,
    pub now: Time,
    /// The time and depth of the latest committed event.
    latest: Option<(Time, u32)>,
    /// The time and depth of the latest call from outside for a time that had begun.
    resumed: (Time, u32),
    outside_sends: u64,
    /// Objects that are reserved and not filled.
    pub(super) vacancies: usize,
    /// A step that was refused and left the model as it was. The next run reports it, once.
    pub(super) refusal: Option<Error>,
    /// What every run returns from now on.
    pub(super) failure: Option<Error>,
    /// Real I/O that is under way. No event runs until all of it has answered.
    io: VecDeque<JoinHandle<Message>>,
    /// The count of events at which to look for a cycle of waits in a model that has not drained.
    next_deadlock_search: u64,
    next_sweep: u64,
    /// How many events to run in order when speculation finds no room.
    stride: u64,
    traffic: Traffic,
    steward: threads::Steward,
    peak_items: usize,
    wall_time: Duration,
}

impl Runner {
    pub(super) fn new(config: Config, tag: u32) -> Self {
        Self {
            world: World::new(config.worker_count(), tag),
            failure: config.check().err(),
            steward: threads::Steward::new(config.worker_count()),
            config,
            output: Output::new(),
            now: Time::ZERO,
            latest: None,
            resumed: (Time::ZERO, 0),
            outside_sends: 0,
            vacancies: 0,
            refusal: None,
            io: VecDeque::new(),
            next_deadlock_search: 0,
            next_sweep: 0,
            stride: 1,
            traffic: Traffic::default(),
            peak_items: 0,
            wall_time: Duration::ZERO,
        }
    }

    /// The stamp of the next call from outside.
    pub(super) fn next_stamp(&mut self) -> Stamp {
        self.outside_sends += 1;
        Stamp::new(self.now, ObjectId::OUTSIDE, self.outside_sends)
    }

    /// The depth that puts an event from outside behind all that has committed.
    pub(super) fn depth_at(&mut self, time: Time) -> u32 {
        let Some((_, depth)) = self.latest.filter(|&(latest, _)| latest == time) else { return 0 };
        self.resumed = (time, depth + 1);
        depth + 1
    }

    pub(super) fn message_from_outside<A>(&mut self, time: Time, call: Call<A>) -> Message {
        let at = Position::new(time, self.depth_at(time), call.priority, self.next_stamp());
        Message::once(at, call.to, call.payload)
    }

    pub(super) fn run(&mut self, terms: Terms) -> Result<Report> {
        let (control, started) = (self.output.listener.control.clone(), Instant::now());
        if self.failure.is_some() {
            // A run that was dropped may have left some of what came before the failure.
            _ = panic::catch_unwind(AssertUnwindSafe(|| self.output.catch_up()));
        }
        let outcome = self.check(terms).and_then(|end| {
            let _span = tracing::debug_span!("run", engine = %self.config.engine, end = terms.end)
                .entered();
            let _hushed = panics::Hushed::new();
            self.output.names = self.world.names.clone();
            supervised(&control, terms.time_limit, terms.heeds_ctrl_c, || {
                let legs = AssertUnwindSafe(|| self.run_legs(end, terms.pace, &control));
                panic::catch_unwind(legs).unwrap_or_else(|panic| Err(self.fail(escaped(panic))))
            })
        });
        // Names are copied on write, so no other reference may stay.
        self.output.names = Default::default();
        self.output.streams.clear();
        control.reset();
        self.wall_time += started.elapsed();
        outcome.map(|outcome| self.report(outcome))
    }

    fn check(&mut self, terms: Terms) -> Result<Time> {
        if let Some(error) = self.failure.clone().or_else(|| self.refusal.take()) {
            return Err(error);
        }
        let (now, end) = (self.now.get(), terms.end);
        let refusal = if self.vacancies > 0 {
            let vacant = self.world.objects().find(|&index| !self.world.is_filled(index));
            let name = self.world.names.of(ObjectId::added(vacant.expect("vacancies are counted")));
            format!("{name} was reserved and has no object; call `fill` before the run")
        } else if let Some(rate) = terms.pace.filter(|rate| !(*rate > 0.0 && rate.is_finite())) {
            format!("the pace cannot be {rate}; give a positive, finite time for each second")
        } else if self.config.engine.is_hierarchical() && self.config.limit().is_some() {
            "hierarchical rollback takes no item or memory limit; bound it with `--rollback-checkpoints`, or use Time Warp".into()
        } else if end >= now {
            return Ok(Time::new(end));
        } else {
            format!("a run cannot end at time {end}; choose {now}, which is now, or later")
        };
        Err(Error::setup(refusal))
    }

    /// Makes `error` the result of every run from now on.
    fn fail(&mut self, error: Error) -> Error {
        self.failure.insert(error).clone()
    }

    fn run_legs(&mut self, end: Time, pace: Option<f64>, control: &Control) -> Result<Outcome> {
        let pace = pace.map(|rate| Pace::new(rate, self.now));
        self.world.settle();
        self.output.catch_up();
        let mut has_stopped = false;
        let outcome = loop {
            self.finish_io()?;
            if let Some(error) = self.output.error.clone() {
                return Err(self.fail(error));
            } else if has_stopped {
                self.check_limit()?;
                break Outcome::Stopped;
            } else if control.is_stopped() {
                break Outcome::Interrupted;
            }
            // An injector may send its last call and go at any moment, so look for it first.
            let may_get_calls = control.has_injectors();
            let horizon = pace.as_ref().map_or(end, |pace| pace.horizon().min(end));
            if pace.is_some() && control.has_calls() {
                self.now = self.now.max(horizon.min(self.world.next_position().time));
            }
            self.take_calls(control)?;
            self.peak_items = self.peak_items.max(self.world.items());
            self.check_limit()?;

            let next = self.world.next_position().time;
            if next < horizon {
                has_stopped = self.run_leg(horizon, control)?;
            } else if let Some(pace) =
                pace.as_ref().filter(|_| horizon < end && (may_get_calls || next < Time::INFINITY))
            {
                self.now = self.now.max(horizon);
                self.output.listener.wait(pace.delay_until(next.min(end)));
            } else if may_get_calls && end == Time::INFINITY {
                self.output.listener.wait(Duration::MAX);
            } else {
                break self.arrive_at(end, next)?;
            }
        };
        // A sweep visits every spawned object, so in a large model events must pay for the next.
        let events = self.world.tally().events;
        if events >= self.next_sweep {
            self.world.sweep();
            self.next_sweep = events + self.world.items().saturating_sub(1024) as u64;
        }
        Ok(outcome)
    }

    fn check_limit(&self) -> Result<()> {
        let passed = self.config.limit().filter(|&limit| !self.world.load().fits_in(limit));
        passed.map_or(Ok(()), |limit| Err(limit_error(&self.world, limit, self.now)))
    }

    fn take_calls(&mut self, control: &Control) -> Result<()> {
        let mut result = Ok(());
        for call in control.take_calls() {
            if call.to.simulation == self.world.names.simulation {
                let message = self.message_from_outside(self.now, call);
                self.world.schedule(message);
            } else {
                result =
                    Err(Error::setup(format!("an injected call was refused: {FOREIGN_ADDRESS}")));
            }
        }
        result
    }

    /// Runs the engine, and tells whether the model has stopped.
    fn run_leg(&mut self, end: Time, control: &Control) -> Result<bool> {
        control.resume();
        let Config { depth_limit, schedule_seed, patience, .. } = self.config;
        let is_journal = self.output.journal.is_some();
        let traced_depth = if is_journal { 0 } else { depth_limit.saturating_sub(MEMORY) };
        let job = Job {
            rules: Rules { end, depth_limit, traced_depth, resumed: self.resumed },
            interrupt: &control.pause,
            save_interval: self.config.fixed_save_interval(),
            schedule_seed: schedule_seed.wrapping_add(self.world.tally().events),
            patience,
            is_pinned: self.config.is_pinned,
            is_lazy: self.config.cancellation == Cancellation::Lazy,
            window: self.config.window(),
            limit: self.config.limit(),
        };
        let (world, outlet) = (&mut self.world, &mut self.output);
        let events = world.tally().events;
        let mut ending = match self.config.engine {
            Engine::Sequential if self.config.audit => audit::run(world, &job, outlet),
            Engine::Sequential => sequential::run(world, &job, outlet),
            Engine::TimeWarp => threads::run(world, &job, outlet, &mut self.steward),
            Engine::Chaos => chaos::run(world, &job, outlet),
            engine @ (Engine::Hierarchical | Engine::HierarchicalChaos) => {
                let driver =
                    if engine == Engine::Hierarchical { Driver::Threads } else { Driver::Schedule };
                hierarchy::run(
                    world,
                    &job,
                    outlet,
                    (driver, self.config.checkpoints),
                    &mut self.traffic,
                )
            }
        };
        if job.goes_on(world, &ending) {
            // The engine has found no room. This gets past the place or shows that nothing can.
            let progress = self.world.tally().events - events;
            let is_futile = self.config.engine == Engine::TimeWarp && progress < 1024;
            self.stride = if is_futile { (2 * self.stride).min(1 << 16) } else { 1 };
            ending = ending.then(sequential::run_across(
                &mut self.world,
                &job,
                &mut self.output,
                self.stride,
            ));
        }

        let tally = self.world.tally();
        tracing::debug!(tally.events, tally.rolled_back, "at rest");
        self.latest = (tally.events > 0).then_some(tally.latest);
        self.now = self.now.max(tally.latest.0);
        self.peak_items = self.peak_items.max(ending.peak_items);
        match ending.halt.filter(|_| self.output.error.is_none()) {
            None => Ok(false),
            Some(Halt::Pause { stop, requests }) => {
                for request in requests {
                    let task =
                        self.output.tokio.handle().map(|tokio| tokio.spawn(request.carry_out()));
                    let task = task.map_err(|error| self.fail(error))?;
                    self.io.push_back(task);
                }
                Ok(stop)
            }
            Some(Halt::Failure(mut failure)) => {
                let retired =
                    self.output.latest_retired.iter().rfind(|who| who.id == failure.object.id);
                failure.object = retired.cloned().unwrap_or(failure.object);
                let deepest = self.output.latest_traces.make_contiguous();
                let chain = &deepest[deepest.len().saturating_sub(depth_limit as usize + 1)..];
                let error = Error::of_failure(failure, &self.world.names, chain, depth_limit);
                Err(self.fail(error))
            }
        }
    }

    /// Waits for the real I/O that is under way, unless the run is told to stop first.
    fn finish_io(&mut self) -> Result<()> {
        while let Some(task) = self.io.front_mut()
            && let Some(answer) = self.output.listener.block_on(task, Control::is_stopped)
        {
            self.io.pop_front();
            let answer = answer.map_err(|error| {
                let text = format!(
                    "the future given to `cx.io` at time {} did not finish: {error}",
                    self.now.get()
                );
                self.fail(Error::new(ErrorKind::Panic, text))
            })?;
            self.world.schedule(answer);
        }
        Ok(())
    }

    /// Ends a run that has no event left before `end`. The next is at the time `next`.
    fn arrive_at(&mut self, end: Time, next: Time) -> Result<Outcome> {
        let (is_drained, events) = (next == Time::INFINITY, self.world.tally().events);
        if is_drained || events >= self.next_deadlock_search {
            // The search visits every object, so in a large model events must pay for the next.
            self.next_deadlock_search = events + self.world.items().saturating_sub(1024) as u64;
            match describe_cycle(&self.world.busy_objects(), &self.world.names) {
                Some(cycle) if is_drained => {
                    let text = format!("at time {}, {cycle}", self.now.get());
                    return Err(Error::new(ErrorKind::Deadlock, text));
                }
                // An interrupt may yet break the cycle.
                Some(cycle) => {
                    eprintln!("warning: at time {}, {cycle}.", end.get());
                    self.next_deadlock_search = u64::MAX;
                }
                None => {}
            }
        }
        if end < Time::INFINITY {
            self.now = end;
        }
        Ok(if is_drained { Outcome::Drained } else { Outcome::ReachedEnd })
    }

    fn report(&self, outcome: Outcome) -> Report {
        let tally = self.world.tally();
        Report {
            outcome,
            time: self.now.get(),
            committed: tally.events,
            rolled_back: tally.rolled_back,
            migrations: self.world.migrations,
            hierarchy: self.config.engine.is_hierarchical().then(|| self.traffic.clone()),
            cancelbacks: tally.cancelbacks,
            peak_items: self.peak_items as u64,
            digest: tally.digest,
            wall_seconds: self.wall_time.as_secs_f64(),
        }
    }
}

fn escaped(panic: Box<dyn std::any::Any + Send>) -> Error {
    let what =
        "code outside any handler (an `on_commit` action, a sink, a writer, a `Clone` or a `Drop`)";
    Error::new(ErrorKind::Panic, format!("{what} {}", panics::describe(&*panic, None)))
}
