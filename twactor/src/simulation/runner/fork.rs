//! Copies a runner, and gives one a new seed.

use std::sync::Arc;

use super::Runner;
use crate::config::{Config, Engine};
use crate::error::Result;
use crate::order::{Stream, Time};
use crate::runtime::Salt;
use crate::simulation::control::Control;

impl Runner {
    /// A copy that goes on by itself under `config`. Real I/O that is under way finishes first.
    pub(in crate::simulation) fn fork(&mut self, config: Config) -> Result<Self> {
        self.require_whole("`fork`")?;
        if let Some(error) = self.failure.clone().or_else(|| self.refusal.clone()) {
            return Err(error);
        }
        self.guarded(|runner| {
            runner.finish_io(Control::is_abandoned)?;
            Ok(runner.copy(config, false).0)
        })
    }

    /// Gives a copy, and about its size in bytes. One that `is_repeat` is for running the past again.
    pub(super) fn copy(&mut self, mut config: Config, is_repeat: bool) -> (Self, usize) {
        (config.seed, config.resume) = (self.config.seed, None);
        let fork = Self::new(config, self.world.names.simulation);
        // The load balancer may have gathered all objects on one worker, and only it knows the way
        // back.
        let keeps_places = self.config.is_pinned || self.config.engine != Engine::TimeWarp;
        let (world, bytes) = self.world.fork(fork.config.worker_count(), keeps_places);
        let fork = Self {
            world,
            output: self.output.fork(is_repeat),
            now: self.now,
            first_seed: self.first_seed,
            outside_call: self.outside_call,
            outside_sends: self.outside_sends,
            vacancies: self.vacancies,
            functions: self.functions.clone(),
            next_deadlock_search: self.next_deadlock_search,
            registry: self.registry.clone(),
            origin: self.origin,
            stop: self.stop,
            peak_items: self.peak_items,
            totals: self.totals,
            wall_time: self.wall_time,
            ..fork
        };
        (fork, bytes)
    }

    pub(in crate::simulation) fn reseed(&mut self, seed: u64) {
        self.note_change();
        self.note_step(&seed);
        self.config.seed = seed;
        let (counters, now) = (self.totals.counters, self.now);
        // Or a model that is given its own seed again would repeat its first draws.
        let is_start = counters.events == 0 && now == Time::ZERO;
        let key = if is_start { seed } else { Stream::key_of_number(seed, now.bits()) };
        self.world.reseed(key);

        let (latest, depth) = counters.latest;
        let from = (now, if counters.events > 0 && latest == now { depth + 1 } else { 0 });
        let salts = &mut Arc::make_mut(&mut self.world.names).salts;
        salts.pop_if(|salt| salt.from == from);
        salts.push(Salt { from, value: Stream::key_of_text(key, "\0salt") });
        Salt::announce();
    }
}
