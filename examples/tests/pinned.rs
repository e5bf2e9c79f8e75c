//! Every example gives the history that the release gave it, and opens the release's checkpoints.
//!
//! `butterfly` has no model of its own: it runs the hypercube.

use clap::{Args, Command};
use twactor::prelude::*;
use twactor_examples::adder::Adder;
use twactor_examples::ground::Ground;
use twactor_examples::hypercube::{Departures, Hypercube};
use twactor_examples::phold::Phold;
use twactor_examples::teaching::{bank, fuel_station, machine_shop};
use twactor_examples::{battle, office};
use twactor_tests::pins::{Pin, States, fnv1a};

fn parse<Shape: Args>(flags: &str) -> Shape {
    let command = Shape::augment_args(Command::new("example").no_binary_name(true));
    Shape::from_arg_matches(&command.get_matches_from(flags.split_whitespace())).unwrap()
}

/// A long run, as `cargo run --example` makes it.
fn assert_default_run(name: &'static str, build: impl Fn(&mut Simulation) -> States, end: f64) {
    Pin { name, build, pause: None, end }.assert_holds_on([Config::new()]);
}

fn battle(areas: usize) -> impl Fn(&mut Simulation) -> States {
    let scenario = &*Box::leak(Box::new(battle::Scenario::load(battle::DEFAULT_SCENARIO).unwrap()));
    move |sim| {
        let battle = scenario.build(sim, areas).unwrap();
        Box::new(move |sim| battle.results(sim).to_string())
    }
}

#[test]
fn the_default_battle() {
    Pin { name: "examples/battle", build: battle(1), pause: Some(48.0), end: 300.0 }.assert_holds();
}

#[test]
fn a_battle_over_three_areas() {
    Pin { name: "examples/battle-3", build: battle(3), pause: None, end: 90.0 }.assert_holds();
}

fn office(warm_up: Option<f64>, copies: usize) -> impl Fn(&mut Simulation) -> States {
    let scenario = office::Scenario::load(office::DEFAULT_SCENARIO).unwrap();
    let scenario = &*Box::leak(Box::new(scenario.with_period(warm_up, None).unwrap()));
    move |sim| {
        let office = scenario.build(sim, copies).unwrap();
        Box::new(move |sim| office.results(sim).to_string())
    }
}

#[test]
fn the_default_office() {
    assert_default_run("examples/office", office(None, 1), 144.0);
}

#[test]
fn a_morning_in_the_office() {
    let build = office(Some(8.0), 1);
    Pin { name: "examples/office-morning", build, pause: Some(8.3), end: 8.8 }.assert_holds();
}

#[test]
fn two_copies_of_the_office() {
    let build = office(Some(8.0), 2);
    Pin { name: "examples/office-2", build, pause: None, end: 8.5 }.assert_holds();
}

#[test]
fn a_ground_battle_on_two_fronts() {
    let build = |sim: &mut Simulation| -> States {
        let battle = parse::<Ground>("--log").build(sim);
        Box::new(move |sim| battle.results(sim).to_string())
    };
    Pin { name: "examples/ground", build, pause: Some(70.0), end: 120.0 }.assert_holds();
}

fn phold(flags: &str) -> impl Fn(&mut Simulation) -> States {
    let phold: Phold = parse(flags);
    move |sim| {
        let nodes = phold.build(sim);
        Box::new(move |sim| {
            let counts = Vec::from_iter(nodes.iter().map(|node| sim.get(node).count));
            format!("counts {:016x}", fnv1a(&format!("{counts:?}")))
        })
    }
}

#[test]
fn the_default_phold() {
    assert_default_run("examples/phold", phold(""), 600.0);
}

#[test]
fn a_small_phold() {
    let build = phold("--objects 16 --events 2 --remote 0.5 --lookahead 0.1");
    Pin { name: "examples/phold-16", build, pause: Some(20.0), end: 50.0 }.assert_holds();
}

fn hypercube(flags: &str) -> impl Fn(&mut Simulation) -> States + use<> {
    let cube: Hypercube = parse(flags);
    move |sim| {
        let nodes = cube.build(sim).unwrap();
        Box::new(move |sim| format!("{:?}", Departures::of(sim, nodes)))
    }
}

#[test]
fn the_default_hypercube() {
    assert_default_run("examples/hypercube", hypercube(""), 1000.0);
}

#[test]
fn a_small_hypercube_under_each_discipline() {
    for (name, flags) in [
        ("examples/hypercube-fcfs", "--discipline fcfs --min-service 0.1"),
        ("examples/hypercube-priority", "--discipline priority --state-bytes 8"),
        ("examples/hypercube-preempt", "--discipline preempt --high 0.25"),
    ] {
        let build = hypercube(&format!("--dimension 3 --density 4 {flags}"));
        Pin { name, build, pause: Some(20.0), end: 60.0 }.assert_holds();
    }
}

fn adder(flags: &str) -> impl Fn(&mut Simulation) -> States {
    let adder: Adder = parse(flags);
    move |sim| {
        let bench = adder.build(sim);
        Box::new(move |sim| {
            let bench = sim.get(bench);
            let settling = Vec::from_iter(bench.right.bins());
            format!("wrong {}\nsettling times {settling:?}", bench.wrong)
        })
    }
}

#[test]
fn the_default_adder() {
    assert_default_run("examples/adder", adder(""), 20_000.0);
}

#[test]
fn an_adder_with_a_fast_clock() {
    let build = adder("--bits 4 --period 7");
    Pin { name: "examples/adder-4", build, pause: Some(108.0), end: 300.0 }.assert_holds();
}

#[test]
fn the_bank() {
    Pin { name: "examples/bank", build: bank::build, pause: Some(30.0), end: bank::END }
        .assert_holds();
}

#[test]
fn the_machine_shop() {
    let (build, end) = (machine_shop::build, machine_shop::END);
    Pin { name: "examples/machine_shop", build, pause: Some(80.0), end }.assert_holds();
}

#[test]
fn the_fuel_station() {
    let (build, end) = (fuel_station::build, fuel_station::END);
    Pin { name: "examples/fuel_station", build, pause: Some(120.0), end }.assert_holds();
}
