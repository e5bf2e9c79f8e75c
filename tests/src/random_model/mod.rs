//! Models drawn from a seed, and their comparison between engines.

mod node;
mod process;

use std::fmt::Write;

use twactor::prelude::*;
use twactor::rand::SeedableRng;
use twactor::rand::rngs::StdRng;

use self::node::{Habits, Node};
use self::process::Crowd;
use crate::{Transcript, chaos, sequential, threads};

/// All that must not depend on the engine.
#[derive(Debug, PartialEq)]
struct History {
    /// Output and `on_commit` actions, and after each run its report and every state.
    transcript: String,
    failed: bool,
    stops: u64,
}

/// What the comparisons have covered, so that a test can assert that they were not idle.
#[derive(Debug, Default)]
pub struct Coverage {
    pub rolled_back_on_threads: u64,
    pub rolled_back_in_chaos: u64,
    pub failures: u64,
    pub stops: u64,
    pub interrupts: usize,
    pub retirements: usize,
    pub timeouts: usize,
}

impl Coverage {
    /// Runs the model of `seed` on every engine, and asserts that all give the sequential history.
    pub fn compare(&mut self, seed: u64) {
        let (oracle, _) = run(seed, sequential());
        self.failures += u64::from(oracle.failed);
        self.stops += oracle.stops;
        self.interrupts += oracle.transcript.matches("interrupted").count();
        self.retirements += oracle.transcript.matches("retires").count();
        self.timeouts += oracle.transcript.matches("timed out").count();
        let agree = |config: Config| {
            let (history, rolled_back) = run(seed, config.clone());
            let lines = history.transcript.lines().zip(oracle.transcript.lines());
            let first_difference = lines.enumerate().find(|(_, (a, b))| a != b);
            assert!(
                history == oracle,
                "model {seed} differs under {config:?}: {first_difference:#?}"
            );
            rolled_back
        };
        for workers in [1, 2, 3, 8] {
            self.rolled_back_on_threads +=
                agree(threads(workers).save_interval(1 + (seed as u32 + workers as u32) % 4));
        }
        for schedule in 0..3 {
            self.rolled_back_in_chaos += agree(chaos(3 * seed + schedule));
        }
    }
}

fn run(seed: u64, config: Config) -> (History, u64) {
    let mut rng = StdRng::seed_from_u64(seed);
    let (mut sim, transcript) = Transcript::of(config.seed(seed));
    let habits = Habits::draw(&mut rng);
    let count = rng.random_range(1..=12);
    let nodes =
        sim.add_group("node", count, |_, nodes| Node::new(nodes, habits, transcript.clone()));
    for node in nodes.iter().filter(|_| seed.is_multiple_of(2)) {
        sim.place(node, rng.random_range(0..8));
    }
    let crowd = Crowd::add(&mut sim, &mut rng, nodes);
    let (mut stops, mut rolled_back, mut failed) = (0, 0, false);
    for _ in 0..4 {
        let end = sim.now() + f64::from(rng.random_range(0..16));
        let mut summary = String::new();
        match sim.run().until(end).wait() {
            Ok(report) => {
                let Report { outcome, time, committed, digest, .. } = report;
                writeln!(summary, "{outcome:?} at {time} after {committed}: {digest:x}").unwrap();
                nodes
                    .iter()
                    .for_each(|node| writeln!(summary, "{}", sim.get(node).summary()).unwrap());
                // Looking at a busy object makes it replay, which must change nothing.
                summary += &crowd.summary(&sim);
                stops += u64::from(outcome == Outcome::Stopped);
                rolled_back = report.rolled_back;
            }
            Err(error) => (summary, failed) = (format!("{error}\n"), true),
        }
        transcript.push(&summary);
        let node = nodes.at(rng.random_range(0..count));
        sim.send_at(sim.now() + f64::from(rng.random_range(0..2)), node.small(rng.random()));
    }
    (History { transcript: transcript.text(), failed, stops }, rolled_back)
}
