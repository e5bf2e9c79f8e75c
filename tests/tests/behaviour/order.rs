//! Events go by time, depth, priority, send time, sender and send count. Each test sets one of
//! these against those that rank below it.

use twactor::prelude::*;
use twactor_tests::{Transcript, every_engine};

use crate::support::*;

/// Requires the listener to hear `words` in this order, and the output to agree.
#[track_caller]
fn assert_order(words: &[&str], build: impl Fn(&mut Simulation, [Addr<Actor>; 2], Addr<Actor>)) {
    with_rollbacks(|config| {
        let (mut sim, output) = Transcript::of(config);
        let [first, second, listener] = actors(&mut sim);
        build(&mut sim, [first, second], listener);
        let report = run(&mut sim);
        assert_eq!(sim.get(listener).heard, words);
        let text = output.text();
        let said: Vec<_> = text.lines().map(|line| line.split_once(' ').unwrap().1).collect();
        assert_eq!(said, words);
        report
    });
}

#[test]
fn time_outranks_depth_and_priority() {
    assert_order(&["early", "late"], |sim, [a, _], ear| {
        sim.send_at(1.0_f64.next_up(), ear.say("late").priority(i32::MAX));
        sim.send_at(1.0, relay(a, 0.0, ear.say("early").priority(i32::MIN)));
    });
}

#[test]
fn depth_outranks_priority() {
    assert_order(&["depth 0", "depth 1", "depth 2"], |sim, [a, b], ear| {
        sim.send_at(1.0, relay(a, 0.0, relay(a, 0.0, ear.say("depth 2").priority(9))));
        sim.send_at(1.0, relay(b, 0.0, ear.say("depth 1").priority(5)));
        sim.send_at(1.0, ear.say("depth 0").priority(-9));
    });
}

#[test]
fn depth_starts_again_at_a_later_time() {
    assert_order(&["from depth 2", "from outside"], |sim, [a, b], ear| {
        let last = relay(a, 1.0, ear.say("from depth 2").priority(1));
        sim.send_at(1.0, relay(a, 0.0, relay(b, 0.0, last)));
        sim.send_at(2.0, ear.say("from outside"));
    });
}

#[test]
fn every_way_to_send_for_now_adds_one_to_the_depth() {
    assert_order(&["depth 0", "send", "send_in", "minus zero", "send_at"], |sim, [a, b], ear| {
        let sends = act(a, move |_, cx| {
            cx.send(ear.say("send"));
            cx.send_in(0.0, ear.say("send_in"));
            cx.send_in(-0.0, ear.say("minus zero"));
            cx.send_at(cx.now(), ear.say("send_at"));
        });
        sim.send_at(1.0, sends);
        sim.send_at(0.0, relay(b, 1.0, ear.say("depth 0").priority(-1)));
    });
}

#[test]
fn a_delay_lost_in_rounding_counts_as_none() {
    // Times are 2 apart here, so a delay of 0.5 adds nothing.
    const TIME: f64 = (1_u64 << 53) as f64;
    assert_order(&["depth 0", "rounded", "depth 2", "later"], |sim, [a, b], ear| {
        sim.send_at(TIME, relay(a, 2.0, ear.say("later").priority(9)));
        sim.send_at(TIME, relay(a, 0.0, relay(a, 0.0, ear.say("depth 2").priority(9))));
        sim.send_at(TIME, relay(b, 0.5, ear.say("rounded").priority(5)));
        sim.send_at(TIME, ear.say("depth 0").priority(-1));
    });
}

#[test]
fn priority_outranks_send_time() {
    assert_order(&["max", "1", "default", "-1", "min"], |sim, [a, b], ear| {
        sim.send_at(9.0, ear.say("min").priority(i32::MIN));
        sim.send_at(1.0, relay(a, 8.0, ear.say("-1").priority(-1)));
        sim.send_at(2.0, relay(a, 7.0, ear.say("default")));
        sim.send_at(3.0, relay(b, 6.0, ear.say("1").priority(1)));
        sim.send_at(4.0, relay(b, 5.0, ear.say("max").priority(i32::MAX)));
    });
}

#[test]
fn a_call_does_not_inherit_the_priority_of_its_cause() {
    assert_order(&["1", "default"], |sim, [a, b], ear| {
        sim.send_at(1.0, relay(a, 1.0, ear.say("default")).priority(9));
        sim.send_at(1.0, relay(b, 1.0, ear.say("1").priority(1)));
    });
}

