//! What the tests share: the engines to run on, a way to read output, and random models.

pub mod depot;
pub mod fleet;
pub mod inspector;
pub mod pins;
pub mod processes;
pub mod random_model;

/// Compiles and runs the code in the manual.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/branches.md")]
#[doc = include_str!("../../docs/checkpoints.md")]
#[doc = include_str!("../../docs/clusters.md")]
#[doc = include_str!("../../docs/concepts.md")]
#[doc = include_str!("../../docs/debugging.md")]
#[doc = include_str!("../../docs/experiments.md")]
#[doc = include_str!("../../docs/inputs.md")]
#[doc = include_str!("../../docs/io.md")]
#[doc = include_str!("../../docs/large-models.md")]
#[doc = include_str!("../../docs/migrating.md")]
#[doc = include_str!("../../docs/processes.md")]
#[doc = include_str!("../../docs/resources.md")]
#[doc = include_str!("../../docs/results.md")]
#[doc = include_str!("../../docs/stores.md")]
#[doc = include_str!("../../docs/testing.md")]
#[doc = include_str!("../../docs/tutorial.md")]
#[doc = include_str!("../../docs/waiting.md")]
#[doc = include_str!("../../docs/warnings.md")]
struct Manual;

use std::io::{self, Write};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use twactor::Costs;
use twactor::prelude::*;

pub use self::processes::{is_child, run_child};

pub fn sequential() -> Config {
    Config::new().engine(Engine::Sequential)
}

/// Pinned, or a small model would soon be gathered onto one worker, and never roll back.
pub fn threads(workers: usize) -> Config {
    Config::new().engine(Engine::TimeWarp).workers(workers).pinned(true)
}

pub fn chaos(schedule_seed: u64) -> Config {
    Config::new().engine(Engine::Chaos).schedule_seed(schedule_seed)
}

pub fn hierarchical(workers: usize) -> Config {
    Config::new().engine(Engine::Hierarchical).workers(workers)
}

pub fn hierarchical_chaos(schedule_seed: u64) -> Config {
    Config::new().engine(Engine::HierarchicalChaos).schedule_seed(schedule_seed)
}

/// Hierarchical rollback on 1, 2 and 5 threads, and under four schedules.
pub fn hierarchies() -> impl Iterator<Item = Config> {
    [1, 2, 5].map(hierarchical).into_iter().chain((0..4).map(hierarchical_chaos))
}

/// A prediction that repeats exactly.
pub fn predicted(engine: Engine, workers: usize) -> Config {
    let costs = Costs::new().event(Duration::from_micros(1));
    Config::new().engine(Engine::Predict).predict(engine).workers(workers).costs(costs)
}

/// Each conservative discipline, on threads and in a prediction.
pub fn conservatives() -> impl Iterator<Item = Config> {
    [Engine::NullMessage, Engine::DeadlockRecovery].into_iter().flat_map(|engine| {
        let plain = [Config::new().engine(engine).workers(2), predicted(engine, 4)];
        plain
            .clone()
            .into_iter()
            .chain(plain.map(|config| config.blocking_table(true).queue_limit(2)))
    })
}

/// The hierarchical and conservative engines, and a prediction.
pub fn other_protocols() -> impl Iterator<Item = Config> {
    let configs = hierarchies().chain(conservatives()).chain([predicted(Engine::TimeWarp, 3)]);
    configs.inspect(|config| println!("{config:?}"))
}

/// Every engine that runs in one process.
pub fn every_engine() -> impl Iterator<Item = Config> {
    let configs =
        [sequential()].into_iter().chain([1, 2, 3, 8].map(threads)).chain((0..8).map(chaos));
    // The harness shows this for a test that fails.
    configs.inspect(|config| println!("{config:?}")).chain(other_protocols())
}

/// Collects text from any thread.
#[derive(Clone, Default)]
pub struct Transcript(Arc<Mutex<Vec<u8>>>);

impl Transcript {
    /// A simulation, and the transcript of its output.
    pub fn of(config: Config) -> (Simulation, Self) {
        let (mut sim, transcript) = (Simulation::new(config), Self::default());
        sim.set_stdout(transcript.clone());
        (sim, transcript)
    }

    pub fn push(&self, text: &str) {
        self.0.lock().unwrap().extend(text.bytes());
    }

    pub fn text(&self) -> String {
        String::from_utf8(self.0.lock().unwrap().clone()).unwrap()
    }
}

impl Write for Transcript {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
