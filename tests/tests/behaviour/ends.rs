//! Where a run ends, and how the next one goes on.

use twactor::prelude::*;
use twactor_tests::{Transcript, every_engine, sequential};

use crate::support::*;

#[test]
fn until_runs_the_events_before_the_end_and_none_at_it() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [a, b] = actors(&mut sim);
        sim.send_at(5.0_f64.next_down(), relay(a, 0.0, b.say("before")));
        sim.send_at(5.0, b.say("at").priority(i32::MAX));
        let report = run_until(&mut sim, 5.0);
        assert_eq!((report.outcome, report.committed), (Outcome::ReachedEnd, 2));
        assert_eq!((sim.now(), report.time), (5.0, 5.0));
        assert_eq!(sim.get(b).heard, ["before"]);

        assert_eq!(run_until(&mut sim, 5.0).committed, 2);
        let report = run(&mut sim);
        assert_eq!((report.outcome, report.committed), (Outcome::Drained, 3));
        assert_eq!(sim.get(b).heard, ["before", "at"]);
    }
}

#[test]
fn a_drained_run_leaves_the_clock_at_its_end_or_else_at_its_last_event() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [a, b] = actors(&mut sim);
        sim.send_at(1.0, relay(a, 1.5, b.say("last")));
        assert_eq!((run(&mut sim).outcome, sim.now()), (Outcome::Drained, 2.5));
        sim.send_at(3.0, a.say("more"));
        assert_eq!((run_until(&mut sim, 10.0).outcome, sim.now()), (Outcome::Drained, 10.0));
        assert_eq!((run(&mut sim).outcome, sim.now()), (Outcome::Drained, 10.0));
    }
}

#[test]
fn a_run_until_zero_does_not_even_start_the_objects() {
    for config in every_engine() {
        let (_, report) = Game::play(config, 3, &[0.0]);
        assert_eq!((report.outcome, report.committed), (Outcome::ReachedEnd, 0));
    }
}

#[test]
fn a_model_without_objects_drains() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let report = run_until(&mut sim, 4.0);
        assert_eq!((report.outcome, report.committed, sim.now()), (Outcome::Drained, 0, 4.0));
    }
}

#[test]
fn a_run_in_pieces_equals_one_run() {
    let (whole, _) = Game::play(sequential(), 6, &[60.0]);
    with_rollbacks(|config| {
        let (pieces, report) = Game::play(config, 6, &[0.0, 0.5, 1.0, 7.0, 7.0, 31.25, 60.0]);
        assert_eq!(pieces, whole);
        report
    });
}

#[test]
fn stop_leaves_every_object_as_of_its_event() {
    with_rollbacks(|config| {
        let (mut sim, output) = Transcript::of(config);
        let [stopper, other] = actors(&mut sim);
        sim.send_at(2.0, other.say("tied before"));
        let stop = act(stopper, move |me, cx| {
            cx.stop();
            me.say(cx, "stopping");
            cx.send(other.say("sent by the stop"));
        });
        sim.send_at(2.0, stop);
        sim.send_at(2.0, other.say("tied after"));
        sim.send_at(3.0, other.say("later"));

        let report = run_until(&mut sim, 100.0);
        assert_eq!((report.outcome, report.committed, sim.now()), (Outcome::Stopped, 2, 2.0));
        assert_eq!(sim.get(stopper).heard, ["stopping"]);
        assert_eq!(sim.get(other).heard, ["tied before"]);
        assert_eq!(output.text(), "2 tied before\n2 stopping\n");

        assert_eq!(run(&mut sim).outcome, Outcome::Drained);
        assert_eq!(
            sim.get(other).heard,
            ["tied before", "tied after", "sent by the stop", "later"]
        );
        report
    });
}

#[test]
fn each_of_several_stops_ends_one_run() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [a, b] = actors(&mut sim);
        for (time, actor) in [(1.0, b), (1.0, a), (2.0, b)] {
            sim.send_at(time, act(actor, |_, cx| cx.stop()));
        }
        let runs = [(); 4].map(|()| run(&mut sim)).map(|r| (r.outcome, r.committed, r.time));
        let stopped = |committed, time| (Outcome::Stopped, committed, time);
        assert_eq!(
            runs,
            [stopped(1, 1.0), stopped(2, 1.0), stopped(3, 2.0), (Outcome::Drained, 3, 2.0)]
        );
    }
}

#[test]
fn stops_change_nothing_in_the_history() {
    let play = |config, stops: bool| {
        let (mut sim, output) = Transcript::of(config);
        let (players, [referee]) = (players(&mut sim, 6), actors(&mut sim));
        for time in [3.0, 11.0, 11.0, 20.0] {
            sim.send_at(
                time,
                relay(referee, 0.0, act(referee, move |_, cx| _ = stops.then(|| cx.stop()))),
            );
        }
        for _ in 0..if stops { 4 } else { 0 } {
            assert_eq!(run_until(&mut sim, 30.0).outcome, Outcome::Stopped);
        }
        let report = run_until(&mut sim, 30.0);
        (Game::of(&sim, players, output.text(), &report), report)
    };
    let (unbroken, _) = play(sequential(), false);
    with_rollbacks(|config| {
        let (game, report) = play(config, true);
        assert_eq!(game, unbroken);
        report
    });
}

#[test]
fn a_stop_that_is_rolled_back_ends_nothing() {
    with_speculation(|config| {
        let ((mut sim, output), stops) = (Transcript::of(config), Counter::default());
        race(&mut sim, &stops, |_, cx| cx.stop());
        assert_eq!(run(&mut sim).outcome, Outcome::Drained);
        assert_eq!(output.text(), RACE_OUTPUT);
        stops.get()
    });
}

/// Workers may quiesce after an event has committed, and before its cancellations have.
#[test]
fn a_stop_beside_a_cancel_is_never_lost() {
    for schedule in 0..20 {
        let (mut sim, _) = Transcript::of(twactor_tests::chaos(schedule));
        let [a, b] = actors(&mut sim);
        players(&mut sim, 8);
        for time in (1..60).map(|round| f64::from(round) * 4.0) {
            let doomed = sim.send_at(1e9, b.say("never"));
            sim.send_at(time, act(a, move |_, cx| (cx.cancel(doomed), cx.stop()).0));
        }
        for round in 1..60 {
            assert_eq!(run_until(&mut sim, 300.0).time, f64::from(round) * 4.0);
        }
    }
}
