//! Jobs in which a whole crowd waits at once at one of the ready-made objects. Its members come
//! before time 1, and nobody is served until then.

use twactor::Schedule;
use twactor::prelude::*;
use twactor::resources::{KeyedStore, Pick, Resource, Signal, acquire_all, acquire_any};

/// Builds and runs a model of some size.
pub type Job = fn(&mut Simulation, usize);

pub const JOBS: [(&str, Job); 7] = [
    ("a fair rota", |sim, size| queueing(sim, size, Way::Claim)),
    ("acquire_all", |sim, size| queueing(sim, size, Way::All)),
    ("acquire_any", |sim, size| queueing(sim, size, Way::Any)),
    ("a signal", signalling),
    ("items by priority", |sim, size| picking(sim, size, |_| Pick::Highest, 1)),
    ("items by filter", |sim, size| picking(sim, size, filter, 1)),
    ("items in batches", |sim, size| picking(sim, size, |_| Pick::Oldest, 3)),
];

/// Sleeps until a member's arrival, and gives its patience. About half of a crowd give up.
async fn arrive(cx: &Context<Process>, size: usize) -> f64 {
    cx.sleep(cx.rng().random()).await;
    cx.rng().random_range(1.0..size as f64)
}

fn run(sim: &mut Simulation) {
    sim.run().wait().expect("the model cannot fail");
}

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Claim,
    All,
    Any,
}

#[twactor::process]
async fn client(cx: &Context<Process>, desks: [Addr<Resource>; 2], way: Way, size: usize) {
    let patience = arrive(cx, size).await;
    let (units, priority) = (cx.rng().random_range(1..3), cx.rng().random_range(0..1000));
    let claims = desks.map(|desk| desk.claim().units(units).priority(priority));
    let request = async {
        match way {
            Way::Claim => vec![claims[0].acquire(cx).await],
            Way::All => acquire_all(cx, claims).await.into(),
            Way::Any => vec![acquire_any(cx, claims).await],
        }
    };
    if let Some(_permits) = cx.timeout(patience, request).await {
        cx.sleep(2.0).await;
    }
}

fn queueing(sim: &mut Simulation, size: usize, way: Way) {
    let rota = Schedule::new([(0, 0), (1, 3), (50, 2)]).repeat(100.0);
    let desk = || Resource::scheduled(rota.clone()).queue_limit(size).detailed();
    let first = if way == Way::Claim { desk().fair() } else { desk() };
    let desks = [sim.add("first", first), sim.add("second", desk())];
    (0..size).for_each(|_| _ = sim.start(client(desks, way, size)));
    run(sim);
    assert_eq!(sim.get(desks[0]).details().longest(), size);
}

#[twactor::process]
async fn listener(cx: &Context<Process>, bell: Addr<Signal>, size: usize) {
    let patience = arrive(cx, size).await;
    cx.timeout(patience, bell.wait(cx)).await;
}

fn signalling(sim: &mut Simulation, size: usize) {
    let bell = sim.add("bell", Signal::new());
    (0..size).for_each(|_| _ = sim.start(listener(bell, size)));
    sim.send_at(size as f64 / 2.0, bell.trigger(()));
    run(sim);
}

/// Nearly every member has a filter of its own.
fn filter(key: usize) -> Pick<usize> {
    match key % 3 {
        0 => Pick::Key(key),
        1 => Pick::AtLeast(key),
        _ => Pick::AtMost(key),
    }
}

#[twactor::process]
async fn picker(
    cx: &Context<Process>,
    rack: Addr<KeyedStore<usize, ()>>,
    pick: Pick<usize>,
    count: usize,
    size: usize,
) {
    let patience = arrive(cx, size).await;
    cx.timeout(patience, rack.get_batch(cx, pick, count, f64::INFINITY)).await;
}

fn picking(sim: &mut Simulation, size: usize, pick: fn(usize) -> Pick<usize>, count: usize) {
    let rack = sim.add("rack", KeyedStore::new(usize::MAX));
    let mut keys = sim.random_stream("keys");
    for member in 0..size {
        sim.start(picker(rack, pick(keys.random_range(0..size)), count, size));
        sim.send_at(1.0 + member as f64, rack.supply(keys.random_range(0..size), ()));
    }
    run(sim);
}
