//! Models drawn from a seed, and their comparison between engines.

mod node;
mod process;

use std::fmt::Write;

use twactor::prelude::*;
use twactor::rand::SeedableRng;
use twactor::rand::rngs::StdRng;
use twactor::{Cancellation, ErrorKind, Optimism};

use self::node::{Habits, Node};
use self::process::Crowd;
use crate::{Transcript, chaos, hierarchical, hierarchical_chaos, sequential, threads};

/// What the comparisons have covered, so that a test can assert that they were not idle.
#[derive(Debug, Default)]
pub struct Coverage {
    pub rolled_back_on_threads: u64,
    pub rolled_back_in_chaos: u64,
    pub cancelbacks: u64,
    pub migrations: u64,
    pub null_messages: u64,
    pub crossings: u64,
    pub farthest_rollback: usize,
    /// How often each of [`Self::PHRASES`] came up.
    pub phrases: [usize; 6],
}

impl Coverage {
    pub const PHRASES: [&str; 6] =
        ["failed at", "Stopped", "interrupted", "retires", "timed out", "over the limit"];

    /// Runs the model of `seed` on every engine, and asserts that all give the sequential history.
    pub fn compare(&mut self, seed: u64) {
        let mut rng = StdRng::seed_from_u64(!seed);
        let peak = run(seed, sequential(), None).1.map_or(0, |report| report.peak_items);
        let limit =
            rng.random_bool(0.4).then(|| (peak + rng.random_range(0..60)).saturating_sub(12));
        let (oracle, _) = run(seed, sequential(), limit);
        for (count, phrase) in self.phrases.iter_mut().zip(Self::PHRASES) {
            *count += oracle.matches(phrase).count();
        }
        let configs = [1, 2, 3, 8]
            .map(threads)
            .into_iter()
            .chain((0..3).map(|index| chaos(3 * seed + index)));
        let trees = [1, 2, 5].map(hierarchical).into_iter().chain(
            (0..3)
                .map(|index| hierarchical_chaos(3 * seed + index).workers(2 + 2 * index as usize)),
        );
        for (index, config) in configs.chain(trees.filter(|_| limit.is_none())).enumerate() {
            let is_tree = index >= 7;
            let config = with_any_policies(config, is_tree, &mut rng);
            let (history, report) = run(seed, config.clone(), limit);
            let first_difference =
                history.lines().zip(oracle.lines()).enumerate().find(|(_, (a, b))| a != b);
            assert!(
                history == oracle,
                "model {seed} differs under {config:?}, {limit:?}: {first_difference:#?}"
            );
            let Some(report) = report else { continue };
            if let Some(traffic) = report.hierarchy {
                self.null_messages += traffic.null;
                self.crossings += traffic.crossings;
                self.farthest_rollback =
                    self.farthest_rollback.max(traffic.rollbacks_by_distance.len());
                continue;
            }
            *if index < 4 {
                &mut self.rolled_back_on_threads
            } else {
                &mut self.rolled_back_in_chaos
            } += report.rolled_back;
            self.migrations += report.migrations;
            self.cancelbacks += report.cancelbacks;
        }
    }
}

/// Draws the settings that must not change a history.
fn with_any_policies(mut config: Config, is_tree: bool, rng: &mut StdRng) -> Config {
    if is_tree {
        let config = config.rollback_checkpoints(rng.random_range(1..10));
        return if rng.random() {
            config.rollback_interval(rng.random_range(0.1..4.0))
        } else {
            config
        };
    }
    if rng.random_bool(0.3) {
        config = config.pinned(false);
    }
    if rng.random() {
        config = config.save_interval(rng.random_range(1..6));
    }
    if rng.random_bool(0.4) {
        config = config.cancellation(Cancellation::Lazy);
    }
    if rng.random_bool(0.1) {
        config = config.memory_limit(1 << 30);
    }
    match rng.random_range(0..8) {
        0 => config.optimism(Optimism::Unlimited),
        1 => config.optimism(Optimism::Window(rng.random_range(0..3).into())),
        _ => config,
    }
}

/// Gives all that must not depend on the engine: output and `on_commit` actions, and after each run
/// its result and every state. Also gives the latest report.
fn run(seed: u64, config: Config, mut limit: Option<u64>) -> (String, Option<Report>) {
    let mut rng = StdRng::seed_from_u64(seed);
    let (mut sim, transcript) =
        Transcript::of(limit.into_iter().fold(config.seed(seed), Config::item_limit));
    let habits = Habits::draw(&mut rng);
    let count = rng.random_range(1..=12);
    let nodes =
        sim.add_group("node", count, |_, nodes| Node::new(nodes, habits, transcript.clone()));
    for node in nodes.iter().filter(|_| seed.is_multiple_of(2)) {
        sim.place(node, rng.random_range(0..8));
    }
    let (crowd, mut latest) = (Crowd::add(&mut sim, &mut rng, nodes), None);
    for _ in 0..4 {
        let end = sim.now() + f64::from(rng.random_range(0..16));
        let mut summary = String::new();
        match sim.run().until(end).wait() {
            Ok(report) => {
                let Report { outcome, time, committed, digest, peak_items, .. } = report;
                assert!(
                    limit.is_none_or(|limit| peak_items <= limit),
                    "model {seed} passed its limit"
                );
                writeln!(summary, "{outcome:?} at {time} after {committed}: {digest:x}").unwrap();
                nodes
                    .iter()
                    .for_each(|node| writeln!(summary, "{}", sim.get(node).summary()).unwrap());
                // Looking at a busy object makes it replay, which must change nothing.
                summary += &crowd.summary(&sim);
                latest = Some(report);
            }
            Err(error) => {
                summary = format!("{error}\n");
                if error.kind() == ErrorKind::Limit {
                    sim.set_item_limit(*limit.insert(limit.unwrap() * 2 + 50));
                }
            }
        }
        transcript.push(&summary);
        let node = nodes.at(rng.random_range(0..count));
        sim.send_at(sim.now() + f64::from(rng.random_range(0..2)), node.small(rng.random()));
    }
    (transcript.text(), latest)
}
