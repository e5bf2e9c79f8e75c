//! A run as a future.

use std::sync::{Mutex, mpsc};

use futures::channel::mpsc::unbounded;
use futures::{FutureExt, StreamExt};
use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{Transcript, every_engine, sequential};

use crate::support::*;

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn an_awaited_run_can_be_spawned_and_equals_one_that_is_waited_for() {
    let (expected, _) = Game::play(sequential(), 5, &[30.0]);
    for config in every_engine() {
        let game = tokio::spawn(async {
            let (mut sim, output) = Transcript::of(config);
            let players = players(&mut sim, 5);
            sim.run().until(10.0).await.unwrap();
            let report = sim.run().until(30.0).await.unwrap();
            Game::of(&sim, players, output.text(), &report)
        });
        assert_eq!(game.await.unwrap(), expected);
    }
}

#[tokio::test]
async fn a_run_does_not_block_a_runtime_of_one_thread() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [a] = actors(&mut sim);
        let ((ask, mut asked), (answer, answered)) = (unbounded(), mpsc::channel());
        let answered = std::sync::Arc::new(Mutex::new(answered));
        // The run cannot end until another future on this thread has answered.
        let question = act(a, move |_, cx| {
            let (ask, answered) = (ask.clone(), answered.clone());
            cx.on_commit(move || {
                ask.unbounded_send(()).unwrap();
                answered.lock().unwrap().recv().unwrap()
            });
        });
        sim.send_at(1.0, question);
        let other = async {
            asked.next().await.unwrap();
            answer.send(()).unwrap();
        };
        let (report, ()) = tokio::join!(sim.run().into_future(), other);
        assert_eq!(report.unwrap().committed, 1);
    }
}

#[tokio::test]
async fn dropping_the_future_ends_an_endless_run_at_a_point_from_which_it_goes_on() {
    let build = |config| {
        let ((mut sim, output), (signal, signalled)) = (Transcript::of(config), unbounded());
        let (players, [a]) = (players(&mut sim, 5), actors(&mut sim));
        let alarm = act(a, move |_, cx| {
            let signal = signal.clone();
            cx.on_commit(move || signal.unbounded_send(()).unwrap());
        });
        sim.send_at(20.0, alarm);
        (sim, players, output, signalled)
    };
    for config in every_engine() {
        let (mut sim, players, output, mut signalled) = build(config);
        tokio::select! {
            result = sim.run().into_future() => panic!("an endless run gave {result:?}"),
            _ = signalled.next() => {}
        }
        assert!(sim.now() >= 20.0);
        let end = sim.now() + 10.0;
        let report = sim.run().until(end).await.unwrap();

        let (mut oracle, twins, text, _signalled) = build(sequential());
        let unbroken = run_until(&mut oracle, end);
        assert_eq!(
            Game::of(&sim, players, output.text(), &report),
            Game::of(&oracle, twins, text.text(), &unbroken)
        );
    }
}

#[test]
fn a_future_that_is_never_polled_runs_nothing() {
    let (mut sim, output) = Transcript::of(Config::new());
    players(&mut sim, 2);
    drop(sim.run().until(10.0).into_future());
    assert_eq!((sim.now(), &*output.text()), (0.0, ""));
}

#[test]
fn a_failure_reaches_any_executor_even_after_a_dropped_future() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [a] = actors(&mut sim);
        sim.send_at(1.0, act(a, |_, _| panic!("broken")));
        _ = sim.run().into_future().now_or_never();
        let error = futures::executor::block_on(sim.run().into_future()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Model);
        assert_mentions(error, &["broken"]);
    }
}
