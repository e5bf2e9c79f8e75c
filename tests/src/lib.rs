//! What the tests share: the engines to run on, a way to read output, and random models.

pub mod random_model;

/// Compiles and runs the code in the manual.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/processes.md")]
#[doc = include_str!("../../docs/io.md")]
struct Manual;

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use twactor::prelude::*;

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

/// All of [`limited_engines`] and [`hierarchies`].
pub fn every_engine() -> impl Iterator<Item = Config> {
    limited_engines().chain(hierarchies().inspect(|config| println!("{config:?}")))
}

/// Those that take a memory limit: the sequential engine, Time Warp on 1, 2, 3 and 8 threads, and eight schedules of chaos.
pub fn limited_engines() -> impl Iterator<Item = Config> {
    let configs =
        [sequential()].into_iter().chain([1, 2, 3, 8].map(threads)).chain((0..8).map(chaos));
    // The harness shows this for a test that fails.
    configs.inspect(|config| println!("{config:?}"))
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

/// Runs one test of the calling binary in a process of its own, where [`is_child`] holds.
pub fn run_child(test: &str) -> std::process::Output {
    let mut command = std::process::Command::new(std::env::current_exe().unwrap());
    let output = command.args([test, "--exact", "--nocapture"]).env(CHILD, "1").output().unwrap();
    assert!(
        String::from_utf8_lossy(&output.stdout).contains("running 1 test"),
        "no test is called {test}"
    );
    output
}

pub fn is_child() -> bool {
    std::env::var_os(CHILD).is_some()
}

const CHILD: &str = "TWACTOR_TEST_CHILD";
