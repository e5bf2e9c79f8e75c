//! Models drawn from a seed, and their comparison between engines.

mod history;
mod node;
mod process;

use std::time::Duration;

use twactor::prelude::*;
use twactor::rand::SeedableRng;
use twactor::rand::rngs::StdRng;
use twactor::{Cancellation, Costs, Optimism};

pub use self::history::History;
use crate::{chaos, hierarchical, hierarchical_chaos, sequential, threads};

/// What the comparisons have covered, so that a test can assert that they were not idle.
#[derive(Debug, Default)]
pub struct Coverage {
    pub rolled_back_on_threads: u64,
    pub rolled_back_in_chaos: u64,
    pub rolled_back_in_prediction: u64,
    pub cancelbacks: u64,
    pub migrations: u64,
    pub null_data: u64,
    pub crossings: u64,
    pub farthest_rollback: usize,
    pub null_messages: u64,
    pub deadlocks: u64,
    /// How often each of [`Self::PHRASES`] came up.
    pub phrases: [usize; 6],
}

impl Coverage {
    pub const PHRASES: [&str; 6] =
        ["failed at", "Stopped", "interrupted", "retires", "timed out", "over the limit"];

    /// Runs the model of `seed` on every engine, and asserts that all give the sequential history.
    pub fn compare(&mut self, seed: u64) {
        let rng = &mut StdRng::seed_from_u64(!seed);
        let peak =
            History::of(seed, sequential(), None).report.map_or(0, |report| report.peak_items);
        let limit =
            rng.random_bool(0.4).then(|| (peak + rng.random_range(0..60)).saturating_sub(12));
        let oracle = History::of(seed, sequential(), limit);
        for (count, phrase) in self.phrases.iter_mut().zip(Self::PHRASES) {
            *count += oracle.text.matches(phrase).count();
        }
        let run = |config: Config| {
            let history = History::of(seed, config.clone(), limit);
            history.assert_equals(&oracle, &format!("model {seed} under {config:?}, {limit:?}"));
            history.report
        };
        for (index, config) in [1, 2, 3, 8]
            .map(threads)
            .into_iter()
            .chain((0..3).map(|index| chaos(3 * seed + index)))
            .enumerate()
        {
            let Some(report) = run(with_any_policies(config, rng)) else { continue };
            *if index < 4 {
                &mut self.rolled_back_on_threads
            } else {
                &mut self.rolled_back_in_chaos
            } += report.rolled_back;
            self.migrations += report.migrations;
            self.cancelbacks += report.cancelbacks;
        }
        let schedules = (0..3)
            .map(|index| hierarchical_chaos(3 * seed + index).workers(2 + 2 * index as usize));
        for config in [1, 2, 5].map(hierarchical).into_iter().chain(schedules) {
            if let Some(traffic) =
                run(with_any_checkpoints(config, rng)).and_then(|report| report.hierarchy)
            {
                self.null_data += traffic.null_messages;
                self.crossings += traffic.crossings;
                self.farthest_rollback =
                    self.farthest_rollback.max(traffic.rollbacks_by_distance.len());
            }
        }
        for engine in [Engine::NullMessage, Engine::DeadlockRecovery] {
            for config in [any_blocking(rng).engine(engine), any_prediction(engine, rng)] {
                let Some(report) = run(config) else { continue };
                self.null_messages += report.null_messages;
                self.deadlocks += report.deadlocks;
            }
        }
        for engine in [Engine::TimeWarp, Engine::Hierarchical] {
            self.rolled_back_in_prediction +=
                run(any_prediction(engine, rng)).map_or(0, |report| report.rolled_back);
        }
    }
}

/// Any engine that runs in one process, with any settings.
pub fn any_engine(rng: &mut StdRng) -> Config {
    match rng.random_range(0..7) {
        0 => sequential(),
        1 => with_any_policies(threads(rng.random_range(1..4)), rng),
        2 => chaos(rng.random()),
        3 => with_any_checkpoints(hierarchical_chaos(rng.random()), rng),
        4 => any_blocking(rng).engine(Engine::NullMessage),
        5 => any_blocking(rng).engine(Engine::DeadlockRecovery),
        _ => any_prediction(Engine::TimeWarp, rng),
    }
}

fn any_blocking(rng: &mut StdRng) -> Config {
    let config = Config::new().workers(rng.random_range(1..5)).blocking_table(rng.random());
    if rng.random() { config.queue_limit(rng.random_range(1..4)) } else { config }
}

fn any_prediction(engine: Engine, rng: &mut StdRng) -> Config {
    let [event, latency, gvt] =
        [(); 3].map(|()| Duration::from_nanos(1 << rng.random_range(0..18)));
    let costs = Costs::new().latency(latency).gvt(gvt);
    let costs = if rng.random_bool(0.8) { costs.event(event) } else { costs };
    let config =
        any_blocking(rng).engine(Engine::Predict).predict(engine).workers(rng.random_range(1..10));
    with_any_speculation(config.costs(costs), rng)
}

fn with_any_checkpoints(config: Config, rng: &mut StdRng) -> Config {
    let config = config.rollback_checkpoints(rng.random_range(1..10));
    if rng.random() { config.rollback_interval(rng.random_range(0.1..4.0)) } else { config }
}

/// Draws the settings of Time Warp that must not change a history.
pub fn with_any_policies(mut config: Config, rng: &mut StdRng) -> Config {
    if rng.random_bool(0.3) {
        config = config.pinned(false);
    }
    if rng.random_bool(0.1) {
        config = config.memory_limit(1 << 30);
    }
    with_any_speculation(config, rng)
}

fn with_any_speculation(mut config: Config, rng: &mut StdRng) -> Config {
    if rng.random() {
        config = config.save_interval(rng.random_range(1..6));
    }
    if rng.random_bool(0.4) {
        config = config.cancellation(Cancellation::Lazy);
    }
    match rng.random_range(0..8) {
        0 => config.optimism(Optimism::Unlimited),
        1 => config.optimism(Optimism::Window(rng.random_range(0..3).into())),
        _ => config,
    }
}