#[test]
fn send_time_outranks_sender() {
    assert_order(&["sent at 1", "sent at 2", "sent at 3"], |sim, [a, b], ear| {
        sim.send_at(3.0, relay(a, 6.0, ear.say("sent at 3")));
        sim.send_at(2.0, relay(b, 7.0, ear.say("sent at 2")));
        sim.send_at(1.0, relay(ear, 8.0, ear.say("sent at 1")));
    });
}

#[test]
fn senders_rank_outside_first_and_then_as_added() {
    assert_order(&["outside", "first", "second", "third"], |sim, [a, b], ear| {
        // The senders run in the opposite order.
        sim.send_at(0.0, relay(ear, 1.0, ear.say("third")));
        sim.send_at(0.0, relay(b, 1.0, ear.say("second")));
        sim.send_at(0.0, relay(a, 1.0, ear.say("first")));
        sim.send_at(1.0, ear.say("outside"));
    });
}

#[test]
fn one_senders_calls_keep_their_order_across_its_events() {
    assert_order(&["a1", "a2", "a3", "a4", "b1"], |sim, [a, b], ear| {
        sim.send_at(0.0, relay(b, 1.0, ear.say("b1")));
        let both = act(a, move |_, cx| {
            cx.send(relay(a, 1.0, ear.say("a4")));
            cx.send_in(1.0, ear.say("a1"));
            cx.send_at(1.0, ear.say("a2"));
        });
        sim.send_at(0.0, both);
        sim.send_at(0.0, relay(a, 1.0, ear.say("a3")));
    });
}

#[test]
fn a_reserved_object_ranks_where_it_was_reserved_whatever_its_name() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let zulu = sim.reserve("zulu");
        let alpha = sim.add("alpha", Actor::default());
        sim.fill(zulu, Actor::default());
        sim.send_at(0.0, relay(alpha, 1.0, alpha.say("alpha")));
        sim.send_at(0.0, relay(zulu, 1.0, alpha.say("zulu")));
        run(&mut sim);
        assert_eq!(sim.get(alpha).heard, ["zulu", "alpha"]);
    }
}

#[sim_object]
struct Starter;

#[sim_object]
impl Starter {
    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        writeln!(cx, "{} {} starts", cx.now(), cx.name());
        cx.send(cx.me().hear("its own call").priority(i32::MAX));
    }

    #[handler]
    fn hear(&mut self, cx: &Context<Self>, what: &'static str) {
        writeln!(cx, "{} {} hears {what}", cx.now(), cx.name());
    }
}

#[test]
fn init_outranks_every_priority() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        sim.add("a", Starter);
        let b = sim.reserve::<Starter>("b");
        sim.send_at(0.0, b.hear("the outside").priority(i32::MAX));
        sim.fill(b, Starter);
        assert_eq!(run(&mut sim).committed, 5);
        assert_eq!(
            output.text(),
            "0 a starts\n0 b starts\n0 b hears the outside\n\
             0 a hears its own call\n0 b hears its own call\n"
        );
    }
}

#[test]
fn an_object_added_between_runs_starts_now() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let [old] = actors(&mut sim);
        sim.send_at(5.0, old.say("pending").priority(i32::MAX));
        run_until(&mut sim, 5.0);
        sim.add("new", Starter);
        run(&mut sim);
        assert_eq!(output.text(), "5 new starts\n5 pending\n5 new hears its own call\n");
    }
}

#[test]
fn the_outside_sends_at_the_time_where_the_last_run_ended() {
    assert_order(&["outside at 0", "a at 2", "outside at 3", "b at 3"], |sim, [a, b], ear| {
        sim.send_at(2.0, relay(a, 7.0, ear.say("a at 2")));
        sim.send_at(3.0, relay(b, 6.0, ear.say("b at 3")));
        sim.send_at(9.0, ear.say("outside at 0"));
        run_until(sim, 3.0);
        sim.send_at(9.0, ear.say("outside at 3"));
        sim.send_at(10.0, act(ear, |_, _| {}));
    });
}

#[test]
fn what_the_outside_sends_or_adds_for_now_follows_all_that_has_committed() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let [a, b] = actors(&mut sim);
        sim.send_at(1.0, relay(a, 0.0, relay(b, 0.0, a.say("depth 2").priority(i32::MIN))));
        run(&mut sim);
        assert_eq!(sim.now(), 1.0);
        sim.send_at(1.0, a.say("outside").priority(i32::MAX));
        sim.add("new", Starter);
        run(&mut sim);
        assert_eq!(output.text(), "1 depth 2\n1 new starts\n1 outside\n1 new hears its own call\n");
        assert_eq!(sim.get(a).heard, ["depth 2", "outside"]);
    }
}
