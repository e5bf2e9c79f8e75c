//! Stopping a run from outside, injecting calls, and pacing.

use std::time::{Duration, Instant};

use futures::StreamExt;
use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{Transcript, chaos, every_engine, is_child, run_child, sequential, threads};

use crate::support::*;

/// Requires that an endless game which `interrupt` ends goes on to the sequential history.
fn assert_goes_on(config: Config, interrupt: impl FnOnce(&mut Simulation) -> Report) {
    let (mut sim, output) = Transcript::of(config);
    let players = players(&mut sim, 6);
    assert_eq!(interrupt(&mut sim).outcome, Outcome::Interrupted);
    let end = sim.now() + 20.0;
    let report = run_until(&mut sim, end);
    assert!(
        Game::of(&sim, players, output.text(), &report) == Game::play(sequential(), 6, &[end]).0
    );
}

#[test]
fn a_stop_handle_ends_the_run_under_way_or_else_the_next() {
    for config in every_engine() {
        assert_goes_on(config.clone(), |sim| {
            let stop = sim.stop_handle();
            let thread = std::thread::spawn(move || {
                std::thread::sleep(Duration::from_millis(5));
                stop.stop();
            });
            let report = run(sim);
            thread.join().unwrap();
            report
        });
        assert_goes_on(config, |sim| {
            sim.stop_handle().stop();
            run(sim)
        });
    }
}

#[test]
fn a_time_limit_ends_an_endless_run() {
    for config in every_engine() {
        assert_goes_on(config, |sim| {
            sim.run().time_limit(Duration::from_millis(5)).wait().unwrap()
        });
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_interrupts_a_run_that_heeds_it_and_ends_the_process_afterwards() {
    use std::os::unix::process::ExitStatusExt;

    fn press() {
        let command = format!("kill -INT {}", std::process::id());
        std::process::Command::new("sh").args(["-c", &command]).status().unwrap();
    }

    if !is_child() {
        let child = run_child(
            "outside::ctrl_c_interrupts_a_run_that_heeds_it_and_ends_the_process_afterwards",
        );
        assert_mentions(String::from_utf8_lossy(&child.stdout), &["Interrupted"]);
        return assert_eq!(child.status.signal(), Some(2));
    }
    let (mut sim, _) = Transcript::of(threads(2));
    let [actor] = actors(&mut sim);
    players(&mut sim, 4);
    sim.send_at(1.0, act(actor, |_, cx| cx.on_commit(press)));
    println!(
        "{:?}",
        twactor::Flags::default().run(&mut sim, f64::INFINITY).wait().unwrap().outcome
    );
    press();
    std::thread::sleep(Duration::from_secs(10));
}

#[tokio::test]
async fn a_run_takes_injected_calls_until_the_last_injector_goes() {
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let [hero] = heroes(&mut sim);
        let (injector, mut done) = (sim.injector(), sim.records::<f64>());
        let task = tokio::spawn(async move {
            for _ in 0..3 {
                assert!(injector.send(story!(hero, |_, cx| {
                    cx.sleep(2.0).await;
                    cx.emit(cx.now());
                })));
                done.next().await.unwrap();
            }
            injector.clone().send(hero.say("last"));
        });
        assert_eq!(sim.run().await.unwrap().outcome, Outcome::Drained);
        task.await.unwrap();
        assert_eq!(output.text(), "6 last\n");
        let injector = sim.injector();
        drop(sim);
        assert!(!injector.send(hero.say("too late")));
    }
}

#[test]
fn an_injected_call_reaches_a_model_that_never_rests() {
    for config in [sequential(), threads(2), chaos(0)] {
        let (mut sim, _) = Transcript::of(config);
        let ([actor], injector) = (actors(&mut sim), sim.injector());
        players(&mut sim, 6);
        sim.send_at(
            50.0,
            act(actor, move |_, cx| {
                let injector = injector.clone();
                cx.on_commit(move || _ = injector.send(act(actor, |_, cx| cx.stop())));
            }),
        );
        let report = run(&mut sim);
        assert!(report.outcome == Outcome::Stopped && report.time >= 50.0);
    }
}

#[test]
fn a_paced_run_commits_no_event_early_and_keeps_its_history() {
    for config in [sequential(), threads(2), chaos(0)] {
        let (mut sim, output) = Transcript::of(config);
        let (players, started) = (players(&mut sim, 6), Instant::now());
        let report = sim.run().until(30.0).paced(500.0).wait().unwrap();
        assert!(started.elapsed() >= Duration::from_millis(60));
        assert!(
            Game::of(&sim, players, output.text(), &report)
                == Game::play(sequential(), 6, &[30.0]).0
        );
    }
    let mut sim = Simulation::new(sequential());
    for pace in [0.0, f64::NAN, f64::INFINITY] {
        assert_eq!(sim.run().paced(pace).wait().unwrap_err().kind(), ErrorKind::Setup);
    }
}

#[test]
fn a_call_injected_into_a_paced_run_arrives_at_the_time_of_the_wall_clock() {
    let mut sim = Simulation::new(threads(2));
    let ([actor], injector, stream) = (actors(&mut sim), sim.injector(), sim.records::<()>());
    sim.send_at(0.0, act(actor, |_, cx| cx.emit(())));
    std::thread::spawn(move || {
        futures::executor::block_on_stream(stream).next();
        std::thread::sleep(Duration::from_millis(30));
        injector.send(act(actor, |_, cx| cx.stop()));
    });
    assert!(sim.run().paced(1000.0).wait().unwrap().time >= 30.0);
}

#[test]
fn answering_many_calls_at_one_time_is_no_endless_chain() {
    for config in every_engine() {
        let (mut sim, _) = Transcript::of(config.depth_limit(3));
        let [a, b] = actors(&mut sim);
        for _ in 0..10 {
            sim.send_at(0.0, relay(a, 0.0, relay(b, 0.0, a.say("answer"))));
            run(&mut sim);
        }
        sim.send_at(0.0, (0..4).fold(a.say("too deep"), |call, _| relay(b, 0.0, call)));
        assert_fails(&mut sim, ErrorKind::Model, &["depth of 3"]);
    }
}
