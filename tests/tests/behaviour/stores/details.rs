//! The quantiles and the greatest lengths of the queues of stores and signals.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::resources::{Container, KeyedStore, Pick, QueueDetails, Signal, Store};
use twactor_tests::{chaos, sequential};

use crate::support::*;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Depot {
    belt: Addr<Store<u8>>,
    tank: Addr<Container>,
    rack: Addr<KeyedStore<u8, u8>>,
    bell: Addr<Signal>,
}

#[twactor::process(persist = "fetcher")]
async fn fetcher(cx: &Context<Process>, depot: Depot, from: f64, patience: f64) {
    cx.sleep(from).await;
    futures::join!(
        cx.timeout(patience, depot.belt.get(cx)),
        cx.timeout(patience, depot.tank.get(cx, 1.0)),
        cx.timeout(patience, depot.rack.get(cx, Pick::Oldest)),
        cx.timeout(patience, depot.bell.wait(cx)),
    );
}

/// Each holds one. Gets come at 1, 2, 3 and 4, and the last gives up at 6. Five puts come at 10,
/// so one of them waits until the get at 17. The warm-up is set before `detailed` or after it.
fn build(config: Config) -> (Simulation, Depot) {
    let mut sim = Simulation::new(config);
    sim.register::<Store<u8>>("belt");
    sim.register::<KeyedStore<u8, u8>>("rack");
    sim.register::<Signal>("bell");
    let depot = Depot {
        belt: sim.add("belt", Store::new(1).detailed().after(0.5)),
        tank: sim.add("tank", Container::new(1.0, 0.0).after(0.5).detailed()),
        rack: sim.add("rack", KeyedStore::new(1).detailed().after(0.5)),
        bell: sim.add("bell", Signal::new().latched().detailed().after(0.5)),
    };
    for (from, patience) in [(0.0, 0.25), (1.0, 99.0), (2.0, 99.0), (3.0, 99.0), (4.0, 2.0)] {
        sim.start(fetcher(depot, from, patience));
    }
    sim.start(fetcher(depot, 17.0, 99.0));
    sim.send_at(10.0, depot.bell.trigger(()));
    for item in 0..5 {
        sim.send_at(10.0, depot.belt.supply(item));
        sim.send_at(10.0, depot.tank.supply(1.0));
        sim.send_at(10.0, depot.rack.supply(0, item));
    }
    (sim, depot)
}

fn assert_details(sim: &Simulation, depot: Depot) {
    let assert_queue = |queue: QueueDetails, counts: (usize, u64, u64), third_quartile: f64| {
        assert_eq!((queue.longest(), queue.stats().served(), queue.stats().gave_up()), counts);
        assert!((queue.waits().quantile(0.75) - third_quartile).abs() <= 0.01 * third_quartile);
    };
    let (belt, tank, rack) = (sim.get(depot.belt), sim.get(depot.tank), sim.get(depot.rack));
    let bell = sim.get(depot.bell);
    // The waits are 0, 7, 8 and 9.
    for gets in [belt.get_details(), tank.get_details(), rack.get_details(), bell.details()] {
        assert_queue(gets, (4, 4, 1), 8.0);
    }
    for puts in [belt.put_details(), tank.put_details(), rack.put_details()] {
        assert_eq!(puts.waits().quantile(1.0), 7.0);
        assert_queue(puts, (1, 5, 0), 0.0);
    }
}

#[test]
fn each_queue_has_its_quantiles_and_its_greatest_length() {
    with_rollbacks(|config| {
        let (mut sim, depot) = build(config);
        let report = run(&mut sim);
        assert_details(&sim, depot);
        report
    });
}

#[test]
fn the_details_resume_from_a_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("depot");
    for pause in [5.0, 12.0] {
        build(sequential()).0.run().until(pause).checkpoint(&file).wait().unwrap();
        let (mut sim, depot) = build(chaos(0));
        sim.resume(&file).unwrap();
        run(&mut sim);
        assert_details(&sim, depot);
    }
}

#[test]
#[should_panic = "this queue keeps no details; build it with `.detailed()`"]
fn details_that_were_not_kept_are_refused() {
    Store::<u8>::new(1).get_details();
}
