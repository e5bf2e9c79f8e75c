//! The rows with fewer free cores than workers.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{hint, thread};

use twactor::prelude::*;

use crate::rows::{Rows, Side};
use crate::workloads::{Job, STANDARD, TIGHT, Workload, rate, sequential, workers};

/// Times a job while so many other threads spin.
fn beside(spinners: usize, job: Job) -> Side {
    Box::new(move || {
        let is_over = &AtomicBool::new(false);
        thread::scope(|scope| {
            for _ in 0..spinners {
                scope.spawn(|| {
                    while !is_over.load(Relaxed) {
                        hint::spin_loop();
                    }
                });
            }
            let rate = rate(&job);
            is_over.store(true, Relaxed);
            rate
        })
    })
}

impl Rows {
    pub fn busy(&mut self) {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let configs = [
            ("2 workers", workers(2)),
            ("2 pinned", workers(2).pinned(true)),
            ("8 pinned", workers(8).pinned(true)),
            ("2 hierarchical", workers(2).engine(Engine::Hierarchical)),
            ("8 hierarchical", workers(8).engine(Engine::Hierarchical)),
        ];
        let short = Workload { end: TIGHT.end / 10.0, ..TIGHT };
        for (model, workload, count) in [("tight", short, 5), ("standard", STANDARD, 3)] {
            for (state, spinners) in [("idle", 0), ("all cores taken", cores)] {
                for (name, config) in &configs[..count] {
                    let sides = [sequential(), config.clone()]
                        .map(|own| beside(spinners, workload.on(own)));
                    self.add_sides(
                        &format!("busy: {model}, {state}"),
                        &format!("sequential / {name}"),
                        sides,
                    );
                }
            }
        }
    }
}
