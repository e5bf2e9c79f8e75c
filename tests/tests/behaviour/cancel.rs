//! `cancel` withdraws an event that has not happened yet, and does nothing otherwise.

use twactor::prelude::*;
use twactor_tests::{Transcript, every_engine};

use crate::support::*;

#[test]
fn a_cancelled_event_neither_runs_nor_counts_nor_moves_the_clock() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [a] = actors(&mut sim);
        let arm = act(a, move |me, cx| {
            cx.send_in(5.0, a.say("twin before"));
            me.kept = Some(cx.send_in(5.0, a.say("cancelled")));
            cx.send_in(5.0, a.say("twin after"));
            cx.cancel(cx.send(a.say("cancelled at once")));
            cx.cancel(cx.send_in(9.0, a.say("cancelled last")));
        });
        sim.send_at(0.0, arm);
        sim.send_at(1.0, a.cancel_kept());
        assert_eq!((run(&mut sim).committed, sim.now()), (4, 5.0));
        assert_eq!(sim.get(a).heard, ["twin before", "twin after"]);
    }
}

#[test]
fn a_third_object_can_cancel_and_the_events_consequences_go_too() {
    with_speculation(|config| {
        let ((mut sim, output), runs) = (Transcript::of(config), Counter::default());
        let [sender, receiver, canceller] = actors(&mut sim);
        let counted = runs.clone();
        let send = act(sender, move |_, cx| {
            let counted = counted.clone();
            let doomed = act(receiver, move |me, cx| {
                counted.add();
                me.say(cx, "cancelled");
                cx.send_in(1.0, sender.say("consequence"));
            });
            cx.send_in(1.0, canceller.keep(cx.send_in(5.0, doomed)));
            cx.send_in(2.0, canceller.cancel_kept());
        });
        sim.send_at(0.0, send);
        assert_eq!(run(&mut sim).committed, 3);
        assert_eq!(output.text(), "");
        assert!(sim.get(receiver).heard.is_empty() && sim.get(sender).heard.is_empty());
        runs.get()
    });
}

#[test]
fn at_one_time_the_order_decides_whether_a_cancel_is_too_late() {
    with_rollbacks(|config| {
        let mut sim = Simulation::new(config);
        let [canceller, receiver] = actors(&mut sim);
        let ids = [
            sim.send_at(1.0, receiver.say("earlier")),
            sim.send_at(2.0, receiver.say("higher priority").priority(1)),
            sim.send_at(2.0, receiver.say("lower priority").priority(-1)),
            sim.send_at(3.0, receiver.say("later")),
        ];
        sim.send_at(2.0, act(canceller, move |_, cx| ids.iter().for_each(|&id| cx.cancel(id))));
        let report = run(&mut sim);
        assert_eq!(sim.get(receiver).heard, ["earlier", "higher priority"]);
        report
    });
}

#[test]
fn a_spent_id_withdraws_no_other_event() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [a, b] = actors(&mut sim);
        let happened = sim.send_at(1.0, b.say("happened"));
        let cancelled = sim.send_at(9.0, b.say("cancelled"));
        for time in [2.0, 2.0, 3.0] {
            let again = act(a, move |_, cx| {
                cx.send_in(4.0, b.say("bystander"));
                cx.cancel(happened);
                cx.cancel(cancelled);
            });
            sim.send_at(time, again);
        }
        run(&mut sim);
        assert_eq!(sim.get(b).heard, ["happened", "bystander", "bystander", "bystander"]);
    }
}

#[test]
fn a_call_to_another_worker_after_the_first_cancel_can_be_cancelled_too() {
    // An engine that is not pinned runs its first event across all partitions, without threads.
    for config in every_engine().chain([Config::new().workers(2)]) {
        let mut sim = Simulation::new(config);
        let [a, b] = actors(&mut sim);
        let send = act(a, move |me, cx| {
            cx.cancel(cx.send_in(5.0, a.say("cancelled at home")));
            me.kept = Some(cx.send_in(5.0, b.say("cancelled abroad")));
            cx.send_in(5.0, b.say("spared"));
        });
        sim.send_at(0.0, send);
        sim.send_at(1.0, a.cancel_kept());
        assert_eq!(run(&mut sim).committed, 3);
        assert!(sim.get(a).heard.is_empty());
        assert_eq!(sim.get(b).heard, ["spared"]);
    }
}

#[test]
fn an_event_that_cancels_itself_has_happened() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [a] = actors(&mut sim);
        let own = act(a, |me, cx| {
            me.cancel_kept(cx);
            me.say(cx, "ran");
        });
        let id = sim.send_at(2.0, own);
        sim.send_at(1.0, a.keep(id));
        assert_eq!(run(&mut sim).committed, 2);
        assert_eq!(sim.get(a).heard, ["ran"]);
    }
}

