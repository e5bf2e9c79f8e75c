//! Models drawn from a seed, and their comparison between engines.
//!
//! The histories of the seeds below [`PINNED`] are stored, so those models must stay as they are.
//! Give a new feature to the other seeds only.

mod dice;
mod functions;
mod guests;
mod history;
mod hoard;
mod market;
mod node;
mod pauses;
mod process;
mod studies;
pub mod travel;
mod troops;
mod watchdog;

use std::path::Path;
use std::time::{Duration, Instant};

use twactor::prelude::*;
use twactor::rand::SeedableRng;
use twactor::{Cancellation, Costs, Optimism};

pub use self::history::History;
use self::pauses::Pauses;
use self::watchdog::watching;
use crate::{chaos, hierarchical, hierarchical_chaos, sequential, threads};

pub const PINNED: u64 = 400;

/// Unlike `StdRng`, it gives the same numbers in every version of `rand`.
type Generator = twactor::rand::rngs::Xoshiro256PlusPlus;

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
    pub phrases: [usize; 27],
    /// The history that took longest.
    pub slowest: (Duration, String),
}

impl Coverage {
    pub const PHRASES: [&str; 27] = [
        "failed at",
        "Stopped",
        "interrupted",
        "retires",
        "timed out",
        "over the limit",
        "an ant",
        "a bee",
        "a cat",
        "a hoard",
        "catches an interrupt",
        "loses a child",
        "nudges the departed",
        "has 0 passes left",
        "closes its diary",
        "founder",
        "temp ",
        "has both",
        "by: None",
        "by: Some",
        "an item from `rack`",
        "the firing of",
        "runner falls",
        "mule falls",
        "the dead give no answer",
        "an answer is called off",
        "calls dropped",
    ];

    /// What both have covered.
    pub fn with(self, other: Self) -> Self {
        Self {
            rolled_back_on_threads: self.rolled_back_on_threads + other.rolled_back_on_threads,
            rolled_back_in_chaos: self.rolled_back_in_chaos + other.rolled_back_in_chaos,
            rolled_back_in_prediction: self.rolled_back_in_prediction
                + other.rolled_back_in_prediction,
            cancelbacks: self.cancelbacks + other.cancelbacks,
            migrations: self.migrations + other.migrations,
            null_data: self.null_data + other.null_data,
            crossings: self.crossings + other.crossings,
            farthest_rollback: self.farthest_rollback.max(other.farthest_rollback),
            null_messages: self.null_messages + other.null_messages,
            deadlocks: self.deadlocks + other.deadlocks,
            phrases: std::array::from_fn(|index| self.phrases[index] + other.phrases[index]),
            slowest: self.slowest.max(other.slowest),
        }
    }

    /// Runs the model of `seed` on every engine, and asserts that all give the sequential history.
    pub fn compare(&mut self, seed: u64) {
        let rng = &mut Generator::seed_from_u64(!seed);
        let limit = any_limit(seed, rng);
        let oracle = History::of(seed, sequential(), limit);
        for (count, phrase) in self.phrases.iter_mut().zip(Self::PHRASES) {
            *count += oracle.text.matches(phrase).count();
        }
        let (slowest, mut breaks) = (&mut self.slowest, Generator::seed_from_u64(rng.random()));
        let mut run = |config: Config| {
            let pauses = breaks.random_bool(0.3).then(|| breaks.random());
            let what = format!("model {seed} under {config:?}, limit {limit:?}, pauses {pauses:?}");
            let (pauses, started) = (pauses.map_or_else(Pauses::none, Pauses::new), Instant::now());
            let history = watching(&what, || {
                History::in_pieces(seed, || config.clone(), limit, pauses, None)
            });
            history.assert_equals(&oracle, &what);
            *slowest = std::mem::take(slowest).max((started.elapsed(), what));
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

/// Runs the model of `seed` in pieces, each from a checkpoint in `file` and on an engine of its own,
/// and asserts that they add up to the sequential history.
pub fn compare_relay(seed: u64, file: &Path) {
    let rng = &mut Generator::seed_from_u64(seed);
    let (limit, pauses) = (any_limit(seed, rng), Pauses::new(rng.random()));
    let what = format!("the relay of model {seed}");
    let relayed =
        watching(&what, || History::in_pieces(seed, || any_engine(rng), limit, pauses, Some(file)));
    let oracle = History::of(seed, sequential(), limit).without_actions();
    relayed.without_actions().assert_equals(&oracle, &what);
}

/// None, or one near what the model needs.
fn any_limit(seed: u64, rng: &mut impl Rng) -> Option<u64> {
    let peak =
        || History::of(seed, sequential(), None).report.map_or(0, |report| report.peak_items);
    rng.random_bool(0.4).then(|| (peak() + rng.random_range(0..60)).saturating_sub(12))
}

/// Any engine that runs in one process, with any settings.
pub fn any_engine(rng: &mut impl Rng) -> Config {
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

fn any_blocking(rng: &mut impl Rng) -> Config {
    let config = Config::new().workers(rng.random_range(1..5)).blocking_table(rng.random());
    if rng.random() { config.queue_limit(rng.random_range(1..4)) } else { config }
}

fn any_prediction(engine: Engine, rng: &mut impl Rng) -> Config {
    let [event, latency, gvt] =
        [(); 3].map(|()| Duration::from_nanos(1 << rng.random_range(0..18)));
    let costs = Costs::new().latency(latency).gvt(gvt);
    let costs = if rng.random_bool(0.8) { costs.event(event) } else { costs };
    let config =
        any_blocking(rng).engine(Engine::Predict).predict(engine).workers(rng.random_range(1..10));
    with_any_speculation(config.costs(costs), rng)
}

fn with_any_checkpoints(config: Config, rng: &mut impl Rng) -> Config {
    let config = config.rollback_checkpoints(rng.random_range(1..10));
    if rng.random() { config.rollback_interval(rng.random_range(0.1..4.0)) } else { config }
}

/// Draws the settings of Time Warp that must not change a history.
pub fn with_any_policies(mut config: Config, rng: &mut impl Rng) -> Config {
    if rng.random_bool(0.3) {
        config = config.pinned(false);
    }
    if rng.random_bool(0.1) {
        config = config.memory_limit(1 << 30);
    }
    with_any_speculation(config, rng)
}

fn with_any_speculation(mut config: Config, rng: &mut impl Rng) -> Config {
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
