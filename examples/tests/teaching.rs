//! The short examples show what they are meant to, and pass the check.

mod support;

use std::io::{Cursor, Write};
use std::process::ExitCode;

use support::emergency;
use support::engines::sequential;
use support::models::run_until;
use twactor::Experiment;
use twactor::prelude::*;
use twactor_examples::command;
use twactor_examples::teaching::{Model, bank, fuel_station, machine_shop};

fn assert_tells(model: Model, end: f64, phrases: &[&str]) {
    let (history, _) = run_until(end, model, sequential());
    let text = history.output + &history.results;
    assert!(phrases.iter().all(|phrase| text.contains(phrase)), "{text}");
    twactor::testing::check(end, model).unwrap();
}

#[test]
fn bank() {
    assert_tells(bank::build, bank::END, &["is served", "walks out"]);
}

#[test]
fn machine_shop() {
    assert_tells(machine_shop::build, machine_shop::END, &["runs again", "chores done"]);
}

#[test]
fn fuel_station() {
    assert_tells(fuel_station::build, fuel_station::END, &["a car took", "the tanker brought"]);
}

/// The same model on SimPy 4.1.2 gave these means over 300 seeds, each with the margin of its 95%
/// interval: for the flat rota, and for the difference that the shaped one makes.
#[test]
fn emergency_agrees_with_simpy() {
    let simpy = [
        ("wait 1", (13.596, 0.139), (-2.232, 0.120)),
        ("wait 3", (77.932, 1.720), (-37.901, 1.147)),
        ("wait 3, p90", (197.068, 5.657), (-91.931, 4.142)),
        ("left %", (12.750, 0.215), (-6.719, 0.167)),
        ("doctors waiting", (4.570, 0.064), (-1.841, 0.036)),
        ("busy", (0.731, 0.002), (0.037, 0.001)),
    ];
    let estimates = Experiment::new(Config::new(), 40).sweep(["flat", "shaped"], |sim, rota| {
        emergency::build(sim, rota)?;
        sim.run().until(emergency::END).wait()?;
        Ok(emergency::results(sim)?)
    });
    let estimates = estimates.unwrap();
    for (name, flat, difference) in simpy {
        let ours = [estimates.tally("flat", name), estimates.difference("shaped", "flat", name)];
        for (ours, (mean, margin)) in ours.into_iter().map(Option::unwrap).zip([flat, difference]) {
            let allowed = 1.5 * ours.margin(0.95).hypot(margin);
            assert!(
                (ours.mean() - mean).abs() < allowed && allowed < 0.3 * mean.abs(),
                "{name}: {ours:?}"
            );
        }
    }
}

#[test]
fn a_reader_that_has_seen_enough_is_no_failure() {
    let status = |stdout: Box<dyn Write + Send>| {
        let mut sim = Simulation::new(Config::new());
        sim.set_stdout(stdout);
        _ = bank::build(&mut sim);
        command::exit_status(Err(sim.run().until(bank::END).wait().unwrap_err().into()))
    };
    let (_, closed_pipe) = std::io::pipe().unwrap();
    assert_eq!(status(Box::new(closed_pipe)), ExitCode::SUCCESS);
    assert_eq!(status(Box::new(Cursor::new([0; 4]))), ExitCode::FAILURE);
}
