//! Hands a leg of a run to the chosen engine, and keeps what that engine carries from leg to leg.

use std::sync::Arc;

use crate::engine::cluster::{self, Ranks};
use crate::engine::hierarchy::{self, HierarchyStats};
use crate::engine::network::Driver;
use crate::engine::peers::{self, Blocking, Discipline};
use crate::engine::predict::Predictor;
use crate::engine::{Ending, Job, Outlet, World, audit, chaos, sequential, threads};
use crate::model::persist::Catalogue;
use crate::simulation::config::{Config, Engine};

pub(super) struct Engines {
    steward: threads::Steward,
    /// How many events to run in order when speculation finds no room.
    stride: u64,
    pub traffic: HierarchyStats,
    pub blocking: Blocking,
    pub predictor: Predictor,
}

impl Engines {
    pub fn new(config: &Config) -> Self {
        Self {
            steward: threads::Steward::new(config.worker_count()),
            stride: 1,
            traffic: HierarchyStats::default(),
            blocking: Blocking::default(),
            predictor: Predictor::new(config.costs.0),
        }
    }

    pub fn run(
        &mut self,
        (config, cluster): (&Config, Option<(&Ranks, &Arc<Catalogue>)>),
        world: &mut World,
        job: &Job,
        outlet: &mut dyn Outlet,
    ) -> Ending {
        let mut protocol = |world: &mut World, outlet: &mut dyn Outlet, driver: Driver| {
            let discipline = match config.protocol() {
                Engine::NullMessage if config.has_blocking_table => Discipline::BlockingTable,
                Engine::NullMessage => Discipline::NullMessages,
                Engine::DeadlockRecovery => {
                    Discipline::Recovery { queue_limit: config.queue_limit }
                }
                Engine::TimeWarp => Discipline::Optimistic,
                _ => {
                    return hierarchy::run(
                        world,
                        job,
                        outlet,
                        (driver, config.checkpoints),
                        &mut self.traffic,
                    );
                }
            };
            peers::run(world, job, outlet, (driver, discipline), &mut self.blocking)
        };
        let events = world.tally().events;
        let ending = match config.engine {
            Engine::Sequential if config.audit => audit::run(world, job, outlet),
            Engine::Sequential => sequential::run(world, job, outlet),
            Engine::TimeWarp => threads::run(world, job, outlet, &mut self.steward),
            Engine::Chaos => chaos::run(world, job, outlet),
            Engine::HierarchicalChaos => protocol(world, outlet, Driver::Schedule),
            Engine::Hierarchical | Engine::NullMessage | Engine::DeadlockRecovery => {
                protocol(world, outlet, Driver::Threads)
            }
            Engine::Predict => self.predictor.run(world, job, outlet, protocol),
            Engine::Mpi => {
                return cluster::run(world, job, outlet, cluster.expect("the ranks have joined"));
            }
        };
        if !job.goes_on(world, &ending) {
            // Pauses that come faster than the engine can commit must not stall the model.
            if job.is_interrupted() && world.tally().events == events {
                return ending.then(sequential::run_across(
                    world,
                    job,
                    outlet,
                    |_| false,
                    &mut Vec::new(),
                ));
            }
            return ending;
        }
        // The engine has found no room. This gets past the place or shows that nothing can.
        // Chaos goes on trying, since that is what it tests.
        let is_chaos = matches!(config.engine, Engine::Chaos | Engine::HierarchicalChaos);
        let is_futile = !is_chaos && world.tally().events - events < 1024;
        self.stride = if is_futile { (2 * self.stride).min(1 << 16) } else { 1 };
        let wanted = |count| count < self.stride;
        ending.then(sequential::run_across(world, job, outlet, wanted, &mut Vec::new()))
    }
}
