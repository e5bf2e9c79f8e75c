//! The short examples show what they are meant to, and pass the check.

mod support;

use std::io::{Cursor, Write};
use std::process::ExitCode;

use support::engines::sequential;
use support::models::run_until;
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
