//! The data of a simulation, and the steps of one run of it.
//!
//! A [`Runner`] owns the model as a [`World`], the [`Output`] that takes its effects, and the
//! clock. [`Runner::run`] checks the run's [`Terms`], runs the model on the calling thread and the
//! engine's workers, and makes the [`Report`].
//!
//! # Segments
//!
//! A run is a series of *segments*. In each, the engine runs events and then *quiesces*: all events
//! before global virtual time (GVT) commit, and all later ones are undone. A segment ends when no
//! event is left before its end time, when a handler stops the run, fails or asks for real I/O, or
//! when another thread asks for a pause. The [`supervisor`] is such a thread, which watches the
//! wall clock, [`signals`] and injected calls. An engine may also quiesce for reasons of its own,
//! such as to move objects between workers.
//!
//! Between segments the world holds only committed state, so the runner can read and change it
//! freely. The loop in [`segments`] then takes these steps:
//!
//! 1. It waits for the real I/O that handlers have asked for, and schedules the answers.
//! 2. It looks whether the run is over, because of an error, a [`stop`] or an interruption.
//! 3. If not, it takes in injected calls, and checks the memory [`limit`].
//! 4. It reaches [`agreement`] with the other ranks of a cluster, so that all go on or all end.
//! 5. It writes a [`checkpoint`] if one is due.
//! 6. It starts the next segment through [`engines`], if an event may run now. Otherwise it waits
//!    for the wall clock ([`pace`]) or for an injected call, or it looks for a [`deadlock`] and
//!    ends the run.
//!
//! A [`review`] then looks for what the report should warn of.
//!
//! # Going back
//!
//! [`fork`] copies a runner. If the [`past`] is kept, some such copies and a log of what came from
//! outside let any stretch of the history run again, which is how [`causes`] finds them.
//!
//! # Errors
//!
//! Some errors leave the model intact, such as a refused step in building it or a passed limit, and
//! another run can go on once the cause is gone. An error that does not, such as a handler's,
//! becomes the runner's `failure`, which every later run returns.

mod agreement;
mod causes;
mod checkpoint;
mod checkpoint_file;
mod deadlock;
mod engines;
mod fork;
mod limit;
mod pace;
mod past;
mod review;
mod segments;
mod signals;
mod stop;
mod supervisor;
mod warm_up;

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::task::JoinHandle;

use self::agreement::{Cluster, Totals};
pub(super) use self::checkpoint::Resuming;
use self::engines::Engines;
pub(crate) use self::past::Past;
pub(crate) use self::segments::Conductor;
use self::stop::Stop;
use self::supervisor::supervised;
#[cfg(feature = "inspect")]
pub(crate) use self::{causes::Row, past::Cursor, segments::Underway};
use super::output::Output;
use crate::api::Call;
use crate::config::{Config, Engine, Protocol};
use crate::engine::{Origin, WorkerStatus, World};
use crate::error::{Error, ErrorKind, Result};
use crate::observe::{ModelResults, Watch, Watching};
use crate::order::{ObjectId, Position, Stamp, Time};
use crate::partition::Failure;
use crate::persist::{TypeRegistry, note_traits};
use crate::report::{Outcome, Report};
use crate::runtime::{Names, SpawnCheck};
use crate::runtime::{PanicHookGuard, panics};
use crate::store::{HandlerInfo, Message};

/// The options of one run, as the methods of [`Run`](crate::Run) set them.
#[derive(Clone, Debug, Default)]
pub(super) struct Terms {
    /// The simulated time at which the run ends, if it has one.
    pub end: Option<f64>,
    /// The simulated time for each second of the wall clock, in a paced run.
    pub pace: Option<f64>,
    pub time_limit: Option<Duration>,
    pub heeds_ctrl_c: bool,
    pub checkpoint: Option<PathBuf>,
    pub checkpoint_every: Option<Duration>,
    /// Whether the run ends at once if the checkpoint just resumed is of a run that had stopped.
    pub keeps_stop: bool,
    /// What makes the run end at an exact event, if anything does, as an error would name it.
    pub stepping: Option<&'static str>,
    /// The run is one step, which ends at once if there is no event.
    pub is_step: bool,
    pub watching: Watching,
    /// The command line, if the model's parameters may come from there. All ranks must have the
    /// same.
    pub arguments: Vec<std::ffi::OsString>,
}

