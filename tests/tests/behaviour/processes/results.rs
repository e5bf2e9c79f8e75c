//! How a process ends, and what its parent learns of that.

use futures::FutureExt;
use futures::future::join_all;
use twactor::ErrorKind;
use twactor::resources::Resource;
use twactor_tests::every_engine;

use super::*;

#[test]
fn a_child_gives_what_it_returns_when_it_returns() {
    assert_tells("2 Some(7)\n5 [Some(1), Some(2), Some(3)]\n9 Some(4)\n", |sim| {
        [sim.start(tell!(|cx| {
            let answer = cx.start(nap(2.0, 7)).await;
            writeln!(cx, "{} {answer:?}", cx.now());
            let early = cx.start(nap(1.0, 4));
            let naps = [(3.0, 1), (0.0, 2), (1.0, 3)];
            let answers = join_all(naps.map(|(time, value)| cx.start(nap(time, value)))).await;
            writeln!(cx, "{} {answers:?}", cx.now());
            cx.sleep(4.0).await;
            let answer = early.await;
            writeln!(cx, "{} {answer:?}", cx.now());
        }))]
    });
}

#[twactor::process]
async fn crier(cx: &Context<Process>, time: f64) -> String {
    cx.sleep(time).await;
    writeln!(cx, "{time} cried");
    "an answer that owns memory".into()
}

#[test]
fn a_dropped_child_runs_on_and_may_outlive_its_parent() {
    assert_tells("1 cried\n2 None\n3 cried\n4 cried\n5 done\n6 cried\n", |sim| {
        [sim.start(tell!(|cx| {
            cx.start(crier(1.0));
            let (dropped_later, _kept) = (cx.start(crier(3.0)), cx.start(crier(6.0)));
            let answer = cx.timeout(2.0, cx.start(crier(4.0))).await;
            writeln!(cx, "{} {answer:?}", cx.now());
            drop(dropped_later);
            cx.sleep(3.0).await;
            writeln!(cx, "{} done", cx.now());
        }))]
    });
}

#[test]
fn plain_and_async_handlers_start_processes() {
    assert_writes("1 cried\n3 Some(5)\n", |sim| {
        let ([hero], [actor]) = (heroes(sim), actors(sim));
        sim.send_at(0.0, act(actor, |_, cx| _ = cx.start(crier(1.0))));
        let story = story!(hero, |_, cx| {
            let answer = cx.start(nap(3.0, 5)).await;
            writeln!(cx, "{} {answer:?}", cx.now());
        });
        sim.send_at(0.0, story);
        [hero]
    });
}

#[test]
fn a_plain_handler_cannot_wait_for_a_child() {
    let mut sim = Simulation::new(twactor_tests::sequential());
    let [actor] = actors(&mut sim);
    sim.send_at(0.0, act(actor, |_, cx| _ = cx.start(nap(1.0, 0)).now_or_never()));
    assert_fails(&mut sim, ErrorKind::Model, &["only an async handler can wait"]);
}

#[twactor::process]
async fn parse(cx: &Context<Process>, text: &'static str) -> Result<u8, std::num::ParseIntError> {
    cx.sleep(1.0).await;
    let number: u8 = text.parse()?;
    Ok(number + 1)
}

#[test]
fn an_error_or_a_panic_fails_the_run_and_names_the_function() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config.clone());
        sim.start(tell!(|cx| for text in ["41", "many"] {
            let answer: Option<u8> = cx.start(parse(text)).await;
            writeln!(cx, "{answer:?}");
        }));
        assert_fails(&mut sim, ErrorKind::Model, &["`parse`", "time 2", "invalid digit"]);
        assert_eq!(output.text(), "Some(42)\n");

        let mut sim = Simulation::new(config);
        sim.start(tell!(|cx| _ = cx.start(tell!(|_| panic!("at once")))));
        assert_fails(&mut sim, ErrorKind::Model, &["`tale`", "time 0", "at once"]);
    }
}

#[test]
fn with_the_option_answer_an_error_goes_to_the_parent() {
    #[twactor::process(answer)]
    async fn halve(cx: &Context<Process>, number: u8) -> Result<u8, &'static str> {
        cx.sleep(1.0).await;
        if number % 2 == 1 { Err("odd") } else { Ok(number / 2) }
    }

    assert_tells("Some(Ok(3))\nSome(Err(\"odd\"))\n", |sim| {
        sim.start(halve(1));
        [sim.start(tell!(|cx| for number in [6, 3] {
            let answer = cx.start(halve(number)).await;
            writeln!(cx, "{answer:?}");
        }))]
    });
}

#[test]
fn a_failure_or_a_start_that_is_rolled_back_leaves_no_trace() {
    with_speculation(|config| {
        let ((mut sim, output), mistakes) = (Transcript::of(config), Counter::default());
        race(&mut sim, &mistakes, |_, cx| {
            cx.start(parse("many"));
            cx.start(crier(0.0));
            cx.start(tell!(|_| panic!("only speculation gets here")));
        });
        run(&mut sim);
        assert_eq!(output.text(), RACE_OUTPUT);
        mistakes.get()
    });
}

#[test]
fn a_process_that_retires_ends_at_its_next_wait_and_releases_its_permit() {
    #[twactor::process]
    async fn quitter(cx: &Context<Process>, desk: Addr<Resource>, waits: bool) -> u8 {
        let _permit = desk.acquire(cx).await;
        cx.sleep(2.0).await;
        cx.retire();
        if waits {
            cx.sleep(1.0).await;
        }
        9
    }

    assert_tells("2 None\n4 Some(9)\n", |sim| {
        let desk = sim.add("desk", Resource::new(1));
        [sim.start(tell!(|cx| for waits in [true, false] {
            let answer = cx.start(quitter(desk, waits)).await;
            writeln!(cx, "{} {answer:?}", cx.now());
        }))]
    });
}

#[test]
fn a_process_waits_for_real_io() {
    assert_tells("3 42\n", |sim| {
        [sim.start(tell!(|cx| {
            cx.sleep(1.0).await;
            let value = cx.io(async { 42 }).await;
            cx.sleep(2.0).await;
            writeln!(cx, "{} {value}", cx.now());
        }))]
    });
}

#[test]
fn a_parent_and_a_child_that_wait_for_each_other_are_a_deadlock() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let [hero] = heroes(&mut sim);
        let story = story!(hero, |_, cx| {
            cx.sleep(2.0).await;
            cx.start(tell!(|cx| cx.ask(hero.say("hello")).await).named("child")).await;
        });
        sim.send_at(0.0, story);
        let parts = ["time 2", "hero[0] in `live`", "child", "`tale`"];
        assert_fails(&mut sim, ErrorKind::Deadlock, &parts);
        sim.send_at(3.0, hero.shout());
        assert_eq!(run(&mut sim).outcome, Outcome::Drained);
        assert_eq!(output.text(), "3 shout at 0\n3 hello\n");
    }
}

#[test]
fn a_deadlock_is_one_even_if_an_interrupt_could_end_it() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [hero] = heroes(&mut sim);
        let story = story!(hero, |_, cx| {
            let child = tell!(|cx| _ = cx.interruptible(cx.ask(hero.say("hello"))).await);
            cx.start(child.named("child")).await;
        });
        sim.send_at(0.0, story);
        assert_fails(&mut sim, ErrorKind::Deadlock, &["hero[0] in `live`", "child"]);
    }
}
