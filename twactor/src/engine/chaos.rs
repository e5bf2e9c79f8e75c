//! The real kernels on one thread, under a seeded schedule that is as unkind as it can be.
//!
//! Workers run far apart, each piece of mail is delayed by itself, and the kernels' policies keep
//! changing, as does the placement. No clock is read, so a seed repeats its run exactly.

use std::num::NonZeroU8;
use std::ops::ControlFlow;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::job::{EffectSink, Job, SegmentResult};
use super::kernels::{self, Kernels, Undelivered};
use super::world::World;
use crate::order::Position;
use crate::timewarp::{Batch, Step};

/// The turns for which a mood lasts.
const PHASE_TURNS: usize = 64;

/// The chance, after each spell, that the kernels come to rest and some objects move.
const MIGRATION_CHANCE: f64 = 0.15;

pub(crate) fn run(world: &mut World, job: &Job, sink: &mut dyn EffectSink) -> SegmentResult {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(job.schedule_seed);
    let mut result = SegmentResult::default();
    loop {
        let mut migrates = false;
        result = result.then(kernels::speculate(world, job, sink, |kernels, sink| {
            let busy = (0..kernels.len()).filter(|&worker| kernels[worker].objects() > 0).collect();
            let mut chaos =
                Chaos { kernels, busy, rng: &mut rng, in_flight: Vec::new(), peak_items: 0 };
            while !migrates
                && !job.rules.is_over(&chaos.commit(sink))
                && chaos.phase(job, sink).is_continue()
            {
                migrates = !job.is_pinned && chaos.rng.random_bool(MIGRATION_CHANCE);
            }
            let mail =
                chaos.in_flight.into_iter().map(|piece| (piece.worker, piece.batch)).collect();
            Undelivered { mail, effects: Vec::new(), peak_items: chaos.peak_items }
        }));
        if !(migrates && job.goes_on(world, &result)) {
            return result;
        }
        let (objects, workers) = (world.objects(), world.workers() as u32);
        let moves = (0..=objects.len().min(64) / 4)
            .map(|_| (rng.random_range(objects.clone()), rng.random_range(0..workers)));
        world.relocate(moves);
    }
}

/// One message, antimessage or receipt on its way.
struct InTransit {
    worker: usize,
    /// GVT must not pass this before the parcel arrives.
    minimum_in_transit: Position,
    batch: Batch,
}

struct Chaos<'a, 'run> {
    kernels: &'a mut Kernels<'run>,
    /// The workers that have objects.
    busy: Vec<usize>,
    rng: &'a mut Xoshiro256PlusPlus,
    in_flight: Vec<InTransit>,
    peak_items: usize,
}

impl Chaos<'_, '_> {
    /// Runs some turns in one mood. Breaks when the kernels must come to rest.
    fn phase(&mut self, job: &Job, sink: &mut dyn EffectSink) -> ControlFlow<()> {
        for kernel in self.kernels.iter_mut() {
            let speculation_budget = 4 << self.rng.random_range(0..8);
            kernel.policy.speculation_budget =
                if job.window.is_some() { usize::MAX } else { speculation_budget };
            let interval = NonZeroU8::new(self.rng.random_range(0..6)).unwrap_or(NonZeroU8::MIN);
            kernel.policy.save_interval = job.save_interval.or(Some(interval));
        }
        let longest_burst = 1 << self.rng.random_range(1..7);
        let promptness = self.rng.random_range(0.1..1.0);
        let commit_chance = self.rng.random_range(0.05..0.5);
        for _ in 0..PHASE_TURNS {
            let worker = self.busy[self.rng.random_range(0..self.busy.len())];
            let burst = self.rng.random_range(1..=longest_burst);
            let (kernel, status) = (&mut self.kernels[worker], &job.statuses[worker]);
            let stall = (0..burst)
                .map(|_| kernel.step(|header| status.show(header)))
                .find(|&step| step != Step::Ran);
            status.end_batch(kernel);
            if stall == Some(Step::OutOfMemory) {
                return ControlFlow::Break(());
            }
            if stall.is_some() || self.rng.random_bool(promptness) {
                self.post(worker);
            }
            self.deliver_some(if stall == Some(Step::AwaitsCancelback) {
                0.9
            } else {
                promptness / 2.0
            });
            if self.rng.random_bool(commit_chance)
                && (job.rules.is_over(&self.commit(sink)) || job.is_interrupted())
            {
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(())
    }

    fn post(&mut self, sender: usize) {
        let mut pieces = Vec::new();
        let minimum_in_transit = self.kernels[sender].flush(|worker, batch| {
            pieces.extend(std::iter::from_fn(|| Some((worker, batch.pop()?))))
        });
        self.in_flight.extend(pieces.into_iter().map(|(worker, batch)| InTransit {
            worker,
            minimum_in_transit,
            batch,
        }));
    }

    fn deliver_some(&mut self, chance: f64) {
        for index in (0..self.in_flight.len()).rev() {
            if self.rng.random_bool(chance) {
                let mut piece = self.in_flight.swap_remove(index);
                self.kernels[piece.worker].receive(&mut piece.batch);
            }
        }
    }

    /// Computes GVT, commits up to it, and gives it.
    fn commit(&mut self, sink: &mut dyn EffectSink) -> Position {
        let in_flight = self.in_flight.iter().map(|piece| piece.minimum_in_transit);
        let local_minima = self.kernels.iter_mut().map(|kernel| kernel.local_minimum());
        let gvt = local_minima.chain(in_flight).min().unwrap_or(Position::NEVER);
        let (mut effects, mut items) = (Vec::new(), 0);
        for kernel in self.kernels.iter_mut() {
            kernel.commit(gvt);
            effects.append(&mut kernel.take_committed());
            items += kernel.take_peak_items();
        }
        self.peak_items = self.peak_items.max(items);
        sink.deliver_all(effects);
        gvt
    }
}