/// Everything that a run needs. It moves to another thread while a run is awaited.
pub(crate) struct Runner {
    pub config: Config,
    pub world: World,
    pub output: Output,
    pub now: Time,
    /// The seed with which the model was built. That of `config` changes with a new one.
    first_seed: u64,
    pub past: Option<Box<Past>>,
    /// The time and depth of the latest call from outside for a time at which events had already
    /// committed. At that time, the depth limit counts from this depth.
    outside_call: (Time, u32),
    /// How many calls have been sent from outside, which numbers their stamps.
    outside_sends: u64,
    /// How many objects are reserved and not yet filled.
    pub(super) vacancies: usize,
    /// The functions of the processes that the program has started, each once.
    pub(super) functions: Vec<&'static HandlerInfo>,
    /// The error of a step in building the model that was refused, and so left the model as it was.
    /// The next run reports it, once.
    pub(super) refusal: Option<Error>,
    /// An error after which the model cannot go on. Every run returns it from now on.
    pub(super) failure: Option<Error>,
    /// The spawned sender that the failure could not name, which another rank may know.
    unnamed_sender: Option<ObjectId>,
    /// Real I/O that is under way. No event runs until all of it has answered.
    io: VecDeque<JoinHandle<Message>>,
    /// The count of events at which to look for a cycle of waits in a model that has not drained.
    next_deadlock_search: u64,
    /// The count of events from which the end of a run next frees the retired spawned objects.
    next_sweep: u64,
    engines: Engines,
    /// What each worker publishes about its progress, for other threads to read.
    statuses: Arc<[WorkerStatus]>,
    /// The types that can be serialised. It is made when it is first needed.
    registry: Option<Arc<TypeRegistry>>,
    /// This process's place among the ranks, under MPI.
    pub(super) cluster: Option<Cluster>,
    /// Hashes of how the model began, by which a checkpoint recognises its model.
    origin: Option<Origin>,
    stop: Stop,
    /// The checkpoint that this simulation has gone on from.
    resumed_from: Option<PathBuf>,
    /// The lock on the checkpoint's file, which is held during a run that writes one.
    checkpoint_lock: Option<checkpoint_file::Lock>,
    /// The most items that this process has held at once.
    peak_items: usize,
    /// The counts of all ranks together, as of the end of the latest segment.
    totals: Totals,
    wall_time: Duration,
}

impl Runner {
    pub(super) fn new(config: Config, tag: u32) -> Self {
        note_traits();
        let cluster = config.check().and_then(|()| {
            (config.engine == Engine::Mpi).then(|| Cluster::join(config.worker_count())).transpose()
        });
        let (failure, cluster) = (cluster.as_ref().err().cloned(), cluster.ok().flatten());
        let place =
            cluster.as_ref().map_or((0, 1), |cluster| (cluster.ranks.me, cluster.ranks.count));
        Self {
            world: World::new(config.worker_count(), place, tag),
            failure,
            engines: Engines::new(&config),
            statuses: (0..config.worker_count()).map(|_| WorkerStatus::new()).collect(),
            first_seed: config.seed,
            past: None,
            config,
            output: Output::new(),
            now: Time::ZERO,
            outside_call: (Time::ZERO, 0),
            outside_sends: 0,
            vacancies: 0,
            functions: Vec::new(),
            refusal: None,
            unnamed_sender: None,
            io: VecDeque::new(),
            next_deadlock_search: 0,
            next_sweep: 0,
            registry: None,
            cluster,
            origin: None,
            stop: Stop::None,
            resumed_from: None,
            checkpoint_lock: None,
            peak_items: 0,
            totals: Totals::default(),
            wall_time: Duration::ZERO,
        }
    }

    pub(super) fn registry(&mut self) -> &mut Arc<TypeRegistry> {
        self.registry.get_or_insert_with(|| Arc::new(TypeRegistry::of_program()))
    }

    /// The stamp of the next call from outside.
    pub(super) fn next_stamp(&mut self) -> Stamp {
        self.outside_sends += 1;
        Stamp::new(self.now, ObjectId::OUTSIDE, self.outside_sends)
    }

    /// The depth that puts an event from outside at `time` after all that has committed. If events
    /// have committed at that time, it also notes the depth in `outside_call`.
    pub(super) fn depth_at(&mut self, time: Time) -> u32 {
        let (latest, depth) = self.totals.counters.latest;
        if self.totals.counters.events == 0 || latest != time {
            return 0;
        }
        self.outside_call = (time, depth + 1);
        depth + 1
    }

    pub(super) fn message_from_outside<A>(&mut self, time: Time, call: Call<A>) -> Message {
        let at = Position::new(time, self.depth_at(time), call.priority, self.next_stamp());
        Message::once(at, call.to, call.payload)
    }

    /// Queues a message that no event of the model has sent.
    pub(super) fn take_in(&mut self, message: Message) {
        self.note_input(&message);
        self.world.schedule(message);
    }

