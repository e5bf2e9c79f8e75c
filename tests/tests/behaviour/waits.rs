//! Waiting in simulated time.

use std::time::Duration;

use futures::future::join_all;
use futures::{join, select_biased};
use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{Transcript, chaos, every_engine, is_child, run_child, sequential, threads};

use crate::support::*;

#[test]
fn an_ask_is_answered_when_its_handler_returns() {
    assert_writes("1 start a\n3 got 1\n3 start b\n7 got 2\n", |sim| {
        let [client, server] = heroes(sim);
        sim.send_at(
            0.0,
            story!(client, |_, cx| {
                cx.sleep(1.0).await;
                for (job, time) in [("a", 2.0), ("b", 4.0)] {
                    let count = cx.ask(server.serve(job, time)).await;
                    writeln!(cx, "{} got {count}", cx.now());
                }
            }),
        );
        [client, server]
    });
}

#[test]
fn waits_start_when_they_are_made_and_can_be_joined() {
    assert_writes("0 start a\n2\n3\n6 1\n9\n", |sim| {
        let [client, server] = heroes(sim);
        sim.send_at(
            0.0,
            story!(client, |_, cx| {
                let (long, answer) = (cx.sleep(3.0), cx.ask(server.serve("a", 6.0)));
                cx.sleep(2.0).await;
                writeln!(cx, "{}", cx.now());
                long.await;
                writeln!(cx, "{}", cx.now());
                let ((), count) = join!(cx.sleep(1.0), answer);
                writeln!(cx, "{} {count}", cx.now());
                // So many are polled only when their own wakers fire.
                join_all((0..100).map(|index| cx.sleep(f64::from(index % 4)))).await;
                writeln!(cx, "{}", cx.now());
            }),
        );
        [client, server]
    });
}

async fn nap(cx: &Context<Hero>, naps: u32) -> u32 {
    for _ in 0..naps {
        cx.sleep(1.0).await;
    }
    naps
}

#[test]
fn a_timeout_goes_around_any_wait_and_the_loser_is_withdrawn() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let [hero] = heroes(&mut sim);
        sim.send_at(
            0.0,
            story!(hero, |_, cx| {
                for naps in [2, 9] {
                    let result = cx.timeout(2.5, nap(cx, naps)).await;
                    writeln!(cx, "{} {result:?}", cx.now());
                }
                select_biased! {
                    () = cx.sleep(100.0) => writeln!(cx, "late"),
                    () = cx.sleep(0.5) => writeln!(cx, "early"),
                }
            }),
        );
        let report = run(&mut sim);
        assert_eq!(output.text(), "2 Some(2)\n4.5 None\nearly\n");
        // The start, four naps, one alarm and the early sleep.
        assert_eq!((report.committed, report.time), (7, 5.0));
    }
}

#[test]
fn a_deferred_handler_answers_later_and_only_its_first_answer_counts() {
    assert_writes("4 got 7\n", |sim| {
        let [client, server] = heroes(sim);
        sim.send_at(
            1.0,
            story!(client, |_, cx| {
                let value = cx.ask(server.promise()).await;
                writeln!(cx, "{} got {value}", cx.now());
                cx.sleep(5.0).await;
            }),
        );
        sim.send_at(4.0, server.keep_promise(7));
        sim.send_at(4.0, server.keep_promise(8));
        [client, server]
    });
}

#[test]
fn get_shows_a_busy_object_as_of_its_wait_and_the_run_goes_on() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let [hero, stopper] = heroes(&mut sim);
        sim.send_at(
            0.0,
            story!(hero, |me, cx| {
                let mut local = 0;
                for _ in 0..10 {
                    (me.count, local) = (me.count + 1, local + 2);
                    cx.sleep(1.0).await;
                }
                writeln!(cx, "{} {local}", me.count);
            }),
        );
        sim.send_at(6.5, story!(stopper, |_, cx| cx.stop()));
        run_until(&mut sim, 3.5);
        assert_eq!((sim.get(hero).count, sim.get(hero).count), (4, 4));
        assert_eq!((run(&mut sim).outcome, sim.get(hero).count), (Outcome::Stopped, 7));
        run(&mut sim);
        assert_eq!(output.text(), "10 20\n");
    }
}

#[sim_object]
struct Clock {
    passes: Counter,
    ticks: u64,
}

#[sim_object]
impl Clock {
    #[handler]
    async fn tick(&mut self, cx: &Context<Self>, mut pass: u64, heckler: Addr<Actor>) {
        loop {
            self.passes.add();
            pass += 1;
            self.ticks = pass;
            cx.timeout(1.0, cx.ask(heckler.say("tick"))).await;
            cx.sleep(1.0).await;
        }
    }
}

