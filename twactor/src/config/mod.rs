//! The settings of a simulation, which are chosen before its model is built.
//!
//! [`Config`] is a builder that holds them all. [`Engine`] names what runs the events,
//! [`Cancellation`] and [`Optimism`] tune Time Warp, and [`Costs`] describes the machine for which
//! a speedup is predicted. [`TimeUnit`] says what one unit of simulated time stands for.
//!
//! The builder's methods accept any value. [`Config::check`] looks at the whole when a simulation
//! is made, and a run returns its error. The crate's own methods at the end of this file work out
//! what follows from the settings, such as the number of workers.

mod costs;
mod engine;
mod time_unit;

use std::num::NonZeroU8;
use std::time::Duration;

pub use self::costs::Costs;
pub use self::engine::Engine;
pub(crate) use self::engine::Protocol;
pub(crate) use self::time_unit::GivenTime;
pub use self::time_unit::TimeUnit;
use crate::engine::hierarchy::Checkpoints;
use crate::error::{Error, Result};
use crate::order::Position;
use crate::partition::Load;
use crate::timewarp::Policy;

const MAX_WORKERS: usize = 1024;

/// When Time Warp cancels the messages that an event had sent, once that event has been undone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cancellation {
    /// At once.
    #[default]
    Aggressive,
    /// Only if the event, when it runs again, does not send an equal message. This pays where
    /// stragglers, the late messages that cause rollbacks, seldom change what an object sends.
    ///
    /// Arguments are compared with `PartialEq`. For the history to stay exact, `==` must hold only
    /// between values that no handler can tell apart. A float that is itself an argument is
    /// compared by its bits. An argument without `PartialEq` makes its message fall back to
    /// aggressive cancellation.
    Lazy,
}

/// How far Time Warp's worker threads may run ahead of global virtual time (GVT), the point before
/// which no event can be undone any more.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Optimism {
    /// As far as pays, by the measured rate of rollbacks.
    #[default]
    Adaptive,
    /// This far in simulated time.
    Window(f64),
    /// As far as they can. Only a memory limit then bounds what they keep in order to undo events.
    Unlimited,
}

