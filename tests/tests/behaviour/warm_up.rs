//! `--resume` in a program that runs a warm-up before it hands over to the flags.

use std::fs;
use std::path::Path;

use twactor::prelude::*;
use twactor::sinks::{Csv, JsonLines};
use twactor::{ErrorKind, Flags, clap};
use twactor_tests::depot::{Delivery, Depot};
use twactor_tests::{Transcript, every_engine, sequential};

use crate::support::*;

#[derive(clap::Parser)]
struct Arguments {
    #[command(flatten)]
    flags: Flags,
}

fn flags(words: &[&str]) -> Flags {
    <Arguments as clap::Parser>::parse_from(["depot"].iter().chain(words)).flags
}

/// A depot that writes its records into `folder`.
fn depot(config: Config, folder: &Path) -> (Simulation, Depot, Transcript) {
    let (mut sim, output) = Transcript::of(config);
    let depot = Depot::build(&mut sim, 5);
    sim.add_sink::<Delivery>(Csv::create(folder.join("csv")).unwrap());
    sim.add_sink::<Delivery>(JsonLines::create(folder.join("json")).unwrap());
    (sim, depot, output)
}

fn records(folder: &Path) -> [String; 2] {
    ["csv", "json"].map(|name| fs::read_to_string(folder.join(name)).unwrap())
}

#[test]
fn the_checkpoint_replaces_the_warm_up_and_the_sinks_keep_their_records() {
    let [whole, parts] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let file = parts.path().join("run.twc");
    let file = file.to_str().unwrap();
    // Gives the results, and the output after the warm-up.
    let program = |config: Config, folder: &Path, words: &[&str]| {
        let flags = flags(words);
        let (mut sim, depot, output) = depot(flags.apply(config), folder);
        run_until(&mut sim, 12.0);
        let skipped = output.text().len();
        let report = flags.run(&mut sim, 60.0).wait().unwrap();
        let results = (report.committed, report.digest, depot.summary(&sim), records(folder));
        (results, output.text().split_off(skipped))
    };
    let (expected, text) = program(sequential(), whole.path(), &[]);
    for config in every_engine() {
        let (_, before) = program(sequential(), parts.path(), &["--end=35", "--checkpoint", file]);
        let (results, after) = program(config, parts.path(), &["--resume", file]);
        assert_eq!(results, expected);
        assert!(!before.is_empty() && before + &after == text);
    }
}

#[test]
fn a_second_run_goes_on_from_the_first() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.twc");
    let (mut sim, ..) = depot(sequential(), folder.path());
    sim.run().until(10.0).checkpoint(&file).wait().unwrap();
    let expected = run_until(&mut sim, 30.0).digest;

    let flags = flags(&["--resume", file.to_str().unwrap()]);
    let (mut sim, ..) = depot(flags.config(), folder.path());
    flags.run(&mut sim, 20.0).wait().unwrap();
    fs::remove_file(file).unwrap();
    assert_eq!(flags.run(&mut sim, 30.0).wait().unwrap().digest, expected);
}

#[test]
fn a_checkpoint_that_cannot_follow_the_warm_up_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.twc");
    let flags = flags(&["--resume", file.to_str().unwrap()]);
    let start = || {
        let (mut sim, _) = Transcript::of(flags.config());
        Depot::build(&mut sim, 5);
        sim
    };
    let mut sim = start();
    run_until(&mut sim, 12.0);
    assert_mentions(flags.run(&mut sim, 20.0).wait().unwrap_err(), &["cannot resume", "run.twc"]);
    start().run().until(5.0).checkpoint(&file).wait().unwrap();
    let error = flags.run(&mut sim, 20.0).wait().unwrap_err();
    assert_eq!((error.kind(), sim.now()), (ErrorKind::Checkpoint, 12.0));
    assert_mentions(error, &["from time 5", "already run further"]);
}

#[test]
fn a_warm_up_empties_only_the_files_that_are_not_the_checkpoints() {
    let [main, pilot] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let file = main.path().join("run.twc");
    depot(sequential(), main.path()).0.run().until(30.0).checkpoint(&file).wait().unwrap();
    let kept = records(main.path());

    let mistyped = flags(&["--resume", "no-such-file.twc"]);
    let (mut sim, ..) = depot(mistyped.config(), main.path());
    assert_mentions(sim.run().until(12.0).wait().unwrap_err(), &["no-such-file.twc"]);
    assert_eq!(records(main.path()), kept);

    let [plain, beside] = [flags(&[]), flags(&["--resume", file.to_str().unwrap()])].map(|flags| {
        run_until(&mut depot(flags.config().seed(1), pilot.path()).0, 40.0);
        records(pilot.path())
    });
    assert_eq!(plain, beside);
}
