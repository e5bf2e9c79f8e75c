//! Hands each segment of a run to the chosen engine.

use std::sync::Arc;

use crate::config::{Config, Engine, Protocol};
use crate::engine::cluster::{self, Ranks};
use crate::engine::drivers::Driver;
use crate::engine::hierarchy::{self, HierarchyStats};
use crate::engine::peers::{self, BlockingStats, Discipline};
use crate::engine::predict::Predictor;
use crate::engine::{
    EffectSink, Job, SegmentResult, World, audit, chaos, isolated, sequential, threads,
};
use crate::persist::TypeRegistry;

/// What the engines keep from one segment to the next.
pub(super) struct Engines {
    threads: threads::ThreadedEngine,
    /// How many events to run sequentially when speculation finds no room under a memory limit. It
    /// doubles for as long as speculation gets hardly any further.
    stride: u64,
    pub traffic: HierarchyStats,
    pub blocking: BlockingStats,
    pub predictor: Predictor,
}

impl Engines {
    pub fn new(config: &Config) -> Self {
        Self {
            threads: threads::ThreadedEngine::new(config.worker_count()),
            stride: 1,
            traffic: HierarchyStats::default(),
            blocking: BlockingStats::default(),
            predictor: Predictor::new(config.costs.0),
        }
    }

    /// Runs the engine that `config` names, until the runner is needed.
    pub fn run(
        &mut self,
        (config, cluster): (&Config, Option<(&Ranks, &Arc<TypeRegistry>)>),
        world: &mut World,
        job: &Job,
        sink: &mut dyn EffectSink,
    ) -> SegmentResult {
        let mut protocol = |world: &mut World, sink: &mut dyn EffectSink, driver: Driver| {
            let discipline = match config.protocol().expect("only the sequential engine has none") {
                Protocol::TimeWarp => unreachable!("it is not made of endpoints"),
                Protocol::NullMessage if config.has_blocking_table => Discipline::BlockingTable,
                Protocol::NullMessage => Discipline::NullMessages,
                Protocol::DeadlockRecovery => {
                    Discipline::Recovery { queue_limit: config.queue_limit }
                }
                Protocol::Hierarchical => {
                    let settings = (driver, config.checkpoints);
                    return hierarchy::run(world, job, sink, settings, &mut self.traffic);
                }
            };
            peers::run(world, job, sink, (driver, discipline), &mut self.blocking)
        };
        let events = world.counters().events;
        let result = match config.engine {
            Engine::Sequential if config.audit => audit::run(world, job, sink),
            Engine::Sequential if world.isolation.is_some() => isolated::run(world, job, sink),
            Engine::Sequential => sequential::run(world, job, sink),
            Engine::TimeWarp => threads::run(world, job, sink, &mut self.threads),
            Engine::Chaos => chaos::run(world, job, sink),
            Engine::HierarchicalChaos => protocol(world, sink, Driver::Seeded),
            Engine::Hierarchical | Engine::NullMessage | Engine::DeadlockRecovery => {
                protocol(world, sink, Driver::Threads)
            }
            Engine::Predict if config.protocol() == Some(Protocol::TimeWarp) => {
                self.predictor.run_time_warp(world, job, sink)
            }
            Engine::Predict => self.predictor.run(world, job, sink, |world, sink, machine| {
                protocol(world, sink, Driver::Simulated(machine))
            }),
            Engine::Mpi => {
                return cluster::run(world, job, sink, cluster.expect("the ranks have joined"));
            }
        };
        if !job.goes_on(world, &result) {
            // Interrupts may come faster than the engine can commit anything. One event then runs
            // sequentially, so that the model still advances.
            if job.is_interrupted() && world.counters().events == events {
                return result.then(sequential::run_across(
                    world,
                    job,
                    sink,
                    |_| false,
                    &mut Vec::new(),
                ));
            }
            return result;
        }
        // The engine has stopped early, for want of room under a memory limit. Running some events
        // sequentially gets past that point, or shows that nothing can. Chaos goes back to
        // speculating at once, since that is what it tests.
        debug_assert!(job.limit.is_some(), "the engine has stopped early for no reason");
        let is_chaos = matches!(config.engine, Engine::Chaos | Engine::HierarchicalChaos);
        let is_futile = !is_chaos && world.counters().events - events < 1024;
        self.stride = if is_futile { (2 * self.stride).min(1 << 16) } else { 1 };
        let wanted = |count| count < self.stride;
        result.then(sequential::run_across(world, job, sink, wanted, &mut Vec::new()))
    }
}
