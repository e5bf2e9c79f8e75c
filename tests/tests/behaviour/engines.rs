//! Engine, workers, placement and neighbours change nothing in the history.

use std::collections::BTreeSet;
use std::sync::{Arc, Barrier, Mutex};
use std::thread;

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{Transcript, chaos, every_engine, sequential, threads};

use crate::support::*;

#[test]
fn any_number_of_workers_gives_the_sequential_result() {
    for (workers, objects) in [(65, 130), (65, 3), (8, 1), (1024, 2), (3, 300)] {
        let (expected, _) = Game::play(sequential(), objects, &[15.0]);
        for config in [threads(workers), chaos(1).workers(workers)] {
            assert_eq!(Game::play(config, objects, &[15.0]).0, expected, "{workers} workers");
        }
    }
}

#[test]
fn the_default_config_gives_the_sequential_result_of_seed_zero() {
    let play = |config| Game::play(config, 8, &[40.0]).0;
    assert_eq!(play(Config::new()), play(sequential().seed(0)));
}

#[test]
fn placement_changes_nothing_even_between_runs() {
    let (expected, _) = Game::play(sequential(), 6, &[30.0]);
    with_rollbacks(|config| {
        let (mut sim, output) = Transcript::of(config);
        let players = players(&mut sim, 6);
        for (stride, end) in [(1, 10.0), (0, 15.0), (7, 30.0)] {
            for (index, player) in players.iter().enumerate() {
                sim.place(player, 1 + index * stride);
            }
            run_until(&mut sim, end);
        }
        let report = run_until(&mut sim, 30.0);
        assert_eq!(Game::of(&sim, players, output.text(), &report), expected);
        report
    });
}

#[test]
fn objects_placed_on_one_worker_share_a_thread() {
    let (mut sim, seen) = (Simulation::new(threads(2)), Arc::new(Mutex::new([None; 3])));
    for (index, actor) in actors::<3>(&mut sim).into_iter().enumerate() {
        let seen = seen.clone();
        sim.send_at(
            1.0,
            act(actor, move |_, _| seen.lock().unwrap()[index] = Some(thread::current().id())),
        );
    }
    run(&mut sim);
    // They were placed on workers 0, 1 and 2, and 2 mod 2 is 0.
    let [first, second, third] = seen.lock().unwrap().map(Option::unwrap);
    assert_eq!(first, third);
    assert_ne!(first, second);
}

#[test]
fn simulations_run_side_by_side_and_a_failure_stays_in_its_own() {
    let play = |config: Config, seed: u64, meeting: Arc<Barrier>| {
        let (mut sim, output) = Transcript::of(config.seed(seed));
        let (players, [host]) = (players(&mut sim, 5), actors(&mut sim));
        // Every run is in progress when they meet.
        let meet = act(host, move |_, cx| {
            let meeting = meeting.clone();
            cx.on_commit(move || _ = meeting.wait());
        });
        sim.send_at(10.0, meet);
        sim.send_at(11.0, act(host, move |_, _| assert_ne!(seed, 3, "unlucky")));
        let report = sim.run().until(60.0).wait().map_err(|error| error.kind())?;
        Ok(Game::of(&sim, players, output.text(), &report))
    };
    let configs = [sequential(), threads(2), threads(3), threads(2), chaos(0)];
    let meeting = Arc::new(Barrier::new(configs.len()));
    let runs: Vec<_> = (0..)
        .zip(configs)
        .map(|(seed, config)| {
            let meeting = meeting.clone();
            thread::spawn(move || play(config, seed, meeting))
        })
        .collect();
    for (seed, run) in (0..).zip(runs) {
        let result = run.join().unwrap();
        assert_eq!(result, play(sequential(), seed, Arc::new(Barrier::new(1))));
        assert_eq!(result.err(), (seed == 3).then_some(ErrorKind::Model));
    }
}

#[test]
fn a_handler_can_run_a_simulation_of_its_own() {
    let digest = Game::play(sequential(), 3, &[10.0]).1.digest;
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config.clone());
        let ([a], inner) = (actors(&mut sim), Mutex::new(config));
        let nested = act(a, move |_, cx| {
            let (_, report) = Game::play(inner.lock().unwrap().clone(), 3, &[10.0]);
            writeln!(cx, "{} {}", cx.now(), report.digest);
        });
        sim.send_at(1.0, nested);
        run(&mut sim);
        assert_eq!(output.text(), format!("1 {digest}\n"));
    }
}

#[test]
fn chaos_repeats_exactly_from_its_seed() {
    // Every run of a handler, those that were undone too.
    let schedule = |seed| {
        let (mut sim, runs) = (Simulation::new(chaos(seed)), Transcript::default());
        let actors = actors::<4>(&mut sim);
        for n in 0..100 {
            let runs = runs.clone();
            let note = act(actors[n % 4], move |_, _| runs.push(&format!("{n} ")));
            sim.send_at(n as f64, relay(actors[n % 3], 0.5, note));
        }
        let report = run(&mut sim);
        assert!(report.rolled_back > 0);
        (runs.text(), report.rolled_back, report.peak_items)
    };
    let schedules: Vec<_> = (0..8).map(schedule).collect();
    assert_eq!((0..8).map(schedule).collect::<Vec<_>>(), schedules);
    assert_eq!(BTreeSet::from_iter(schedules).len(), 8);
}
