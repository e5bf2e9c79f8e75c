//! Builds and runs one random model.

use std::fmt::Write;
use std::path::Path;

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor::rand::SeedableRng;
use twactor::rand::rngs::StdRng;

use super::node::{Habits, Node};
use super::process::Crowd;
use crate::Transcript;

/// All that must not depend on the engine: output and `on_commit` actions, and after each of four runs
/// its result and every state. Under MPI only the first rank has it.
pub struct History {
    pub text: String,
    /// The latest.
    pub report: Option<Report>,
}

struct Model {
    sim: Simulation,
    nodes: Group<Node>,
    crowd: Crowd,
}

impl Model {
    fn build(seed: u64, config: Config, transcript: &Transcript) -> Self {
        let (mut sim, mut rng) = (Simulation::new(config.seed(seed)), StdRng::seed_from_u64(seed));
        sim.set_stdout(transcript.clone());
        let (habits, count) = (Habits::draw(&mut rng), rng.random_range(1..=12));
        let nodes =
            sim.add_group("node", count, |_, nodes| Node::new(nodes, habits, transcript.clone()));
        for node in nodes.iter().filter(|_| seed.is_multiple_of(2)) {
            sim.place(node, rng.random_range(0..8));
        }
        if habits.lookahead > 0.0 && rng.random() {
            sim.set_lookahead(habits.lookahead);
        } else if habits.lookahead > 0.0 {
            nodes
                .iter()
                .for_each(|from| nodes.iter().for_each(|to| sim.link(from, to, habits.lookahead)));
        }
        let crowd = Crowd::add(&mut sim, &mut rng, nodes, habits.lookahead == 0.0);
        Self { sim, nodes, crowd }
    }

    fn summary(&mut self, &Report { outcome, time, committed, digest, .. }: &Report) -> String {
        let mut summary = format!("{outcome:?} at {time} after {committed}: {digest:x}\n");
        if self.sim.gather().unwrap() {
            self.nodes
                .iter()
                .for_each(|node| writeln!(summary, "{}", self.sim.get(node).summary()).unwrap());
            // Looking at a busy object makes it replay, which must change nothing.
            summary += &self.crowd.summary(&self.sim);
        }
        summary
    }
}

impl History {
    pub fn of(seed: u64, config: Config, limit: Option<u64>) -> Self {
        Self::run(seed, &mut || config.clone(), limit, None)
    }

    /// Each run goes on from the checkpoint of the one before, with the next of `configs`.
    pub fn relayed(seed: u64, mut configs: impl FnMut() -> Config, file: &Path) -> Self {
        Self::run(seed, &mut configs, None, Some(file))
    }

    fn run(
        seed: u64,
        configs: &mut dyn FnMut() -> Config,
        mut limit: Option<u64>,
        file: Option<&Path>,
    ) -> Self {
        let (transcript, mut rng) = (Transcript::default(), StdRng::seed_from_u64(seed << 32 | 1));
        let mut model =
            Model::build(seed, limit.into_iter().fold(configs(), Config::item_limit), &transcript);
        let mut latest = None;
        for _ in 0..4 {
            let end = model.sim.now() + f64::from(rng.random_range(0..16));
            match file.into_iter().fold(model.sim.run().until(end), twactor::Run::checkpoint).wait()
            {
                Ok(report) => {
                    assert!(
                        limit.is_none_or(|limit| report.peak_items <= limit),
                        "model {seed} passed its limit"
                    );
                    if let Some(file) = file {
                        model = Model::build(seed, configs(), &transcript);
                        model.sim.resume(file).unwrap();
                    }
                    transcript.push(&model.summary(&report));
                    latest = Some(report);
                }
                Err(error) => {
                    transcript.push(&format!("{error}\n"));
                    if error.kind() == ErrorKind::Limit {
                        model.sim.set_item_limit(*limit.insert(limit.unwrap() * 2 + 50));
                    }
                }
            }
            let node = model.nodes.at(rng.random_range(0..model.nodes.len()));
            model.sim.send_at(
                model.sim.now() + f64::from(rng.random_range(0..2)),
                node.small(rng.random()),
            );
        }
        Self { text: transcript.text(), report: latest }
    }

    /// Actions write through a handle that does not survive serialisation.
    pub fn without_actions(self) -> Self {
        Self {
            text: self
                .text
                .split_inclusive('\n')
                .filter(|line| !line.starts_with("action"))
                .collect(),
            ..self
        }
    }

    #[track_caller]
    pub fn assert_equals(&self, oracle: &Self, what: &str) {
        let first_difference =
            self.text.lines().zip(oracle.text.lines()).enumerate().find(|(_, (a, b))| a != b);
        assert!(self.text == oracle.text, "{what} differs: {first_difference:#?}");
    }
}
