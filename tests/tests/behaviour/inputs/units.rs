//! A declared unit of time.

use serde_json::Value;
use twactor::TimeUnit::{self, *};
use twactor::clap::{self, Parser};
use twactor::prelude::*;
use twactor::{ErrorKind, Flags};
use twactor_tests::{Transcript, hierarchical_chaos, is_child, run_child, sequential};

use crate::support::*;

#[derive(Debug, Parser)]
struct Arguments {
    #[command(flatten)]
    flags: Flags,
}

fn flags(line: &str) -> Result<Flags, clap::Error> {
    Arguments::try_parse_from(["model"].into_iter().chain(line.split(' '))).map(|all| all.flags)
}

#[test]
fn a_flag_takes_a_time_in_any_unit() {
    let ends = [
        ("4us", Picoseconds, 4e6),
        ("4.1µs", Picoseconds, 4.1e6),
        ("1e3ms", Seconds, 1.0),
        ("20min", Hours, 1.0 / 3.0),
        ("9days", Minutes, 12_960.0),
        ("1yr", Weeks, 365.0 / 7.0),
        ("1e3", Days, 1e3),
    ];
    for (text, unit, end) in ends {
        let flags = flags(&format!("--end {text}")).unwrap();
        assert_eq!(flags.end_in(unit), Some(end), "{text}");
        let mut sim = Simulation::new(flags.config().time_unit(unit));
        let [actor] = actors(&mut sim);
        sim.send_at(1e9, actor.say("late"));
        assert_eq!(flags.run(&mut sim, 1.0).wait().unwrap().time, end);
        assert_eq!(unit.to_string().parse::<TimeUnit>().unwrap(), unit);
    }
    assert_eq!(flags("--end 2.5").unwrap().end(), Some(2.5));
    for text in ["4m", "4mss", "us", "1h30min"] {
        assert_mentions(flags(&format!("--end {text}")).unwrap_err(), &["--end", "such as 90min"]);
    }
}

#[test]
fn the_unit_may_be_declared_before_or_after_the_flags_are_applied() {
    let (flags, own) = (flags("--rollback-interval 30s").unwrap(), || hierarchical_chaos(3));
    let undone = |config| Game::play(config, 6, &[20.0]).1.rolled_back;
    let expected = undone(own().rollback_interval(0.5));
    assert_ne!(undone(own().rollback_interval(30.0)), expected);
    assert_eq!(undone(flags.apply(own().time_unit(Minutes))), expected);
    assert_eq!(undone(flags.apply(own()).time_unit(Minutes)), expected);
}

#[test]
fn a_model_without_a_unit_refuses_a_time_that_has_one() {
    for line in ["--end 4h", "--rollback-interval 4h", "--trace-from 4h --trace unused.json"] {
        let flags = flags(line).unwrap();
        let parts = [&line[..line.find("4h").unwrap() + 2], "declares no unit of time"];
        // Neither a program that ignores `config`, nor one that ignores `run`, misses it.
        let error = flags.run(&mut Simulation::new(Config::new()), 1.0).wait().unwrap_err();
        assert_mentions(error, &parts);
        let mut sim = Simulation::new(flags.config());
        let error = sim.run().until(flags.end().unwrap_or(1.0)).wait().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Setup);
        assert_mentions(error, &parts);
    }
}

#[test]
fn an_end_that_was_read_without_the_unit_is_refused_with_the_remedy() {
    let flags = flags("--end 4us").unwrap();
    let mut sim = Simulation::new(flags.config().time_unit(Nanoseconds));
    let error = sim.run().until(flags.end().unwrap()).wait().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Setup);
    assert_mentions(error, &["`--end` with a unit", "`flags.end_in(unit)`"]);
}

/// The title of the trace of one event at `time`, and the event's microseconds in it.
fn trace(unit: Option<TimeUnit>, time: f64, span: &str) -> (String, f64) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.json");
    let words = ["model", "--trace", path.to_str().unwrap()].into_iter().chain(span.split(' '));
    let (mut sim, _output) = Transcript::of(unit.into_iter().fold(sequential(), Config::time_unit));
    let [actor] = actors(&mut sim);
    sim.send_at(0.0, actor.say("too early"));
    sim.send_at(time, actor.say("traced"));
    Arguments::parse_from(words).flags.run(&mut sim, f64::INFINITY).wait().unwrap();
    let [title, _, event]: [Value; 3] =
        serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    assert_eq!(event["args"]["time"], time);
    (title["args"]["name"].as_str().unwrap().into(), event["ts"].as_f64().unwrap())
}

#[test]
fn a_trace_has_true_times_as_far_as_perfettos_clock_allows() {
    let cases = [
        (None, 90.0, "--trace-from 1", "simulation", 9e7),
        (Some(Minutes), 90.0, "--trace-from 1h", "simulation", 5.4e9),
        // As seconds, these 20 ms would be 634 years.
        (Some(Picoseconds), 2e10, "--trace-from 4us", "simulation (1 ps shows as 1 ns)", 2e7),
        (Some(Years), 500.0, "--trace-from 1 --end 1000", "simulation (1 yr shows as 1 s)", 5e8),
    ];
    for (unit, time, span, title, microseconds) in cases {
        assert_eq!(trace(unit, time, span), (title.into(), microseconds));
    }
}

#[test]
fn a_trace_that_outlasts_perfettos_clock_gets_a_warning() {
    if is_child() {
        return drop(trace(None, 2e10, "--trace-from 1"));
    }
    let test = "inputs::units::a_trace_that_outlasts_perfettos_clock_gets_a_warning";
    assert_mentions(
        streams(run_child(test)).1,
        &["from time 20000000000 on", "`Config::time_unit`"],
    );
}
