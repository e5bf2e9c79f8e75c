//! An event with a small message allocates nothing.
//!
//! The count covers the whole process, so this binary holds one test.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use twactor::prelude::*;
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
}

#[sim_object]
impl Node {
    #[handler]
    fn hop(&mut self, cx: &Context<Self>, hops: u64, born: f64) {
        self.sum += hops;
        let next = self.all.at(cx.rng().random_range(0..self.all.len()));
        cx.send_in(cx.rng().random_range(0.5..1.5), next.hop(hops + 1, born));
    }
}

#[test]
fn small_messages_cost_no_allocation_per_event() {
    for config in [sequential(), threads(1), threads(2), threads(3)] {
        let mut sim = Simulation::new(config.clone());
        for node in sim.add_group("node", 1024, |_, all| Node { all, sum: 0 }).iter() {
            sim.send_at(0.0, node.hop(0, 0.0));
        }
        let before = ALLOCATIONS.load(Relaxed);
        let events = sim.run().until(1000.0).wait().unwrap().committed;
        let allocations = ALLOCATIONS.load(Relaxed) - before;
        println!("{allocations} allocations for {events} events under {config:?}");
        // Threads start, and buffers grow to their working size and again after a long rollback.
        assert!(events > 1_000_000 && allocations < events / 50);
    }
}
