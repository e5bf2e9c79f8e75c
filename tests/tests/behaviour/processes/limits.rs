//! Whole models of processes: against queueing theory, under limits, checked, and torn down.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use twactor::ErrorKind;
use twactor::resources::Resource;
use twactor::testing::check;
use twactor_tests::{chaos, every_engine, sequential, threads};

use super::*;
use crate::queueing::assert_mean;

#[twactor::process]
async fn customer(cx: &Context<Process>, teller: Addr<Resource>) {
    let _teller = teller.acquire(cx).await;
    cx.sleep(cx.rng().exponential(1.0)).await;
}

#[twactor::process]
async fn door(cx: &Context<Process>, teller: Addr<Resource>, load: f64) {
    loop {
        cx.sleep(cx.rng().exponential(1.0 / load)).await;
        cx.start(customer(teller));
    }
}

fn bank(sim: &mut Simulation, load: f64) -> Addr<Resource> {
    let teller = sim.add("teller", Resource::new(1));
    let door = sim.start(door(teller, load));
    sim.place(teller, 0);
    sim.place(door, 1);
    teller
}

#[test]
fn customers_that_are_processes_wait_as_in_an_m_m_1_queue() {
    let load = 0.5;
    assert_mean(load / (1.0 - load), |config| {
        let mut sim = Simulation::new(config);
        let teller = bank(&mut sim, load);
        run_until(&mut sim, 20_000.0);
        sim.get(teller).queue().waits().mean()
    });
}

#[test]
fn a_process_is_three_items_and_one_for_each_answer_until_it_ends() {
    let mut sim = Simulation::new(sequential());
    let [actor] = actors(&mut sim);
    for time in 0..100 {
        let start = act(actor, |_, cx| _ = cx.start(nap(0.5, 0)));
        run_until(&mut sim, time.into());
        sim.send_at(time.into(), start);
    }
    // The actor, a process and its alarm.
    assert_eq!(run(&mut sim).peak_items, 1 + 3 + 1);
    sim.start(tell!(|cx| for _ in 0..5 {
        cx.sleep(1.0).await;
    }));
    assert_eq!(run(&mut sim).peak_items, 1 + 3 + 4 + 1);
}

#[test]
fn every_engine_runs_in_the_items_of_a_sequential_run_and_fails_with_fewer() {
    let model = |config| {
        let mut sim = Simulation::new(config);
        bank(&mut sim, 0.9);
        sim
    };
    let oracle = run_until(&mut model(sequential()), 60.0);
    let mut cancelbacks = 0;
    for config in [sequential(), threads(2)].into_iter().chain((0..6).map(chaos)) {
        let report = run_until(&mut model(config.clone().item_limit(oracle.peak_items)), 60.0);
        assert!(report.digest == oracle.digest && report.peak_items <= oracle.peak_items);
        cancelbacks += report.cancelbacks;

        let mut sim = model(config.item_limit(oracle.peak_items / 2));
        assert_eq!(sim.run().until(60.0).wait().unwrap_err().kind(), ErrorKind::Limit);
        sim.set_item_limit(10_000);
        assert_eq!(run_until(&mut sim, 60.0).digest, oracle.digest);
    }
    assert!(cancelbacks > 0);
}

#[test]
fn an_endless_chain_of_starts_at_one_time_is_an_error() {
    #[twactor::process]
    async fn chain(cx: &Context<Process>) {
        cx.start(chain());
    }

    for config in every_engine() {
        let mut sim = Simulation::new(config.depth_limit(100));
        sim.start(chain());
        assert_fails(&mut sim, ErrorKind::Model, &["`chain`", "time 0", "depth_limit"]);
    }
}

#[test]
fn a_start_near_another_object_must_keep_to_the_lookahead() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [here, there] = actors(&mut sim);
        sim.set_lookahead(1.0);
        for (time, near) in [(1.0, here), (5.0, there)] {
            sim.send_at(time, act(here, move |_, cx| _ = cx.start(nap(0.5, 0).near(near))));
        }
        assert_fails(&mut sim, ErrorKind::Model, &["time 5", "lookahead"]);
    }
}

#[test]
fn check_passes_sound_processes_and_finds_a_static() {
    static NEXT: AtomicU64 = AtomicU64::new(0);

    #[twactor::process]
    async fn courier(cx: &Context<Process>, secret: u64) {
        cx.sleep(100.0 + secret as f64).await;
    }

    #[twactor::process]
    async fn mole(cx: &Context<Process>) -> u64 {
        cx.sleep(2.5).await;
        NEXT.fetch_add(1, Relaxed)
    }

    check(30.0, |sim| bank(sim, 0.9)).unwrap();
    let in_answer = check(10.0, |sim| sim.start(tell!(|cx| _ = cx.start(mole()).await)));
    let in_argument = check(10.0, |sim| {
        sim.start(tell!(|cx| {
            cx.sleep(2.5).await;
            cx.start(courier(NEXT.fetch_add(1, Relaxed)));
        }))
    });
    for (result, culprit) in [(in_answer, "`mole`"), (in_argument, "`secret`")] {
        let error = result.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unrepeatable, "{error}");
        assert_mentions(error, &["time 2.5", culprit]);
    }
}

#[test]
fn every_argument_variable_name_and_answer_is_dropped_once() {
    #[twactor::process]
    async fn bearer(cx: &Context<Process>, token: Arc<()>, _large: [u64; 8]) -> Arc<()> {
        cx.sleep(cx.rng().exponential(1.0)).await;
        token
    }

    #[twactor::process]
    async fn keeper(cx: &Context<Process>, token: Arc<()>) {
        let mut held = vec![cx.start(bearer(token.clone(), [0; 8])).await];
        for pass in 0.. {
            let name = token.clone();
            let start = bearer(token.clone(), [0; 8]).named_with(move || format!("{name:?}"));
            let child = cx.start(start);
            cx.send_in(0.5, child.addr().interrupt());
            held.truncate(2);
            held.push(cx.timeout(0.4, child).await.flatten());
            if pass == 30 {
                return;
            }
        }
    }

    let mut rolled_back = 0;
    for config in every_engine() {
        for end in [None, Some(5.0), Some(30.0)] {
            let (mut sim, token) = (Simulation::new(config.clone()), Arc::new(()));
            drop(keeper(token.clone()));
            let keepers = [(); 2].map(|()| sim.start(keeper(token.clone())));
            heckle(&mut sim, &keepers);
            rolled_back += end.map_or(0, |end| run_until(&mut sim, end).rolled_back);
            assert!(Arc::strong_count(&token) > 2 || end == Some(30.0));
            drop(sim);
            assert_eq!(Arc::strong_count(&token), 1);
        }
    }
    assert!(rolled_back > 0);
}