    /// Carries out one run, and blocks the calling thread until it is over.
    pub(super) fn run(&mut self, terms: &Terms, conductor: &mut Conductor<'_>) -> Result<Report> {
        let (control, started) = (self.output.listener.control.clone(), Instant::now());
        if self.failure.is_some() {
            // A run that was dropped may have left some of what came before the failure.
            _ = panic::catch_unwind(AssertUnwindSafe(|| self.output.catch_up()));
        }
        let prepared = self.check(terms).and_then(|end| {
            let span = (self.now, end);
            Ok((
                end,
                Watch::start(
                    &terms.watching,
                    span,
                    self.config.time_unit,
                    &self.statuses,
                    &mut self.world,
                    &mut self.output.displays,
                )?,
            ))
        });
        let result = self.agree_to_start(prepared, terms).and_then(|(end, mut watch)| {
            let _span = tracing::debug_span!("run", engine = %self.config.engine, end = end.get())
                .entered();
            let _panic_hook = PanicHookGuard::new();
            #[cfg(unix)]
            crate::runtime::aborts::watch();
            let outcome = supervised(&control, terms, &mut watch, || {
                self.guarded(|runner| runner.run_and_save(end, terms, &control, conductor))
            });
            self.wall_time += started.elapsed();
            let report = outcome.map(|outcome| self.report(outcome));
            let Output { warnings, figures, displays, .. } = &mut self.output;
            let now = self.now.get();
            let results = || ModelResults { warnings: warnings.all(), figures: figures.as_of(now) };
            watch.finish(report, results, (&self.config, &mut self.world), displays)
        });
        // The names are copied on write. If this reference stayed, adding an object would copy them
        // all.
        self.output.names = Default::default();
        self.output.feeds.retain(|stream| stream.outlasts_run());
        self.checkpoint_lock = None;
        self.world.end_run();
        control.reset();
        result
    }

    /// Calls `work`, and turns an unwinding into an error that ends the simulation. That is a panic
    /// of the model's code outside any handler, or a [`Failure`] with which a kernel has unwound.
    /// Under MPI it aborts all ranks instead.
    pub(super) fn guarded<R>(&mut self, work: impl FnOnce(&mut Self) -> Result<R>) -> Result<R> {
        panic::catch_unwind(AssertUnwindSafe(|| work(self))).unwrap_or_else(|panic| {
            let what = "code outside any handler (an `on_commit` action, a sink, a writer, a `Clone` or a `Drop`)";
            let error = match panic.downcast::<Failure>() {
                Ok(failure) => Error::of_failure(*failure, &self.world, &[], 0),
                Err(panic) => Error::new(ErrorKind::Panic, format!("{what} {}", panics::describe(&*panic, None))),
            };
            if let Some(Cluster { ranks, .. }) = &self.cluster {
                // The other ranks are in mid-protocol, and cannot be told.
                crate::stderr::line(format_args!("error: on rank {}, {error}", ranks.me));
                ranks.abort();
            }
            Err(self.fail(error))
        })
    }

    /// Checks that the run can start, locks its checkpoint's file, and gives its end time.
    fn check(&mut self, terms: &Terms) -> Result<Time> {
        self.check_model()?;
        terms.stepping.map_or(Ok(()), |what| self.require_whole(what))?;
        let (now, end, engine) =
            (self.now.get(), terms.end.unwrap_or(f64::INFINITY), self.config.engine);
        let control = &self.output.listener.control;
        let is_live = terms.pace.is_some() || control.has_injectors() || control.has_calls();
        let refusal = if let Some(rate) =
            terms.pace.filter(|rate| !(*rate > 0.0 && rate.is_finite()))
        {
            format!("the pace cannot be {rate}; give a positive, finite time for each second")
        } else if engine == Engine::Mpi && (is_live || terms.watching.writes_files()) {
            "pacing, injectors, `--report`, `--log` and `--trace` need the whole model in one process; use another engine".into()
        } else if terms.checkpoint_every.is_some() && terms.checkpoint.is_none() {
            "`checkpoint_every` needs a file; give one with `checkpoint`".into()
        } else if end >= now {
            self.require_persistence(terms.checkpoint.is_some())?;
            let is_traced = terms.watching.traces().next().is_some();
            if self.world.names.shows_arguments != is_traced {
                Arc::make_mut(&mut self.world.names).shows_arguments = is_traced;
            }
            if let Some(path) = terms.checkpoint.as_ref().filter(|_| self.rank() == 0) {
                self.checkpoint_lock = Some(checkpoint_file::Lock::take(path)?);
            }
            self.spare_sinks()?;
            return Ok(Time::new(end));
        } else if end.is_nan() && matches!(self.config.flag_with_unit, Some(("--end", _))) {
            "a run cannot end at time NaN, which `flags.end()` gives for an `--end` with a unit; call \
             `flags.end_in(unit)` with the model's unit, or give `--end` a plain number"
                .into()
        } else {
            format!("a run cannot end at time {end}; choose {now}, which is now, or later")
        };
        Err(Error::setup(refusal))
    }

