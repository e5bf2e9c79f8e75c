//! A declared unit of time.

use twactor::TimeUnit::{self, *};
use twactor::clap::{self, Parser};
use twactor::prelude::*;
use twactor::{ErrorKind, Flags};
use twactor_tests::hierarchical_chaos;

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
