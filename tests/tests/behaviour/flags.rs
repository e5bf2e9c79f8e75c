//! The standard command-line flags.

use std::fs;

use serde_json::{Value, json};
use twactor::clap::{self, CommandFactory, Parser};
use twactor::prelude::*;
use twactor::{ErrorKind, Flags};
use twactor_tests::{Transcript, chaos, sequential};

use crate::support::*;

/// Plays a game.
#[derive(Debug, Parser)]
struct Arguments {
    #[arg(long, default_value_t = 4)]
    players: usize,
    #[command(flatten)]
    flags: Flags,
}

fn parse(words: &[&str]) -> Result<Arguments, clap::Error> {
    Arguments::try_parse_from(["game"].iter().chain(words))
}

/// Plays until time 20, unless the flags say otherwise.
fn play(words: &[&str]) -> twactor::Result<(Game, Report)> {
    let Arguments { players: len, flags } = parse(words).unwrap();
    let (mut sim, output) = Transcript::of(flags.config());
    let players = players(&mut sim, len);
    let report = flags.run(&mut sim, 20.0).wait()?;
    Ok((Game::of(&sim, players, output.text(), &report), report))
}

#[test]
fn without_flags_the_models_own_settings_hold() {
    assert_eq!(play(&[]).unwrap().0, Game::play(sequential(), 4, &[20.0]).0);
    let own = || chaos(5).seed(9).workers(3);
    let applied = |words| format!("{:?}", parse(words).unwrap().flags.apply(own()));
    assert_eq!(applied(&[]), format!("{:?}", own()));
    assert_eq!(applied(&["--seed", "2"]), format!("{:?}", own().seed(2)));
}

#[test]
fn each_flag_sets_what_it_names() {
    let line = "--players 7 --engine chaos --workers 4 --seed 9 --schedule-seed 5 --end 33.5";
    let (game, report) = play(&line.split(' ').collect::<Vec<_>>()).unwrap();
    let (expected, same) = Game::play(chaos(5).seed(9).workers(4), 7, &[33.5]);
    assert_eq!((game, report.time), (expected, 33.5));
    // These two tell one schedule from another.
    assert_eq!((report.rolled_back, report.peak_items), (same.rolled_back, same.peak_items));
    assert!(report.rolled_back > 0);
}

#[test]
fn help_lists_the_flags_and_keeps_the_models_description() {
    let help = Arguments::command().render_long_help().to_string();
    assert!(help.starts_with("Plays a game"), "{help}");
    assert_mentions(
        help,
        &["--engine", "--workers", "--seed", "--schedule-seed", "--end", "--stats"],
    );
}

#[test]
fn bad_values_are_refused() {
    assert_mentions(parse(&["--engine", "warp"]).unwrap_err(), &["--engine", "timewarp"]);
    assert_mentions(parse(&["--seed", "x"]).unwrap_err(), &["--seed"]);
    assert_mentions(play(&["--workers", "0"]).unwrap_err(), &["0 workers"]);
    assert_mentions(play(&["--end", "-1"]).unwrap_err(), &["end at time -1"]);
    assert_mentions(play(&["--end", "nan"]).unwrap_err(), &["end at time NaN"]);
}

#[test]
fn stats_replaces_the_file_with_the_report_under_its_field_names() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("stats.json");
    fs::write(&path, "older and longer ".repeat(100)).unwrap();
    let (_, report) = play(&["--engine", "chaos", "--stats", path.to_str().unwrap()]).unwrap();
    let stats: Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
    let expected = json!({
        "outcome": "ReachedEnd",
        "time": 20.0,
        "committed": report.committed,
        "rolled_back": report.rolled_back,
        "peak_items": report.peak_items,
        "digest": report.digest,
        "digest_hex": format!("{:016x}", report.digest),
    });
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(&stats[field], value, "{field}");
    }
}

#[test]
fn a_bad_stats_path_shows_before_the_run() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("missing").join("stats.json");
    let flags = parse(&["--stats", path.to_str().unwrap()]).unwrap().flags;
    let (mut sim, output) = Transcript::of(flags.config());
    players(&mut sim, 2);
    let error = flags.run(&mut sim, 20.0).wait().unwrap_err();
    assert_eq!((error.kind(), &*output.text()), (ErrorKind::Io, ""));
    assert_mentions(error, &["--stats", path.to_str().unwrap()]);
}

#[test]
fn a_failed_run_leaves_the_stats_path_as_it_was() {
    let directory = tempfile::tempdir().unwrap();
    let [old, new] = ["old.json", "new.json"].map(|name| directory.path().join(name));
    fs::write(&old, "kept").unwrap();
    for path in [&old, &new] {
        play(&["--workers", "0", "--stats", path.to_str().unwrap()]).unwrap_err();
    }
    assert_eq!((&*fs::read_to_string(old).unwrap(), new.exists()), ("kept", false));
}

#[test]
fn a_trace_of_times_that_have_passed_gets_a_warning() {
    if !twactor_tests::is_child() {
        let test = "flags::a_trace_of_times_that_have_passed_gets_a_warning";
        let (_, warnings) = streams(twactor_tests::run_child(test));
        assert_eq!(warnings.lines().count(), 1, "{warnings}");
        return assert_mentions(warnings, &["starts at time 5", "trace"]);
    }
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("trace.json");
    for from in ["4", "5"] {
        let flags =
            parse(&["--trace", path.to_str().unwrap(), "--trace-from", from]).unwrap().flags;
        let (mut sim, _) = Transcript::of(flags.config());
        players(&mut sim, 2);
        run_until(&mut sim, 5.0);
        flags.run(&mut sim, 9.0).wait().unwrap();
    }
}