#[test]
fn a_cancel_that_is_rolled_back_withdraws_nothing() {
    with_speculation(|config| {
        let ((mut sim, output), cancels) = (Transcript::of(config), Counter::default());
        let receiver = sim.add("receiver", Actor::default());
        let id = sim.send_at(3.0, receiver.say("spared"));
        race(&mut sim, &cancels, move |_, cx| cx.cancel(id));
        run(&mut sim);
        assert_eq!(output.text(), format!("{RACE_OUTPUT}3 spared\n"));
        cancels.get()
    });
}

#[test]
fn a_cancel_stands_when_another_of_the_same_event_is_rolled_back() {
    with_speculation(|config| {
        let ((mut sim, output), cancels) = (Transcript::of(config), Counter::default());
        let receiver = sim.add("receiver", Actor::default());
        let id = sim.send_at(3.0, receiver.say("cancelled"));
        sim.send_at(2.5, act(receiver, move |_, cx| cx.cancel(id)));
        race(&mut sim, &cancels, move |_, cx| cx.cancel(id));
        run(&mut sim);
        assert_eq!(output.text(), RACE_OUTPUT);
        cancels.get()
    });
}

#[test]
fn the_outside_can_cancel_before_and_between_runs() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [a, b] = actors(&mut sim);
        let early = sim.send_at(1.0, b.say("early"));
        let happened = sim.send_at(1.0, b.say("happened"));
        sim.send_at(0.0, act(a, move |me, cx| me.kept = Some(cx.send_in(5.0, b.say("late")))));
        sim.cancel(early);
        assert_eq!(run_until(&mut sim, 5.0).outcome, Outcome::ReachedEnd);
        let late = sim.get(a).kept.unwrap();
        sim.cancel(late);
        sim.cancel(happened);
        assert_eq!(run_until(&mut sim, 5.0).outcome, Outcome::Drained);
        assert_eq!(sim.get(b).heard, ["happened"]);
    }
}

#[test]
fn a_cancel_holds_across_a_stop_or_an_end() {
    for stops in [false, true] {
        for config in every_engine() {
            let mut sim = Simulation::new(config);
            let [a, b] = actors(&mut sim);
            let id = sim.send_at(9.0, b.say("cancelled"));
            let cancel = act(a, move |_, cx| {
                cx.cancel(id);
                if stops {
                    cx.stop();
                }
            });
            sim.send_at(1.0, cancel);
            let outcome = if stops { Outcome::Stopped } else { Outcome::Drained };
            assert_eq!(run_until(&mut sim, 5.0).outcome, outcome);
            assert_eq!(run(&mut sim).committed, 1);
        }
    }
}

#[sim_object]
struct Planner(Vec<EventId>);

#[sim_object]
impl Planner {
    #[handler]
    fn plan(&mut self, cx: &Context<Self>, count: usize) {
        self.0 = (0..count).map(|_| cx.send_at(9.0, cx.me().say("cancelled"))).collect();
        cx.send_at(9.0, cx.me().say("kept"));
    }

    #[handler]
    fn call_off(&mut self, cx: &Context<Self>) {
        self.0.drain(..).for_each(|id| cx.cancel(id));
    }

    #[handler]
    fn say(&mut self, cx: &Context<Self>, word: &'static str) {
        writeln!(cx, "{} {word}", cx.now());
    }
}

/// Coasting forward makes the ids anew, while the calls stay where they are.
#[test]
fn ids_that_coasting_has_made_again_cancel_their_calls() {
    for count in [3, 200] {
        with_rollbacks(|config| {
            let (mut sim, output) = Transcript::of(config.save_interval(8));
            let ([slow], planner) = (actors(&mut sim), sim.add("planner", Planner(Vec::new())));
            sim.place(planner, 1);
            sim.send_at(0.0, planner.plan(count));
            sim.send_at(1.0, relay(slow, 1.0, planner.say("straggler")));
            sim.send_at(3.0, planner.call_off());
            let report = run(&mut sim);
            assert_eq!(output.text(), "2 straggler\n9 kept\n");
            report
        });
    }
}

/// The sender cancels its own call only while it speculates. Another object has cancelled the call
/// for good before that, so undoing the sender must not bring it back.
#[test]
fn a_call_stays_cancelled_when_a_later_cancellation_of_it_is_undone() {
    with_speculation(|config| {
        let ((mut sim, output), mistakes) = (Transcript::of(config), Counter::default());
        let hasty = race(&mut sim, &mistakes, |me, cx| cx.cancel(me.kept.unwrap()));
        let other = sim.add("other", Actor::default());
        sim.place(other, 2);
        let plan = act(hasty, move |me, cx| {
            me.kept = Some(cx.send_at(5.0, hasty.say("cancelled")));
            cx.send(other.keep(me.kept.unwrap()));
        });
        sim.send_at(0.0, plan);
        sim.send_at(0.5, other.cancel_kept());
        run(&mut sim);
        assert_eq!(output.text(), RACE_OUTPUT);
        mistakes.get()
    });
}
