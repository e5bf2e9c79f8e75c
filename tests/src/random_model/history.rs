//! Builds and runs one random model.

use std::fmt::Write;
use std::path::Path;

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor::rand::SeedableRng;

use super::functions::Works;
use super::hoard::{self, Hoarder};
use super::market::Market;
use super::node::{Habits, Node};
use super::pauses::Pauses;
use super::process::Crowd;
use super::studies::Study;
use super::{Generator, PINNED, troops};
use crate::Transcript;

/// All that must not depend on the engine: output and `on_commit` actions, and after each of four runs
/// its result and every state. Under MPI only the first rank has it.
pub struct History {
    pub text: String,
    /// The latest.
    pub report: Option<Report>,
}

pub(super) struct Model {
    pub sim: Simulation,
    pub nodes: Group<Node>,
    crowd: Crowd,
    market: Market,
    hoarders: Option<Group<Hoarder>>,
    works: Option<Works>,
    study: Option<Study>,
    has_troops: bool,
}

impl Model {
    pub fn build(seed: u64, config: Config, limit: Option<u64>, transcript: &Transcript) -> Self {
        let config = limit.into_iter().fold(config, Config::item_limit);
        let (mut sim, mut rng) =
            (Simulation::new(config.seed(seed)), Generator::seed_from_u64(seed));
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
            if seed.is_multiple_of(3) {
                sim.place_by_links();
            }
        }
        let crowd = Crowd::add(&mut sim, &mut rng, nodes, habits.lookahead == 0.0);
        let market = Market::add(&mut sim, &mut rng, habits.lookahead == 0.0);
        let has_hoarders = seed >= PINNED && habits.lookahead == 0.0 && rng.random();
        let hoarders = has_hoarders.then(|| hoard::add(&mut sim, rng.random_range(1..6), &mut rng));
        let has_works = seed >= PINNED && habits.lookahead == 0.0 && rng.random_bool(0.6);
        let works = has_works.then(|| Works::add(&mut sim, &mut rng));
        let has_study = seed >= PINNED && habits.lookahead == 0.0 && rng.random_bool(0.6);
        let study = has_study.then(|| Study::add(&mut sim, &mut rng));
        let has_troops = seed >= PINNED && habits.lookahead == 0.0 && rng.random_bool(0.6);
        has_troops.then(|| troops::add(&mut sim, &mut rng));
        Self { sim, nodes, crowd, market, hoarders, works, study, has_troops }
    }

    pub fn summary(
        &mut self,
        &Report { outcome, time, committed, dropped_calls, digest, .. }: &Report,
    ) -> String {
        let mut summary = format!("{outcome:?} at {time} after {committed}: {digest:x}\n");
        if dropped_calls > 0 {
            writeln!(summary, "{dropped_calls} calls dropped").unwrap();
        }
        if self.sim.gather().unwrap() {
            self.nodes
                .iter()
                .for_each(|node| writeln!(summary, "{}", self.sim.get(node).summary()).unwrap());
            // Looking at a busy object makes it replay, which must change nothing.
            summary += &self.crowd.summary(&self.sim);
            summary += &self.market.summary(&self.sim);
            summary.extend(self.hoarders.map(|hoarders| hoard::summary(&self.sim, hoarders)));
            summary.extend(self.works.map(|works| works.summary(&self.sim)));
            summary.extend(self.has_troops.then(|| troops::summary(&self.sim)));
            if let Some(study) = self.study {
                summary += &study.summary(&self.sim);
                summary.extend(self.sim.waiting().iter().map(|waiter| format!("{waiter}\n")));
            }
        }
        summary
    }
}

impl History {
    pub fn of(seed: u64, config: Config, limit: Option<u64>) -> Self {
        Self::in_pieces(seed, || config.clone(), limit, Pauses::none(), None)
    }

    /// Each run goes on from the checkpoint of the one before, with the next of `configs`.
    pub fn relayed(seed: u64, configs: impl FnMut() -> Config, file: &Path) -> Self {
        Self::in_pieces(seed, configs, None, Pauses::none(), Some(file))
    }

    /// With a `file`, each piece goes on from a checkpoint, with the next of `configs`.
    pub fn in_pieces(
        seed: u64,
        mut configs: impl FnMut() -> Config,
        mut limit: Option<u64>,
        mut pauses: Pauses,
        file: Option<&Path>,
    ) -> Self {
        let transcript = Transcript::default();
        let mut rng = Generator::seed_from_u64(seed << 32 | 1);
        let (mut model, mut latest) = (Model::build(seed, configs(), limit, &transcript), None);
        for _ in 0..4 {
            let end = model.sim.now() + f64::from(rng.random_range(0..16));
            let result = loop {
                let Some(result) = pauses.run(&mut model.sim, end, file, &transcript) else {
                    continue;
                };
                let error = result.as_ref().err().map(twactor::Error::kind);
                if error == Some(ErrorKind::Limit) {
                    model.sim.set_item_limit(*limit.insert(limit.unwrap() * 2 + 50));
                }
                if let Some(file) = file.filter(|_| matches!(error, None | Some(ErrorKind::Limit)))
                {
                    model = Model::build(seed, configs(), limit, &transcript);
                    model.sim.resume(file).unwrap();
                }
                if !matches!(result, Ok(Report { outcome: Outcome::Interrupted, .. })) {
                    break result;
                }
            };
            match result {
                Ok(report) => {
                    let has_fit = limit.is_none_or(|limit| report.peak_items <= limit);
                    assert!(has_fit, "model {seed} passed its limit");
                    transcript.push(&model.summary(&report));
                    latest = Some(report);
                }
                Err(error) => transcript.push(&format!("{error}\n")),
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
