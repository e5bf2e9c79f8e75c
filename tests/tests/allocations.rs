//! An event with a small message allocates nothing, and nor does saving it, or a short process.
//!
//! The count covers the whole process, so this binary holds one test.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use twactor::collections::TrackedDeque;
use twactor::prelude::*;
use twactor::resources::Resource;
use twactor_tests::{sequential, threads};

static ALLOCATIONS: AtomicU64 = AtomicU64::new(0);

#[global_allocator]
static ALLOCATOR: Counting = Counting;

struct Counting;

// SAFETY: every request goes to the system's allocator unchanged. The provided `realloc` and
// `alloc_zeroed` call `alloc`, so they count too.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Relaxed);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: `alloc` had this block from the system's allocator.
        unsafe { System.dealloc(block, layout) }
    }
}

#[sim_object]
struct Node {
    all: Group<Node>,
    sum: u64,
    name: String,
    neighbours: Vec<u32>,
    notes: Vec<String>,
    table: Arc<[u64]>,
    recent: TrackedDeque<u64>,
}

#[sim_object]
impl Node {
    #[handler]
    fn hop(&mut self, cx: &Context<Self>, hops: u64, route: Vec<u8>) {
        self.sum += hops;
        self.recent.push_front(hops);
        self.recent.truncate(2);
        let next = self.all.at(cx.rng().random_range(0..self.all.len()));
        cx.send_in(cx.rng().random_range(0.5..1.5), next.hop(hops + 1, route));
    }
}

#[test]
fn events_and_processes_allocate_next_to_nothing() {
    ordinary_fields_and_arguments_cost_no_allocation_per_event();
    a_customer_costs_no_allocation();
}

fn ordinary_fields_and_arguments_cost_no_allocation_per_event() {
    // Under a limit each event is admitted by itself, as are those of a worker that catches up.
    let limited = threads(1).item_limit(100_000);
    for config in [sequential(), threads(1), limited, threads(2), threads(3)] {
        let mut sim = Simulation::new(config.clone());
        let node = |_, all| Node {
            all,
            sum: 0,
            name: "node".into(),
            neighbours: vec![1; 12],
            notes: vec!["note".into(); 2],
            table: Arc::new([0]),
            recent: TrackedDeque::new(),
        };
        for node in sim.add_group("node", 1024, node).iter() {
            sim.send_at(0.0, node.hop(0, vec![0; 8]));
        }
        let before = ALLOCATIONS.load(Relaxed);
        let Report { committed: events, rolled_back, .. } = sim.run().until(1000.0).wait().unwrap();
        let allocations = ALLOCATIONS.load(Relaxed) - before;
        println!("{allocations} allocations, {events} events, {rolled_back} undone: {config:?}");
        // Threads start, and buffers grow to their working size and again after a long rollback.
        // An event that is undone makes six buffers anew, and a straggler clones its route.
        assert!(events > 1_000_000 && allocations < events / 50 + 7 * rolled_back);
    }
}

#[twactor::process]
async fn customer(cx: &Context<Process>, tellers: Addr<Resource>) {
    let _teller = tellers.acquire(cx).await;
    cx.sleep(cx.rng().exponential(1.0)).await;
}

#[twactor::process]
async fn door(cx: &Context<Process>, tellers: Addr<Resource>) {
    loop {
        cx.sleep(cx.rng().exponential(1.25)).await;
        cx.start(customer(tellers));
    }
}

fn a_customer_costs_no_allocation() {
    for config in [sequential(), threads(1)] {
        let mut sim = Simulation::new(config.clone());
        let tellers = sim.add("tellers", Resource::new(1));
        sim.start(door(tellers));
        let before = ALLOCATIONS.load(Relaxed);
        sim.run().until(125_000.0).wait().unwrap();
        let allocations = ALLOCATIONS.load(Relaxed) - before;
        let customers = sim.get(tellers).queue().served();
        println!("{allocations} allocations, {customers} customers: {config:?}");
        assert!(customers > 90_000 && allocations < customers / 10);
    }
}
