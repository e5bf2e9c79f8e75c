//! The workloads, and the ways to run them.

use std::hint::black_box;
use std::time::Instant;

use twactor::prelude::*;
use twactor_examples::ground::{self, Ground};
use twactor_examples::phold::Phold;
use twactor_examples::{battle, office};

use crate::bare;

/// A whole job, from set-up to drop. It gives the count of its events.
pub type Job = Box<dyn Fn() -> u64>;

/// Millions of events a second.
pub fn rate(job: &dyn Fn() -> u64) -> f64 {
    let started = Instant::now();
    job() as f64 / started.elapsed().as_secs_f64() / 1e6
}

#[derive(Clone, Copy)]
pub struct Workload {
    pub phold: Phold,
    pub end: f64,
}

pub const fn phold(
    objects: u32,
    events: u32,
    remote: f64,
    lookahead: f64,
    end: f64,
    work: u32,
) -> Workload {
    Workload { phold: Phold { objects, events, remote, lookahead, work }, end }
}

pub const STANDARD: Workload = phold(8192, 1, 0.25, 0.0, 600.0, 0);
pub const DENSE: Workload = phold(1024, 16, 0.25, 0.1, 300.0, 0);
pub const LARGE: Workload = phold(1 << 20, 1, 0.25, 0.0, 5.0, 0);
pub const TIGHT: Workload = phold(16, 1, 1.0, 0.0, 200_000.0, 0);
pub const GRAIN: Workload = phold(8192, 1, 0.25, 0.0, 50.0, 1000);

pub fn sequential() -> Config {
    Config::new().engine(Engine::Sequential)
}

pub fn workers(count: usize) -> Config {
    Config::new().workers(count)
}

impl Workload {
    pub fn bare(self) -> Job {
        Box::new(move || bare::run(self.phold, self.end))
    }

    /// Counts what the bare loop counts, which leaves out each object's `#[init]` event.
    pub fn on(self, config: Config) -> Job {
        self.job(config, None)
    }

    /// The same, with the lookahead declared.
    pub fn declaring(self, config: Config) -> Job {
        self.job(config, Some(self.phold.lookahead))
    }

    fn job(self, config: Config, lookahead: Option<f64>) -> Job {
        Box::new(move || {
            let mut sim = Simulation::new(config.clone());
            let nodes = self.phold.build(&mut sim);
            lookahead.into_iter().for_each(|lookahead| sim.set_lookahead(lookahead));
            sim.run().until(self.end).wait().expect("PHOLD cannot fail");
            nodes.iter().map(|node| sim.get(node).count).sum()
        })
    }
}

pub fn run_battle(config: Config, scale: usize) -> Report {
    let scenario = battle::Scenario::load(battle::DEFAULT_SCENARIO).expect("the scenario is sound");
    let mut sim = Simulation::new(config);
    sim.set_stdout(std::io::sink());
    let battle = scenario.build(&mut sim, scale).expect("the scale is within its limit");
    let report = sim.run().until(scenario.end()).wait().expect("the battle cannot fail");
    black_box(battle.results(&sim));
    report
}

pub fn run_ground(config: Config, fronts: u16) -> Report {
    let mut sim = Simulation::new(config);
    let battle = Ground { fronts, log: false }.build(&mut sim);
    let report = sim.run().until(ground::END).wait().expect("the battle cannot fail");
    black_box(battle.results(&sim));
    report
}

/// Four copies of the firm have about five million events.
pub fn run_office(config: Config) -> Report {
    let scenario = office::Scenario::load(office::DEFAULT_SCENARIO).expect("the scenario is sound");
    let mut sim = Simulation::new(config);
    let office = scenario.build(&mut sim, 4).expect("the scale is within its limit");
    let report = sim.run().until(scenario.end()).wait().expect("the office cannot fail");
    black_box(office.results(&sim));
    report
}

pub fn office(config: Config) -> Job {
    Box::new(move || run_office(config.clone()).committed)
}
