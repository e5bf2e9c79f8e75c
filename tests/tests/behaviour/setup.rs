//! Bad settings and bad steps in building a model are refused, with the remedy.

use twactor::ErrorKind::{Model, Setup};
use twactor::prelude::*;
use twactor_tests::{Transcript, every_engine, sequential};

use crate::support::*;

#[test]
fn a_setting_out_of_range_fails_every_run_before_it_starts() {
    type Change = fn(Config) -> Config;
    let changes: [(Change, &[&str]); 6] = [
        (|config| config.workers(0), &["0 workers", "1 to 1024"]),
        (|config| config.workers(1025), &["1025 workers", "1 to 1024"]),
        (|config| config.workers(usize::MAX), &["workers", "1 to 1024"]),
        (|config| config.save_interval(0), &["save interval", "1 to 255"]),
        (|config| config.save_interval(256), &["save interval", "256"]),
        (|config| config.depth_limit(u32::MAX), &["depth limit", "at most"]),
    ];
    for (change, parts) in changes {
        for config in every_engine() {
            let (mut sim, output) = Transcript::of(change(config));
            let [a] = actors(&mut sim);
            sim.send_at(0.0, a.say("ran"));
            assert_fails(&mut sim, Setup, parts);
            assert_fails(&mut sim, Setup, parts);
            assert_eq!(output.text(), "");
        }
    }
}

#[test]
fn engines_parse_from_their_names() {
    let names = [
        ("sequential", Engine::Sequential),
        ("timewarp", Engine::TimeWarp),
        ("chaos", Engine::Chaos),
    ];
    for (name, engine) in names {
        assert_eq!((name.parse::<Engine>().unwrap(), &*engine.to_string()), (engine, name));
    }
    let error = "warp".parse::<Engine>().unwrap_err();
    assert_mentions(error, &["`warp`", "sequential", "timewarp", "chaos"]);
}

#[test]
fn a_name_is_taken_once() {
    // A name with a length stands for a group.
    let clashes = [
        ([("a", None), ("a", None)], "`a`"),
        ([("a", Some(2)), ("a", Some(3))], "`a`"),
        ([("a", Some(2)), ("a[1]", None)], "`a[1]`"),
        ([("a[1]", None), ("a", Some(2))], "`a[1]`"),
    ];
    let build = |names: [(&str, Option<usize>); 2]| {
        let mut sim = Simulation::new(sequential());
        for (name, len) in names {
            match len {
                Some(len) => _ = sim.add_group(name, len, |_, _| Actor::default()),
                None => _ = sim.add(name, Actor::default()),
            }
        }
        sim
    };
    for (names, twice) in clashes {
        assert_fails(&mut build(names), Setup, &[twice, "taken", file!()]);
    }
    assert_eq!(run(&mut build([("a", Some(2)), ("a[2]", None)])).outcome, Outcome::Drained);
}

#[test]
fn a_reserved_address_must_be_filled_once() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let late = sim.reserve::<Actor>("late");
        sim.send_at(1.0, late.say("here"));
        assert_fails(&mut sim, Setup, &["late", "`fill`"]);
        sim.fill(late, Actor::default());
        sim.fill(late, Actor { heard: vec!["impostor"], kept: None });
        assert_fails(&mut sim, Setup, &["late", "once", file!()]);
        assert_eq!(output.text(), "");
        run(&mut sim);
        assert_eq!(sim.get(late).heard, ["here"]);
    }
}

#[test]
fn a_call_for_a_bad_time_is_refused_with_its_line_and_the_model_goes_on() {
    for (time, why) in [(4.5, "past"), (-1.0, "past"), (f64::NAN, "NaN")] {
        for config in every_engine() {
            let (mut sim, output) = Transcript::of(config);
            let [a] = actors(&mut sim);
            sim.send_at(6.0, a.say("sound"));
            run_until(&mut sim, 5.0);
            let (_, line) = (sim.send_at(time, a.say("refused")), line!());
            assert_fails(&mut sim, Setup, &[why, &format!("{}:{line}:", file!())]);
            assert_eq!(output.text(), "");
            run(&mut sim);
            assert_eq!(output.text(), "6 sound\n");
        }
    }
}

#[test]
fn a_run_cannot_end_in_the_past() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        run_until(&mut sim, 5.0);
        for end in [4.5, -1.0, f64::NAN] {
            let error = sim.run().until(end).wait().unwrap_err();
            assert_eq!((error.kind(), sim.now()), (Setup, 5.0));
            assert_mentions(error, &[&format!("time {end}"), "choose 5"]);
        }
        assert_eq!(run_until(&mut sim, 6.0).time, 6.0);
    }
}

/// An address and an event id of a simulation that is gone.
fn foreign() -> (Addr<Actor>, EventId) {
    let mut other = Simulation::new(sequential());
    let [stranger] = actors(&mut other);
    (stranger, other.send_at(5.0, stranger.say("elsewhere")))
}

#[test]
fn the_outside_cannot_use_another_simulations_address_or_id() {
    let (stranger, id) = foreign();
    let steps: [&dyn Fn(&mut Simulation); 4] = [
        &|sim| _ = sim.send_at(1.0, stranger.say("lost")),
        &|sim| sim.cancel(id),
        &|sim| sim.place(stranger, 0),
        &|sim| sim.fill(stranger, Actor::default()),
    ];
    for step in steps {
        let (mut sim, output) = Transcript::of(sequential());
        let [a] = actors(&mut sim);
        sim.send_at(5.0, a.say("here"));
        step(&mut sim);
        assert_fails(&mut sim, Setup, &["another simulation", file!()]);
        run(&mut sim);
        assert_eq!(output.text(), "5 here\n");
    }
}

#[test]
fn a_handler_cannot_use_another_simulations_address_or_id() {
    let (stranger, id) = foreign();
    for cancels in [false, true] {
        for config in every_engine() {
            let mut sim = Simulation::new(config);
            let [a] = actors(&mut sim);
            let misuse = if cancels {
                act(a, move |_, cx| cx.cancel(id))
            } else {
                relay(a, 1.0, stranger.say("lost"))
            };
            sim.send_at(1.0, misuse);
            assert_fails(&mut sim, Model, &["actor[0]", "another simulation"]);
        }
    }
}

#[test]
#[should_panic(expected = "another simulation")]
fn get_refuses_another_simulations_address() {
    let mut sim = Simulation::new(sequential());
    actors::<1>(&mut sim);
    sim.get(foreign().0);
}

#[test]
#[should_panic(expected = "late has no object yet")]
fn get_refuses_an_address_that_is_not_filled() {
    let mut sim = Simulation::new(sequential());
    let late = sim.reserve::<Actor>("late");
    sim.get(late);
}