    /// Refuses `what` unless this process runs the whole model as it is.
    pub(super) fn require_whole(&self, what: &str) -> Result<()> {
        let why = if self.config.engine == Engine::Mpi {
            "needs the whole model in one process, and so does not work under MPI; use another engine, \
             which gives the same history and can resume a cluster's checkpoint"
        } else if self.world.isolation.is_some() {
            "does not work in a `Harness`; use its `deliver` and `advance`"
        } else {
            return Ok(());
        };
        Err(Error::setup(format!("{what} {why}")))
    }

    /// Reports what went wrong while the model was built.
    fn check_model(&mut self) -> Result<()> {
        if let Some(error) = self.failure.clone().or_else(|| self.refusal.take()) {
            return Err(error);
        }
        if self.vacancies == 0 {
            return Ok(());
        }
        let vacant = self.world.objects().find(|&index| !self.world.is_filled(index));
        let name = self.world.names.of(ObjectId::added(vacant.expect("vacancies are counted")));
        Err(Error::setup(format!(
            "{name} was reserved and has no object; call `fill` before the run"
        )))
    }

    /// Makes sure that every object can be serialised, if a checkpoint is `wanted` or there is a
    /// cluster. Objects that are spawned later are then checked too.
    fn require_persistence(&mut self, wanted: bool) -> Result<()> {
        let required = (wanted || self.cluster.is_some()).then(|| self.registry().clone());
        if let Some(registry) = &required {
            let what = if wanted { "checkpoints need" } else { "MPI needs" };
            let objects = self
                .world
                .vtables()
                .try_for_each(|vtable| registry.describe(vtable.state).map(drop));
            let mut records = self.output.taken_types().filter(|_| self.cluster.is_some());
            objects
                .and_then(|()| self.functions.iter().try_for_each(|own| registry.function(own)))
                .and_then(|()| records.try_for_each(|record| registry.check_value(record)))
                .map_err(|why| {
                    Error::setup(format!("{what} a model that can be serialised: {why}"))
                })?;
        }
        let serialiser = self.output.journal.is_some().then(|| self.registry().clone() as _);
        let Names { spawn_check: old_check, serialiser: old_serialiser, .. } = &*self.world.names;
        // Forks share the names until one of them writes.
        if required.is_some()
            || serialiser.is_some()
            || old_check.is_some()
            || old_serialiser.is_some()
        {
            let names = Arc::make_mut(&mut self.world.names);
            names.spawn_check = required.map(|registry| registry as _);
            names.serialiser = serialiser;
        }
        Ok(())
    }

    /// Makes `error` the result of every run from now on.
    fn fail(&mut self, error: Error) -> Error {
        self.failure.insert(error).clone()
    }

    fn report(&self, outcome: Outcome) -> Report {
        let (Totals { counters, peak_items, .. }, forecast) =
            (self.totals, self.engines.predictor.forecast());
        let efficiency = 1.0
            - counters.rolled_back as f64 / (counters.events + counters.rolled_back).max(1) as f64;
        Report {
            outcome,
            time: self.now.get(),
            committed: counters.events,
            dropped_calls: counters.dropped_calls,
            rolled_back: forecast
                .as_ref()
                .map_or(counters.rolled_back, |forecast| forecast.rolled_back),
            rollbacks: forecast.as_ref().map_or(counters.rollbacks, |forecast| forecast.rollbacks),
            efficiency: forecast.as_ref().map_or(efficiency, |forecast| forecast.efficiency),
            migrations: self.world.migrations,
            hierarchy: (self.config.protocol() == Some(Protocol::Hierarchical))
                .then(|| self.engines.traffic.clone()),
            cancelbacks: counters.cancelbacks,
            null_messages: self.engines.blocking.null_messages,
            deadlocks: self.engines.blocking.deadlocks,
            predicted_speedup: forecast.as_ref().map(|forecast| forecast.speedup),
            contention: forecast.as_ref().and_then(|forecast| forecast.contention),
            remote_share: self.world.traffic.remote_share(),
            critical_path_speedup: forecast.map(|forecast| forecast.critical_path_speedup),
            peak_items,
            digest: counters.digest,
            wall_seconds: self.wall_time.as_secs_f64(),
            warnings: self.output.warnings.all(),
            time_unit: self.config.time_unit,
        }
    }
}
