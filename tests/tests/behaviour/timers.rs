//! Periodic timers.

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{Transcript, every_engine};

use crate::support::*;

/// A call that has `owner` start a timer that makes `receiver` say "tick", and keep its id.
fn start(owner: Addr<Actor>, period: f64, receiver: Addr<Actor>) -> Call {
    act(owner, move |me, cx| me.kept = Some(cx.send_every(period, receiver.say("tick"))))
}

#[test]
fn a_timer_ticks_after_each_period_and_goes_on_in_the_next_run() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let [a, b] = actors(&mut sim);
        sim.send_at(1.0, start(a, 2.5, b));
        assert_eq!(run_until(&mut sim, 8.5).outcome, Outcome::ReachedEnd);
        assert_eq!(output.text(), "3.5 tick\n6 tick\n");
        run_until(&mut sim, 12.0);
        assert_eq!(output.text(), "3.5 tick\n6 tick\n8.5 tick\n11 tick\n");
    }
}

#[test]
fn ticks_do_not_drift() {
    // A running sum would put the tenth tick at 0.9999999999999999.
    let expected: String = (1..1000).map(|n| format!("{} tick\n", f64::from(n) * 0.1)).collect();
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let [a] = actors(&mut sim);
        sim.send_at(0.0, start(a, 0.1, a));
        run_until(&mut sim, 100.0);
        assert_eq!(output.text(), expected);
    }
}

#[test]
fn a_cancel_ends_a_timer_that_has_run_ahead() {
    with_rollbacks(|config| {
        let (mut sim, output) = Transcript::of(config);
        let [a, b] = actors(&mut sim);
        sim.send_at(0.0, start(a, 1.0, b));
        sim.send_at(3.5, a.cancel_kept());
        let report = run_until(&mut sim, 1000.0);
        assert_eq!((report.outcome, report.committed), (Outcome::Drained, 5));
        assert_eq!(output.text(), "1 tick\n2 tick\n3 tick\n");
        report
    });
}

#[test]
fn a_tick_can_end_its_own_timer() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let [a] = actors(&mut sim);
        let tick = |me: &mut Actor, cx: &Context<Actor>| {
            me.say(cx, "tick");
            if me.heard.len() == 3 {
                me.cancel_kept(cx);
            }
        };
        sim.send_at(0.0, act(a, move |me, cx| me.kept = Some(cx.send_every(2.0, act(a, tick)))));
        assert_eq!(run_until(&mut sim, 1000.0).outcome, Outcome::Drained);
        assert_eq!(output.text(), "2 tick\n4 tick\n6 tick\n");
    }
}

#[test]
fn the_outside_can_end_a_timer() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [a, b] = actors(&mut sim);
        sim.send_at(0.0, start(a, 1.0, b));
        run_until(&mut sim, 3.0);
        let timer = sim.get(a).kept.unwrap();
        sim.cancel(timer);
        assert_eq!(run_until(&mut sim, 1000.0).outcome, Outcome::Drained);
        assert_eq!(sim.get(b).heard, ["tick"; 2]);
    }
}

#[test]
fn every_tick_has_the_priority_of_its_call() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [a, b] = actors(&mut sim);
        let timers = act(a, move |_, cx| {
            cx.send_every(1.0, b.say("low").priority(-1));
            cx.send_every(1.0, b.say("high").priority(1));
        });
        sim.send_at(0.0, timers);
        sim.send_at(2.0, b.say("plain"));
        run_until(&mut sim, 2.5);
        assert_eq!(sim.get(b).heard, ["high", "low", "high", "plain", "low"]);
    }
}

#[test]
fn a_timer_whose_start_is_rolled_back_never_ticks() {
    with_speculation(|config| {
        let ((mut sim, output), starts) = (Transcript::of(config), Counter::default());
        let receiver = sim.add("receiver", Actor::default());
        race(&mut sim, &starts, move |_, cx| _ = cx.send_every(1.0, receiver.say("tick")));
        assert_eq!(run_until(&mut sim, 1000.0).outcome, Outcome::Drained);
        assert_eq!(output.text(), RACE_OUTPUT);
        starts.get()
    });
}

#[test]
fn a_period_must_be_positive_and_finite() {
    for period in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        for config in every_engine() {
            let mut sim = Simulation::new(config);
            let [a] = actors(&mut sim);
            sim.send_at(1.0, start(a, period, a));
            assert_fails(
                &mut sim,
                ErrorKind::Model,
                &["actor[0]", "period", &format!("is {period}")],
            );
        }
    }
}
