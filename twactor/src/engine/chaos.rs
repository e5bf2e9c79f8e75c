//! The chaos engine: Time Warp under a seeded schedule that is as unkind as it can be.
//!
//! Workers run far apart, each piece of mail is delayed by itself, and the kernels' policies keep
//! changing, as does the placement. No clock is read, so a seed repeats its run exactly.

use std::num::NonZeroU8;
use std::ops::ControlFlow;

use rand::{RngExt, SeedableRng};

use super::drivers::seeded::{self, Adversary, ScheduleRng};
use super::drivers::{Endpoint, InTransit, Leftovers};
use super::job::{Job, SegmentResult};
use super::kernels::{self, Undelivered};
use super::processor::Processor;
use super::sink::EffectSink;
use super::world::World;
use crate::order::Position;
use crate::timewarp::{Batch, Kernel, Policy};

/// The chance, after each phase of the schedule, that the kernels quiesce and some objects move.
const MIGRATION_CHANCE: f64 = 0.15;

pub(crate) fn run(world: &mut World, job: &Job, sink: &mut dyn EffectSink) -> SegmentResult {
    let mut rng = ScheduleRng::seed_from_u64(job.schedule_seed);
    let mut result = SegmentResult::default();
    loop {
        let mut chaos = Chaos { job, commit_chance: None, migrates: false, peak_items: 0 };
        result =
            result.then(kernels::speculate(world, (job, job.policy), sink, |kernels, _, sink| {
                let mut workers: Vec<_> = kernels.iter_mut().map(|kernel| Worker(kernel)).collect();
                let Leftovers { effects, packets } =
                    seeded::drive(&mut workers, (&mut chaos, &mut rng), job, sink);
                let mail =
                    packets.into_iter().map(|piece| (piece.to, piece.packet.batch)).collect();
                Undelivered { mail, effects, peak_items: chaos.peak_items }
            }));
        if !(chaos.migrates && job.goes_on(world, &result)) {
            return result;
        }
        let (objects, workers) = (world.objects(), world.workers() as u32);
        let moves = (0..=objects.len().min(64) / 4)
            .map(|_| (rng.random_range(objects.clone()), rng.random_range(0..workers)));
        world.relocate(moves);
    }
}

/// A kernel whose mail travels piece by piece.
struct Worker<'a, 'run>(&'a mut Kernel<'run>);

/// A batch of one message, antimessage or notice.
struct Piece {
    batch: Batch,
    /// GVT must not pass this before the piece arrives.
    minimum_in_transit: Position,
}

impl<'run> Processor<'run> for Worker<'_, 'run> {
    fn kernel(&mut self) -> &mut Kernel<'run> {
        self.0
    }
}

impl<'run> Endpoint<'run> for Worker<'_, 'run> {
    type Packet = Piece;

    fn receive(&mut self, _from: usize, mut piece: Piece) {
        self.0.receive(&mut piece.batch);
    }

    fn send(&mut self, mut carry: impl FnMut(usize, Piece)) {
        let mut pieces = Vec::new();
        let minimum_in_transit = self
            .0
            .flush(|to, batch| pieces.extend(std::iter::from_fn(|| Some((to, batch.pop()?)))));
        pieces.into_iter().for_each(|(to, batch)| carry(to, Piece { batch, minimum_in_transit }));
    }
}

/// Changes the policies, and computes GVT, which is easy for one who sees everything.
struct Chaos<'a, 'job> {
    job: &'a Job<'job>,
    /// The chance of a commit after each turn of this phase. There is none before the first phase.
    commit_chance: Option<f64>,
    /// The segment ends in order to move objects.
    migrates: bool,
    peak_items: usize,
}

impl Chaos<'_, '_> {
    /// Computes GVT, commits up to it, and gives it.
    fn commit(&mut self, workers: &mut [Worker], in_transit: &[InTransit<Piece>]) -> Position {
        let in_transit = in_transit.iter().map(|piece| piece.packet.minimum_in_transit);
        let local_minima = workers.iter_mut().map(|worker| worker.0.local_minimum());
        let gvt = local_minima.chain(in_transit).min().unwrap_or(Position::NEVER);
        let mut items = 0;
        for Worker(kernel) in workers {
            kernel.commit(gvt);
            items += kernel.take_peak_items();
        }
        self.peak_items = self.peak_items.max(items);
        gvt
    }
}

impl<'a, 'run> Adversary<'run, Worker<'a, 'run>> for Chaos<'_, '_> {
    const REORDERS: bool = true;

    fn takes_turns(worker: &mut Worker) -> bool {
        worker.0.objects() > 0
    }

    fn begin_phase(
        &mut self,
        workers: &mut [Worker],
        in_transit: &[InTransit<Piece>],
        rng: &mut ScheduleRng,
    ) -> ControlFlow<()> {
        let is_first = self.commit_chance.replace(rng.random_range(0.05..0.5)).is_none();
        self.migrates = !is_first && !self.job.is_pinned && rng.random_bool(MIGRATION_CHANCE);
        if self.migrates || self.job.rules.is_over(&self.commit(workers, in_transit)) {
            return ControlFlow::Break(());
        }
        for Worker(kernel) in workers {
            let interval = NonZeroU8::new(rng.random_range(0..6)).unwrap_or(NonZeroU8::MIN);
            let save_interval = self.job.policy.save_interval.or(Some(interval));
            kernel.set_policy(Policy { save_interval, ..self.job.policy });
            kernel.throttle(4 << rng.random_range(0..8));
        }
        ControlFlow::Continue(())
    }

    fn after_turn(
        &mut self,
        workers: &mut [Worker],
        in_transit: &[InTransit<Piece>],
        rng: &mut ScheduleRng,
    ) {
        if self.commit_chance.is_some_and(|chance| rng.random_bool(chance)) {
            self.commit(workers, in_transit);
        }
    }
}
