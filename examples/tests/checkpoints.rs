//! A run that is checkpointed half-way, and resumed on another engine, equals an unbroken one.

mod support;

use support::command_line::{assert_refused, execute};
use support::engines::{one_of_each, sequential};
use support::models::{self, History, observe, run_until};
use twactor_examples::teaching::{Model, bank, fuel_station, machine_shop};

/// Each engine writes one checkpoint, and the next in the list goes on from it.
fn assert_resumes(model: Model, pause: f64, end: f64) {
    let (unbroken, _) = run_until(end, model, sequential());
    let (engines, folder) = (one_of_each(), tempfile::tempdir().unwrap());
    for (index, (writer, reader)) in engines.iter().zip(engines.iter().cycle().skip(1)).enumerate()
    {
        let path = folder.path().join(index.to_string());
        let (before, _) =
            observe(model, writer.clone(), |sim| sim.run().until(pause).checkpoint(&path).wait());
        assert!((1..unbroken.committed).contains(&before.committed));
        let (after, _) = observe(model, reader.clone(), |sim| {
            sim.resume(&path)?;
            sim.run().until(end).wait()
        });
        let joined = History { output: before.output + &after.output, ..after };
        assert_eq!(joined, unbroken, "from {writer:?}\nto {reader:?}");
    }
}

#[test]
fn battle() {
    assert_resumes(models::battle, 48.0, 60.0);
}

#[test]
fn office() {
    assert_resumes(models::office, 8.2, 8.4);
}

#[test]
fn the_office_resumes_with_another_end_but_no_other_warm_up() {
    let folder = tempfile::tempdir().unwrap();
    let saved = folder.path().join("saved");
    execute("office --warm-up 8 --end 8.5 --checkpoint", &[&saved]).unwrap();
    let unbroken = execute("office --warm-up 8 --end 9", &[]).unwrap();
    assert_eq!(execute("office --warm-up 8 --end 9 --resume", &[&saved]).unwrap(), unbroken);
    assert_refused("office --warm-up 7 --end 9 --resume", &[&saved], "the model has changed");
}

#[test]
fn emergency() {
    assert_resumes(models::emergency, 3000.0, 3200.0);
}

#[test]
fn ground() {
    assert_resumes(models::ground, 50.0, 70.0);
}

#[test]
fn phold() {
    assert_resumes(models::phold, 10.0, 20.0);
}

#[test]
fn adder() {
    assert_resumes(models::adder, 110.0, 300.0);
}

#[test]
fn bank() {
    assert_resumes(bank::build, bank::END / 2.0, bank::END);
}

#[test]
fn machine_shop() {
    assert_resumes(machine_shop::build, machine_shop::END / 2.0, machine_shop::END);
}

#[test]
fn fuel_station() {
    assert_resumes(fuel_station::build, fuel_station::END / 2.0, fuel_station::END);
}