/// The settings of a [`Simulation`](crate::Simulation).
///
/// Only the seed changes what a model computes. A value that is out of range makes the run fail
/// before it starts.
///
/// Most of the other settings tune an [`Engine`]. A *worker* is a thread that runs events, and a
/// *rollback* undoes events that a worker ran too early. MPI is the Message Passing Interface, by
/// which the processes of a cluster communicate, and a *rank* is one of those processes.
///
/// To repeat a run, keep its seed. The number of workers makes no difference:
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Lottery {
///     ticket: u64,
/// }
///
/// #[sim_object]
/// impl Lottery {
///     #[init]
///     fn draw(&mut self, cx: &Context<Self>) {
///         self.ticket = cx.rng().random();
///     }
/// }
///
/// let ticket = |config: Config| {
///     let mut sim = Simulation::new(config);
///     let lottery = sim.add("lottery", Lottery { ticket: 0 });
///     sim.run().wait().map(|_| sim.get(lottery).ticket)
/// };
/// let first = ticket(Config::new().seed(7).workers(1))?;
/// assert_eq!(ticket(Config::new().seed(7).workers(2))?, first);
/// assert_ne!(ticket(Config::new().seed(8).workers(1))?, first);
/// # twactor::Result::Ok(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Config {
    pub(crate) seed: u64,
    pub(crate) engine: Engine,
    workers: Option<usize>,
    pub(crate) is_pinned: bool,
    pub(crate) schedule_seed: u64,
    save_interval: Option<u32>,
    pub(crate) item_limit: Option<u64>,
    pub(crate) memory_limit: Option<u64>,
    pub(crate) cancellation: Cancellation,
    optimism: Optimism,
    /// The in-memory checkpoints of hierarchical rollback, which have nothing to do with files.
    pub(crate) checkpoints: Checkpoints,
    pub(crate) has_blocking_table: bool,
    pub(crate) queue_limit: Option<usize>,
    /// The engine whose speedup [`Engine::Predict`] predicts.
    predicted: Engine,
    pub(crate) costs: Costs,
    pub(crate) depth_limit: u32,
    /// The setting of [`Config::watchdog`].
    pub(crate) patience: Option<Duration>,
    /// Whether the sequential engine runs every event twice and compares the results, as
    /// `testing::check` has it do.
    pub(crate) audit: bool,
    /// The checkpoint that `Flags::run` is going to resume.
    pub(crate) resume: Option<std::path::PathBuf>,
    pub(crate) time_unit: Option<TimeUnit>,
    /// A flag that gave a time in a unit, and that time. The model must then declare its own unit,
    /// which it may do after the flags have been applied.
    pub(crate) flag_with_unit: Option<(&'static str, GivenTime)>,
    /// The rollback interval as it was given, to convert once the model's unit is known.
    given_interval: Option<GivenTime>,
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}

impl Config {
    /// Seed 0, and Time Warp on every core.
    pub fn new() -> Self {
        Self {
            seed: 0,
            engine: Engine::default(),
            workers: None,
            is_pinned: false,
            schedule_seed: 0,
            save_interval: None,
            item_limit: None,
            memory_limit: None,
            cancellation: Cancellation::default(),
            optimism: Optimism::default(),
            checkpoints: Checkpoints { interval: None, count: 8 },
            has_blocking_table: false,
            queue_limit: None,
            predicted: Engine::TimeWarp,
            costs: Costs::new(),
            depth_limit: 1_000_000,
            patience: None,
            audit: false,
            resume: None,
            time_unit: None,
            flag_with_unit: None,
            given_interval: None,
        }
    }

    /// The seed of every object's random numbers.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// What one unit of simulated time stands for. [`Flags`](crate::Flags) then take times such as
    /// `--end 4us`, and the progress bar, the summary and traces show times in units. It changes
    /// nothing that the model computes.
    pub fn time_unit(self, unit: TimeUnit) -> Self {
        let given = self.given_interval;
        given.into_iter().fold(Self { time_unit: Some(unit), ..self }, Self::given_interval)
    }

    /// The engine.
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// The most workers to use, from 1 to 1,024. By default there is one for each core, except that
    /// [`Engine::Chaos`] has two to five, by its schedule seed. Under MPI it counts for each rank,
    /// and is 1 by default. Workers share threads if there are fewer free cores.
    pub fn workers(self, workers: usize) -> Self {
        Self { workers: Some(workers), ..self }
    }

    /// Keeps each object on the worker where it starts. By default, objects move to even out load
    /// and traffic, and are gathered onto fewer workers while running ahead does not pay.
    pub fn pinned(self, is_pinned: bool) -> Self {
        Self { is_pinned, ..self }
    }

    /// The seed from which [`Engine::Chaos`] draws its schedule: the order of the workers' turns,
    /// and the delays of their messages.
    pub fn schedule_seed(self, schedule_seed: u64) -> Self {
        Self { schedule_seed, ..self }
    }

    /// Saves an object's state once for this many of its events, from 1 to 255. A rollback
    /// to a state in between runs the events since the last save again, without their effects. By
    /// default each object chooses its interval from measured costs.
    pub fn save_interval(self, events: u32) -> Self {
        Self { save_interval: Some(events), ..self }
    }

    /// The most items to hold at once. An *item* is a message or a state, current or saved. A limit
    /// as low as the [`peak_items`](crate::Report::peak_items) of a sequential run is enough for a
    /// model to complete. Under MPI it counts for each rank.
    pub fn item_limit(self, items: u64) -> Self {
        Self { item_limit: Some(items), ..self }
    }

    /// The same as [`item_limit`](Self::item_limit), in bytes.
    ///
    /// It counts 192 bytes for each item, the size of each state's struct, and for saved states
    /// also the buffers of fields such as `Vec`, `String` and maps. It does not count the heap
    /// memory of current states or of arguments, or room that buffers have to spare.
    pub fn memory_limit(self, bytes: u64) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// When messages are cancelled on rollback.
    pub fn cancellation(self, cancellation: Cancellation) -> Self {
        Self { cancellation, ..self }
    }

    /// How far workers may run ahead.
    pub fn optimism(self, optimism: Optimism) -> Self {
        Self { optimism, ..self }
    }

    /// The simulated time between a processor's checkpoints in
    /// [hierarchical rollback](Engine::Hierarchical). There, a *processor* is a worker, and a
    /// *checkpoint* is its saved state in memory. By default each processor chooses an interval
    /// that spans about 128 of its events.
    pub fn rollback_interval(self, time: f64) -> Self {
        self.given_interval(GivenTime::plain(time))
    }

    /// The most checkpoints that a processor keeps in hierarchical rollback, which bounds how far
    /// it runs ahead: 8 by default, and at least 1.
    pub fn rollback_checkpoints(self, count: u32) -> Self {
        Self { checkpoints: Checkpoints { count, ..self.checkpoints }, ..self }
    }

    /// Lets [`Engine::NullMessage`] work out which events are safe from all paths of
    /// [links](crate::Simulation::link), and not from each worker's neighbours alone. That spares
    /// the null messages that would go round a cycle, each advancing time by only a little.
    pub fn blocking_table(self, has_blocking_table: bool) -> Self {
        Self { has_blocking_table, ..self }
    }

    /// Blocks a worker of [`Engine::DeadlockRecovery`] while this many of its messages wait at
    /// another. The event that ends a deadlock may still send. There is no limit by default.
    pub fn queue_limit(self, messages: usize) -> Self {
        Self { queue_limit: Some(messages), ..self }
    }

    /// The engine whose speedup [`Engine::Predict`] predicts: Time Warp with pinned objects by
    /// default, or else the hierarchical or a conservative one.
    pub fn predict(self, predicted: Engine) -> Self {
        Self { predicted, ..self }
    }

    /// The cost model of [`Engine::Predict`].
    pub fn costs(self, costs: Costs) -> Self {
        Self { costs, ..self }
    }

    /// How long a chain of calls without delay may get before the run fails: a million by default,
    /// and at most two billion.
    pub fn depth_limit(self, depth_limit: u32) -> Self {
        Self { depth_limit, ..self }
    }

    /// How long a handler may run, on an engine that can roll back, before a warning on standard
    /// error names it: ten seconds by default. Only worker threads are watched, so with this
    /// setting even a short run starts them.
    pub fn watchdog(self, patience: Duration) -> Self {
        Self { patience: Some(patience), ..self }
    }

    /// Sets the rollback interval, in a unit or without one.
    pub(crate) fn given_interval(self, time: GivenTime) -> Self {
        let checkpoints =
            Checkpoints { interval: time.in_unit(self.time_unit), ..self.checkpoints };
        Self { checkpoints, given_interval: Some(time), ..self }
    }

    /// The protocol that the workers follow. The sequential engine needs none.
    pub(crate) fn protocol(&self) -> Option<Protocol> {
        match self.engine {
            Engine::Sequential => None,
            Engine::TimeWarp | Engine::Chaos | Engine::Mpi => Some(Protocol::TimeWarp),
            Engine::Hierarchical | Engine::HierarchicalChaos => Some(Protocol::Hierarchical),
            Engine::NullMessage => Some(Protocol::NullMessage),
            Engine::DeadlockRecovery => Some(Protocol::DeadlockRecovery),
            Engine::Predict => self.predicted.as_predicted(),
        }
    }

    /// The number of workers that was asked for, or else the number of cores.
    pub(crate) fn threads(&self) -> usize {
        self.workers.unwrap_or_else(crate::engine::cores::count)
    }

    /// The number of workers that the chosen engine has in this process.
    pub(crate) fn worker_count(&self) -> usize {
        let workers = match self.engine {
            Engine::Sequential => 1,
            Engine::Mpi => self.workers.unwrap_or(1),
            Engine::Chaos | Engine::HierarchicalChaos => {
                self.workers.unwrap_or(2 + (self.schedule_seed % 4) as usize)
            }
            Engine::TimeWarp
            | Engine::Hierarchical
            | Engine::NullMessage
            | Engine::DeadlockRecovery
            | Engine::Predict => self.threads(),
        };
        workers.clamp(1, MAX_WORKERS)
    }

    /// The kernels' policy as far as the settings decide it.
    pub(crate) fn policy(&self) -> Policy {
        Policy {
            is_throttled: self.window().is_none(),
            window: self.window().unwrap_or(f64::INFINITY),
            save_interval: self.fixed_save_interval(),
            is_lazy: self.cancellation == Cancellation::Lazy,
            ..Policy::default()
        }
    }

    /// The save interval, if one was given and is in range.
    fn fixed_save_interval(&self) -> Option<NonZeroU8> {
        NonZeroU8::new(self.save_interval?.try_into().ok()?)
    }

    /// How far workers may run ahead in simulated time, or `None` if that adapts.
    fn window(&self) -> Option<f64> {
        match self.optimism {
            Optimism::Adaptive => None,
            Optimism::Window(window) => Some(window),
            Optimism::Unlimited => Some(f64::INFINITY),
        }
    }

    /// The item limit and the memory limit together, if either is set.
    pub(crate) fn limit(&self) -> Option<Load> {
        let clamp = |limit: Option<u64>, most: i64| {
            limit.map_or(most, |limit| limit.min(most as u64) as i64)
        };
        let (items, bytes) = (
            clamp(self.item_limit, Load::ENDLESS.items),
            clamp(self.memory_limit, Load::ENDLESS.bytes),
        );
        Some(Load { items, bytes }).filter(|&limit| limit != Load::ENDLESS)
    }

    /// Refuses the first setting that is out of range.
    pub(crate) fn check(&self) -> Result<()> {
        const MAX_DEPTH_LIMIT: u32 = 2_000_000_000;
        const { assert!(MAX_DEPTH_LIMIT < Position::MAX_DEPTH - 2) };

        if let Some((flag, time)) = self.flag_with_unit {
            time.of_flag(flag, self.time_unit)?;
        }
        let refusal = if let Some(workers) =
            self.workers.filter(|workers| !(1..=MAX_WORKERS).contains(workers))
        {
            format!("a run cannot have {workers} workers; ask for 1 to {MAX_WORKERS}")
        } else if let Some(events) =
            self.save_interval.filter(|_| self.fixed_save_interval().is_none())
        {
            format!("the save interval cannot be {events}; choose 1 to {} events", u8::MAX)
        } else if let Some(window) = self.window().filter(|window| window.is_nan() || *window < 0.0)
        {
            format!("the window of optimism cannot be {window}; choose 0 or more")
        } else if let Some(time) =
            self.checkpoints.interval.filter(|time| !(*time > 0.0 && time.is_finite()))
        {
            format!("the rollback interval cannot be {time}; choose a positive, finite time")
        } else if self.checkpoints.count == 0 {
            "a processor cannot keep 0 checkpoints; choose 1 or more".into()
        } else if self.queue_limit == Some(0) {
            "a queue cannot hold 0 messages; choose 1 or more".into()
        } else if self.predicted.as_predicted().is_none() {
            format!(
                "the {} engine cannot be predicted; choose timewarp, hierarchical, null-message or deadlock-recovery",
                self.predicted
            )
        } else if !self.costs.is_in_range() {
            "a cost is out of range; give at most an hour, and for an event at least 1 ns".into()
        } else if self.depth_limit > MAX_DEPTH_LIMIT {
            format!(
                "the depth limit cannot be {}; choose at most {MAX_DEPTH_LIMIT}",
                self.depth_limit
            )
        } else if cfg!(not(panic = "unwind")) && self.engine != Engine::Sequential {
            format!(
                "the {} engine cannot run under `panic = \"abort\"`: a handler may panic on a state that a \
                 rollback would erase, and that must not end the process; remove the setting from your \
                 Cargo profile, or use the sequential engine",
                self.engine
            )
        } else {
            return Ok(());
        };
        Err(Error::setup(refusal))
    }
}
