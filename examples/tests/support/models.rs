//! Each example in the form of a teaching model, and what a run of one leaves behind.

use std::io::{Read, Seek};
use std::sync::LazyLock;

use twactor::prelude::*;
use twactor_examples::adder::Adder;
use twactor_examples::ground::Ground;
use twactor_examples::phold::Phold;
use twactor_examples::teaching::{Model, Summary};
use twactor_examples::{battle, office};

pub static BATTLE: LazyLock<battle::Scenario> =
    LazyLock::new(|| battle::Scenario::load(battle::DEFAULT_SCENARIO).unwrap());

/// Little happens in the office before 8.
pub static OFFICE: LazyLock<office::Scenario> = LazyLock::new(|| {
    let scenario = office::Scenario::load(office::DEFAULT_SCENARIO).unwrap();
    scenario.with_period(Some(8.0), None).unwrap()
});

pub fn battle(sim: &mut Simulation) -> Summary {
    let battle = BATTLE.build(sim, 3).unwrap();
    Box::new(move |sim| format!("{:?}", battle.results(sim)))
}

pub fn office(sim: &mut Simulation) -> Summary {
    let office = OFFICE.build(sim, 2).unwrap();
    Box::new(move |sim| format!("{:?}", office.results(sim)))
}

/// Two copies of the staffing scenario, which uses lines, rotas, rates by the hour and delays.
pub fn staffing(sim: &mut Simulation) -> Summary {
    static STAFFING: LazyLock<office::Scenario> = LazyLock::new(|| {
        let scenario = office::Scenario::load(super::offices::STAFFING).unwrap();
        scenario.with_period(Some(9.0), None).unwrap()
    });
    let office = STAFFING.build(sim, 2).unwrap();
    Box::new(move |sim| format!("{:?}", office.results(sim)))
}

pub fn emergency(sim: &mut Simulation) -> Summary {
    super::emergency::build(sim, "shaped").unwrap();
    Box::new(|sim| sim.figures().to_string())
}

pub fn ground(sim: &mut Simulation) -> Summary {
    let battle = Ground { fronts: 3, log: true }.build(sim);
    Box::new(move |sim| battle.results(sim).to_string())
}

pub fn adder(sim: &mut Simulation) -> Summary {
    let bench = Adder { bits: 8, period: 12 }.build(sim);
    Box::new(move |sim| format!("{:?} {}", sim.get(bench).right, sim.get(bench).wrong))
}

pub fn phold(sim: &mut Simulation) -> Summary {
    let nodes = Phold { objects: 32, events: 2, remote: 0.5, lookahead: 0.1, work: 0 }.build(sim);
    sim.set_lookahead(0.1);
    Box::new(move |sim| {
        format!("{:?}", Vec::from_iter(nodes.iter().map(|node| sim.get(node).count)))
    })
}

/// What no engine may change.
#[derive(Debug, PartialEq)]
pub struct History {
    pub output: String,
    pub results: String,
    pub committed: u64,
    pub dropped_calls: u64,
    pub digest: u64,
}

/// Builds `model`, and lets `run` run it.
pub fn observe(
    model: Model,
    config: Config,
    run: impl FnOnce(&mut Simulation) -> twactor::Result<Report>,
) -> (History, Report) {
    let (mut file, mut output) = (tempfile::tempfile().unwrap(), String::new());
    let mut sim = Simulation::new(config.clone());
    sim.set_stdout(file.try_clone().unwrap());
    let summary = model(&mut sim);
    let report = run(&mut sim).unwrap_or_else(|error| panic!("{error}\nwith {config:?}"));
    file.rewind().unwrap();
    file.read_to_string(&mut output).unwrap();
    let Report { committed, dropped_calls, digest, .. } = report;
    (History { output, results: summary(&sim), committed, dropped_calls, digest }, report)
}

pub fn run_until(end: f64, model: Model, config: Config) -> (History, Report) {
    observe(model, config, |sim| sim.run().until(end).wait())
}
