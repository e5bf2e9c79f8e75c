//! The paper's experiments, run on the predictor.

use std::error::Error;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use twactor::Optimism;
use twactor::prelude::*;

use super::machine::{BASE_STATE_BYTES, Machine};
use super::shape::{Discipline, Hypercube};

type Failure = Box<dyn Error + Send + Sync>;

/// About so many jobs leave a server in each run, after its warm-up.
const DEPARTURES: f64 = 50_000.0;

pub const ENGINES: [Engine; 3] = [Engine::TimeWarp, Engine::NullMessage, Engine::DeadlockRecovery];
pub const DIMENSIONS: [u32; 2] = [4, 6];
pub const DENSITIES: [u32; 7] = [1, 2, 4, 8, 16, 32, 64];
pub const STATE_SIZES: [u32; 7] = [BASE_STATE_BYTES, 256, 512, 1024, 2048, 4096, 8192];
pub const PROCESSORS: [u32; 7] = [1, 2, 4, 8, 16, 32, 64];

/// A discipline, and the percentage of jobs that have high priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Workload(pub Discipline, pub u32);

pub const FCFS: Workload = Workload(Discipline::Fcfs, 0);
pub const PRIORITY: [Workload; 2] =
    [Workload(Discipline::Priority, 50), Workload(Discipline::Priority, 1)];
pub const PREEMPT: [Workload; 2] =
    [Workload(Discipline::Preempt, 50), Workload(Discipline::Preempt, 1)];
pub const WORKLOADS: [Workload; 5] = [FCFS, PRIORITY[0], PRIORITY[1], PREEMPT[0], PREEMPT[1]];
/// The best and the worst workload, each at two densities. The paper does not give the share of
/// high-priority jobs here, so this takes the one that it found harder.
pub const SCALED: [(Workload, u32); 4] = [(FCFS, 4), (FCFS, 1), (PREEMPT[1], 4), (PREEMPT[1], 1)];

impl std::fmt::Display for Workload {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self(Discipline::Fcfs, _) => write!(f, "FCFS"),
            Self(Discipline::Priority, high) => write!(f, "priority, {high}% high"),
            Self(Discipline::Preempt, high) => write!(f, "pre-emption, {high}% high"),
        }
    }
}

/// One run: one point of a figure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trial {
    cube: Hypercube,
    engine: Engine,
    machine: Machine,
    processors: u32,
}

impl Trial {
    /// A run of section 6 of the paper, on 8 processors.
    pub fn on_eight(engine: Engine, workload: Workload, dimension: u32, density: u32) -> Self {
        let (discipline, high) = (workload.0, f64::from(workload.1) / 100.0);
        let cube = Hypercube { dimension, density, discipline, high, ..Hypercube::default() };
        Self { cube, engine, machine: Machine::ButterflyPlus, processors: 8 }
    }

    /// A run of section 7, with one of the [`STATE_SIZES`].
    pub fn with_state(workload: Workload, bytes: u32) -> Self {
        let mut trial = Self::on_eight(Engine::TimeWarp, workload, 6, 16);
        trial.cube.state_bytes = bytes - BASE_STATE_BYTES;
        trial
    }

    /// A run of section 8, with 256 nodes.
    pub fn at_scale(workload: Workload, density: u32, processors: u32) -> Self {
        let Self { cube, engine, .. } = Self::on_eight(Engine::TimeWarp, workload, 8, density);
        let cube = Hypercube { min_service: 0.1, ..cube };
        Self { cube, engine, machine: Machine::Butterfly1, processors }
    }

    fn predict(self) -> Result<Prediction, Failure> {
        let Self { cube, engine, machine, processors } = self;
        let config = Config::new()
            .engine(Engine::Predict)
            .predict(engine)
            .workers(processors as usize)
            .costs(machine.costs(engine, BASE_STATE_BYTES + cube.state_bytes));
        let mut sim = Simulation::new(match engine {
            Engine::TimeWarp => config.optimism(Optimism::Unlimited).save_interval(1),
            _ => config,
        });
        cube.build(&mut sim)?;
        let skipped = warm_up(cube, &mut sim)?;
        let (links, jobs) = (cube.links() as f64, cube.jobs() as f64);
        let end = sim.now() + DEPARTURES * (links + jobs - 1.0) / (links * jobs);
        let report = sim.run().until(end).wait()?;
        let events = (report.committed - skipped) as f64;
        Ok(Prediction {
            speedup: report.predicted_speedup.ok_or("the run committed no event")?,
            efficiency: 100.0 * report.efficiency,
            rollback_length: report.rolled_back as f64 / report.rollbacks.max(1) as f64,
            null_messages_per_event: report.null_messages as f64 / events,
            deadlocks_per_event: report.deadlocks as f64 / events,
        })
    }
}

/// Takes `sim` to the steady state without the predictor, and gives the events that this took.
///
/// Queues start out nearly equal, so at first none is empty, which flatters the conservative engines.
/// A queue's length is a random walk, and spreads in about the square of its mean.
fn warm_up(cube: Hypercube, sim: &mut Simulation) -> Result<u64, Failure> {
    let mean_queue = cube.jobs() as f64 / cube.links() as f64;
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("warm.checkpoint");
    let mut sequential = Simulation::new(Config::new().engine(Engine::Sequential));
    cube.build(&mut sequential)?;
    let end = 8.0 * (1.0 + mean_queue).powi(2);
    let report = sequential.run().until(end).checkpoint(&path).wait()?;
    sim.resume(&path)?;
    Ok(report.committed)
}

/// What the predictor says of one trial.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prediction {
    pub speedup: f64,
    /// The percentage of the events run that were not undone.
    pub efficiency: f64,
    /// The mean number of events that a rollback undid.
    pub rollback_length: f64,
    pub null_messages_per_event: f64,
    pub deadlocks_per_event: f64,
}

/// The predictions for a set of trials.
pub struct Predictions(Vec<(Trial, Prediction)>);

impl Predictions {
    /// Runs each distinct trial once, spread over this machine's cores.
    pub fn run(trials: impl IntoIterator<Item = Trial>) -> Result<Self, Failure> {
        let mut distinct = Vec::new();
        for trial in trials {
            if !distinct.contains(&trial) {
                distinct.push(trial);
            }
        }
        let next = AtomicUsize::new(0);
        let take_turns = || {
            std::iter::from_fn(|| distinct.get(next.fetch_add(1, Relaxed)))
                .map(|&trial| trial.predict().map(|prediction| (trial, prediction)))
                .collect::<Vec<_>>()
        };
        let cores = thread::available_parallelism().map_or(1, usize::from);
        thread::scope(|scope| {
            let threads: Vec<_> = (0..cores).map(|_| scope.spawn(take_turns)).collect();
            let done = threads.into_iter().flat_map(|own| own.join().expect("a trial panicked"));
            done.collect::<Result<_, _>>().map(Self)
        })
    }

    /// # Panics
    ///
    /// If the trial was not among those run.
    pub fn of(&self, trial: Trial) -> Prediction {
        self.0.iter().find(|(done, _)| *done == trial).expect("the trial has been run").1
    }
}
