//! Logs of events, the arguments and arrows of traces, and their flags.

use std::fs;

use serde_json::{Value, json};
use twactor::clap::{self, Parser};
use twactor::prelude::*;
use twactor::{Flags, Trace};
use twactor_tests::{Transcript, sequential};

use super::{jugglers, lines};
use crate::support::*;

#[test]
fn a_log_has_the_lines_of_the_chosen_committed_events() {
    let folder = tempfile::tempdir().unwrap();
    let (file, (mut sim, _)) = (folder.path().join("log"), Transcript::of(sequential()));
    players(&mut sim, 12);
    let events = std::iter::from_fn(|| sim.step().unwrap()).take_while(|event| event.time < 20.0);
    let expected = lines(events.filter(|event| event.time >= 5.0 && event.receiver == "player[1]"));
    assert!(expected.len() > 3);
    with_rollbacks(|config| {
        let (mut sim, _) = Transcript::of(config);
        players(&mut sim, 12);
        let run = sim.run().until(30.0).log(Trace::to(&file).object("player[1]").times(5.0..20.0));
        let report =
            run.trace(Trace::to(folder.path().join("trace")).times(15.0..25.0)).wait().unwrap();
        assert_eq!(Vec::from_iter(fs::read_to_string(&file).unwrap().lines()), expected);
        report
    });
}

#[derive(Parser)]
struct Standard {
    #[command(flatten)]
    flags: Flags,
}

#[test]
fn the_flags_write_a_log_and_a_trace_with_arguments_and_arrows() {
    let folder = tempfile::tempdir().unwrap();
    let [log, trace] =
        ["log", "trace"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    let Standard { flags } =
        Standard::parse_from(["model", "--log", &log, "--trace", &trace, "--trace-from", "2"]);
    let (mut sim, _) = Transcript::of(flags.config());
    jugglers(&mut sim, 3);
    let odd = sim.add("two\nlines", Actor::default());
    sim.send_at(2.5, odd.say("\n"));
    flags.run(&mut sim, 9.0).wait().unwrap_err();
    let expected = r#"2 right.catch(count: 2) from left at 1
2.5 two\nlines.say(word: "\n") from the outside at 0
3 left.catch(count: 3) from right at 2
"#;
    assert_eq!(fs::read_to_string(&log).unwrap(), expected);

    let entries: Vec<Value> = serde_json::from_slice(&fs::read(trace).unwrap()).unwrap();
    let of = |phase| Vec::from_iter(entries.iter().filter(|own| own["ph"] == phase));
    let (events, [starts, ends]) = (of("i"), [of("s"), of("f")]);
    assert_eq!(events[2]["args"]["arguments"], "count: 3");
    // The first event's cause lies before the trace, and the second's outside the model.
    let place = |entry: &Value| json!([entry["tid"], entry["ts"]]);
    assert_eq!((starts.len(), ends.len(), &starts[0]["id"]), (1, 1, &ends[0]["id"]));
    assert_eq!([place(starts[0]), place(ends[0])], [place(events[0]), place(events[2])]);

    assert!(Standard::try_parse_from(["model", "--log", &log, "--trace-object", "left"]).is_ok());
    let error = Standard::try_parse_from(["model", "--trace-object", "left"]).err().unwrap();
    assert_mentions(error, &["--trace <FILE>", "--log <FILE>"]);
    let mut sim = Simulation::new(sequential());
    assert_mentions(
        sim.run().log(Trace::to(&log)).trace(Trace::to(&log)).wait().unwrap_err(),
        &["its own file"],
    );
}

#[test]
fn a_programs_own_flags_of_the_same_names_keep_their_meaning() {
    #[derive(Parser)]
    struct Own {
        #[arg(long)]
        inspect: Option<u32>,
        #[command(flatten)]
        flags: Flags,
        #[arg(long)]
        log: bool,
        #[arg(long, alias = "resume-leniently")]
        mild: bool,
    }
    let own =
        Own::parse_from(["model", "--log", "--inspect", "3", "--resume-leniently", "--end", "2"]);
    assert_eq!((own.inspect, own.log, own.mild), (Some(3), true, true));
    assert_eq!(own.flags.run(&mut Simulation::new(sequential()), 9.0).wait().unwrap().time, 2.0);
}

#[test]
fn the_flags_can_be_optional_and_leave_a_programs_deferred_step_alone() {
    #[derive(Parser)]
    struct Optional {
        #[command(flatten)]
        flags: Option<Flags>,
    }
    let is_given =
        |words: &[&str]| Optional::parse_from([&["model"], words].concat()).flags.is_some();
    assert_eq!(
        [is_given(&[]), is_given(&["--seed", "3"]), is_given(&["--inspect"])],
        [false, true, true]
    );

    let own =
        clap::Command::new("model").defer(|command| command.arg(clap::Arg::new("own").long("own")));
    let matches = <Flags as clap::Args>::augment_args(own)
        .get_matches_from(["model", "--own", "1", "--end", "2"]);
    assert_eq!(
        <Flags as clap::FromArgMatches>::from_arg_matches(&matches).unwrap().end(),
        Some(2.0)
    );
}
