//! The short examples give one output on every engine.

use std::fs::{self, File};

use twactor::prelude::*;
use twactor_examples::teaching::{Model, bank, fuel_station, machine_shop};

fn output(model: Model, end: f64, config: Config) -> (String, u64) {
    let (mut sim, folder) = (Simulation::new(config), tempfile::tempdir().unwrap());
    let path = folder.path().join("output");
    sim.set_stdout(File::create(&path).unwrap());
    let summary = model(&mut sim);
    let report = sim.run().until(end).wait().unwrap();
    (fs::read_to_string(path).unwrap() + &summary(&sim), report.rolled_back)
}

fn assert_repeats(model: Model, end: f64, phrases: &[&str]) {
    let (expected, _) = output(model, end, Config::new().engine(Engine::Sequential));
    assert!(phrases.iter().all(|phrase| expected.contains(phrase)), "{expected}");
    let threads = [1, 2, 3, 8].map(|workers| Config::new().workers(workers).pinned(true));
    let chaos = (0..8).map(|seed| Config::new().engine(Engine::Chaos).schedule_seed(seed));
    let mut rolled_back = 0;
    for config in chaos.chain(threads) {
        let (text, undone) = output(model, end, config);
        assert_eq!(text, expected);
        rolled_back += undone;
    }
    assert!(rolled_back > 0);
    twactor::testing::check(end, model).unwrap();
}

#[test]
fn bank() {
    assert_repeats(bank::build, bank::END, &["is served", "walks out"]);
}

#[test]
fn machine_shop() {
    assert_repeats(machine_shop::build, machine_shop::END, &["runs again", "chores done"]);
}

#[test]
fn fuel_station() {
    assert_repeats(fuel_station::build, fuel_station::END, &["a car took", "the tanker brought"]);
}