#[test]
fn an_endless_loop_keeps_its_arguments_and_takes_bounded_memory_and_linear_work() {
    for config in [sequential(), threads(2), chaos(0), chaos(1)] {
        let ((mut sim, _), passes) = (Transcript::of(config), Counter::default());
        let clock = sim.add("clock", Clock { passes: passes.clone(), ticks: 0 });
        let [_, heckler] = actors(&mut sim);
        sim.send_at(0.0, clock.tick(100, heckler));
        let (items, passes) = (run_until(&mut sim, 5000.0).peak_items, passes.get());
        assert_eq!(sim.get(clock).ticks, 5100);
        // Replaying from the start would take thousands of passes for each rollback.
        assert!(items < 2000 && passes < 20 * 5000, "{items} items and {passes} passes");
    }
}

#[test]
fn a_long_lived_handler_gets_one_warning() {
    if !is_child() {
        let (_, stderr) = streams(run_child("waits::a_long_lived_handler_gets_one_warning"));
        assert_eq!(stderr.matches("warning").count(), 1, "{stderr}");
        return assert_mentions(stderr, &["`live` of hero[0]", "10000 times", "one `loop`"]);
    }
    let mut sim = Simulation::new(threads(2));
    let heroes = heroes::<2>(&mut sim);
    for hero in heroes {
        sim.send_at(0.0, story!(hero, |me, cx| me.count = nap(cx, 25_000).await));
    }
    run(&mut sim);
    assert_eq!(heroes.map(|hero| sim.get(hero).count), [25_000; 2]);
}

#[test]
fn calls_behind_an_endless_loop_get_one_warning() {
    if !is_child() {
        let (_, stderr) = streams(run_child("waits::calls_behind_an_endless_loop_get_one_warning"));
        assert_eq!(stderr.matches("warning").count(), 1, "{stderr}");
        return assert_mentions(stderr, &["clock", "`loop` of `tick`", "never run"]);
    }
    let mut sim = Simulation::new(threads(2));
    let ([_, heckler], [hero]) = (actors(&mut sim), heroes(&mut sim));
    let clock = sim.add("clock", Clock { passes: Counter::default(), ticks: 0 });
    for time in [0.0, 1.0, 2.0] {
        sim.send_at(time, clock.tick(0, heckler));
        // These wait too, but get their turn.
        sim.send_at(time, story!(hero, |me, cx| me.count += nap(cx, 3).await));
    }
    run_until(&mut sim, 10.0);
}

#[tokio::test]
async fn a_foreign_future_is_an_error_with_one_text_on_every_engine() {
    for config in every_engine() {
        for is_timer in [true, false] {
            let mut sim = Simulation::new(config.clone());
            let [hero] = heroes(&mut sim);
            sim.send_at(
                2.0,
                story!(hero, |_, _| if is_timer {
                    tokio::time::sleep(Duration::from_millis(1)).await;
                } else {
                    tokio::sync::Notify::new().notified().await;
                }),
            );
            assert_fails(
                &mut sim,
                ErrorKind::Model,
                &["`live` of hero[0]", "time 2", "`cx.sleep`", "`cx.io`"],
            );
        }
    }
}

#[test]
fn a_failure_after_a_wait_names_the_handler_and_not_what_woke_it() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [hero] = heroes(&mut sim);
        sim.send_at(
            0.0,
            story!(hero, |_, cx| {
                cx.sleep(3.0).await;
                cx.sleep(-1.0).await;
            }),
        );
        assert_fails(&mut sim, ErrorKind::Model, &["`live` of hero[0]", "time 3", "negative"]);
    }
}

#[test]
fn a_plain_handler_cannot_wait() {
    let mut sim = Simulation::new(sequential());
    let [actor] = actors(&mut sim);
    sim.send_at(0.0, act(actor, |_, cx| drop(cx.sleep(1.0))));
    assert_fails(&mut sim, ErrorKind::Model, &["`perform`", "async fn"]);
}

#[test]
fn check_passes_a_sound_process_and_catches_a_static_after_a_wait() {
    let model = |leaks: bool| {
        let hidden = Counter::default();
        twactor::testing::check(50.0, move |sim| {
            let ([hero], hidden) = (heroes(sim), hidden.clone());
            sim.send_at(
                0.0,
                hero.live(std::sync::Arc::new(move |me, cx| {
                    let hidden = hidden.clone();
                    Box::pin(async move {
                        nap(cx, 3).await;
                        me.count = if leaks { hidden.add() as u32 } else { cx.rng().random() };
                        nap(cx, 3).await;
                    })
                })),
            );
        })
    };
    model(false).unwrap();
    assert_mentions(model(true).unwrap_err(), &["`live` of hero[0]", "time 3", "`count`"]);
}
