//! Calls to an object whose async handler has not returned.

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{Transcript, every_engine, is_child, run_child, sequential};

use crate::support::*;

#[test]
fn calls_wait_in_order_of_arrival_whatever_their_priority() {
    assert_writes("0 start a\n3 start b\n5 plain\n5 start c\n9 start d\n", |sim| {
        let [server] = heroes(sim);
        sim.send_at(0.0, server.serve("a", 3.0));
        sim.send_at(1.0, server.serve("b", 2.0));
        sim.send_at(1.5, server.say("plain"));
        sim.send_at(2.0, server.serve("c", 1.0).priority(9));
        sim.send_at(9.0, server.serve("d", 1.0));
        [server]
    });
}

#[test]
fn a_waiting_call_starts_one_depth_after_the_handler_before_it() {
    assert_writes("0 start a\n3 depth 0\n3 start b\n3 depth 1\n", |sim| {
        let [server, other] = heroes(sim);
        sim.send_at(0.0, server.serve("a", 3.0));
        sim.send_at(1.0, server.serve("b", 1.0));
        sim.send_at(
            1.0,
            story!(other, |_, cx| {
                for (delay, depth) in [(2.0, 0), (0.0, 1)] {
                    cx.sleep(delay).await;
                    writeln!(cx, "{} depth {depth}", cx.now());
                }
            }),
        );
        [server, other]
    });
}

#[test]
fn a_waiting_call_is_withdrawn_and_one_that_has_started_only_loses_its_answer() {
    assert_writes("0 start a\n2 None\n5 start d\n6 None\n9 start e\n10 Some(3)\n", |sim| {
        let [server, client] = heroes(sim);
        sim.send_at(0.0, server.serve("a", 5.0));
        sim.send_at(
            1.0,
            story!(client, |_, cx| {
                let sent = cx.send(server.serve("cancelled", 1.0));
                let timer = cx.send_every(0.3, server.say("tick"));
                for (job, time, limit) in [("dropped", 1.0, 1.0), ("d", 4.0, 4.0), ("e", 1.0, 9.0)]
                {
                    let answer = cx.timeout(limit, cx.ask(server.serve(job, time))).await;
                    writeln!(cx, "{} {answer:?}", cx.now());
                    cx.cancel(sent);
                    cx.cancel(timer);
                }
            }),
        );
        [server, client]
    });
}

#[test]
fn the_outside_can_withdraw_a_waiting_call() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let [server] = heroes(&mut sim);
        let ids = ["a", "b", "c"].map(|job| sim.send_at(0.0, server.serve(job, 2.0)));
        run_until(&mut sim, 1.0);
        ids[..2].iter().for_each(|&id| sim.cancel(id));
        run(&mut sim);
        assert_eq!(output.text(), "0 start a\n2 start c\n");
    }
}

#[test]
fn an_interrupt_ends_the_running_handler_and_goes_ahead_of_waiting_calls() {
    struct Farewell<'a>(&'a Context<Hero>);

    impl Drop for Farewell<'_> {
        fn drop(&mut self) {
            writeln!(self.0, "{} dropped", self.0.now());
        }
    }

    assert_writes("4 dropped\n4 shout at 2\n4 start b\n8 shout at 3\n", |sim| {
        let [hero] = heroes(sim);
        sim.send_at(
            0.0,
            story!(hero, |me, cx| {
                let _farewell = Farewell(cx);
                for _ in 0..9 {
                    me.count += 1;
                    cx.sleep(3.0).await;
                }
            }),
        );
        sim.send_at(1.0, hero.serve("b", 1.0));
        sim.send_at(4.0, hero.shout());
        sim.send_at(8.0, hero.shout());
        [hero]
    });
}

fn add_cycle(sim: &mut Simulation) -> [Addr<Hero>; 4] {
    let [bystander, a, b, c] = heroes(sim);
    for (hero, next) in [(bystander, a), (a, b), (b, c), (c, a)] {
        sim.send_at(
            0.0,
            story!(hero, |_, cx| {
                cx.sleep(2.0).await;
                cx.ask(next.say("asked")).await;
            }),
        );
    }
    [bystander, a, b, c]
}

#[test]
fn a_cycle_of_asks_is_reported_by_name_and_an_interrupt_can_break_it() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let [_, a, ..] = add_cycle(&mut sim);
        let cycle = "hero[1] in `live` asks hero[2] in `live` asks hero[3] in `live` asks hero[1].";
        assert_fails(&mut sim, ErrorKind::Deadlock, &["time 2", cycle, "`cx.timeout`"]);
        sim.send_at(3.0, a.shout());
        assert_eq!(run(&mut sim).outcome, Outcome::Drained);
        assert_eq!(output.text().matches("3 asked").count(), 3);
    }
}

#[test]
fn a_cycle_beside_other_activity_gets_a_warning() {
    if !is_child() {
        let (_, stderr) = streams(run_child("busy::a_cycle_beside_other_activity_gets_a_warning"));
        assert_eq!(stderr.matches("warning").count(), 1, "{stderr}");
        return assert_mentions(stderr, &["hero[1] in `live` asks hero[2]"]);
    }
    let mut sim = Simulation::new(sequential());
    let [hero, ..] = add_cycle(&mut sim);
    sim.send_at(100.0, hero.say("later"));
    for end in [1.0, 5.0, 6.0] {
        assert_eq!(run_until(&mut sim, end).outcome, Outcome::ReachedEnd);
    }
}

#[test]
fn waiting_calls_the_log_and_the_starting_state_are_items() {
    let mut sim = Simulation::new(sequential());
    let [hero] = heroes(&mut sim);
    sim.send_at(
        0.0,
        story!(hero, |_, cx| {
            for _ in 0..5 {
                cx.send(cx.me().say(""));
                cx.sleep(1.0).await;
            }
        }),
    );
    sim.set_stdout(std::io::sink());
    // The state and its snapshot, the call that runs, four wakes in the log, a pending one, and
    // five calls.
    assert_eq!(run(&mut sim).peak_items, 2 + 1 + 4 + 1 + 5);
}
