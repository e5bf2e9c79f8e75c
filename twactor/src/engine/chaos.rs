//! The real kernels on one thread, under a seeded schedule that is as unkind as it can be.
//!
//! Workers run far apart, each piece of mail is delayed by itself, and the kernels' policies keep
//! changing, as does the placement. No clock is read, so a seed repeats its run exactly.

use std::num::NonZeroU8;
use std::ops::ControlFlow;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::crew::{self, Crew, Remains};
use super::job::{Ending, Job, Outlet};
use super::world::World;
use crate::kernel::{Batch, Step};
use crate::model::Position;

/// The turns for which a mood lasts.
const SPELL: usize = 64;

/// The chance, after each spell, that the kernels come to rest and some objects move.
const MIGRATION_CHANCE: f64 = 0.15;

pub(crate) fn run(world: &mut World, job: &Job, outlet: &mut dyn Outlet) -> Ending {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(job.schedule_seed);
    let mut ending = Ending::default();
    loop {
        let mut migrates = false;
        ending = ending.then(crew::speculate(world, job, outlet, |crew, outlet| {
            let busy = (0..crew.len()).filter(|&worker| crew[worker].objects() > 0).collect();
            let mut chaos =
                Chaos { crew, busy, rng: &mut rng, in_flight: Vec::new(), peak_items: 0 };
            while !migrates
                && !job.rules.is_over(&chaos.commit(outlet))
                && chaos.spell(job, outlet).is_continue()
            {
                migrates = !job.is_pinned && chaos.rng.random_bool(MIGRATION_CHANCE);
            }
            let mail =
                chaos.in_flight.into_iter().map(|parcel| (parcel.worker, parcel.batch)).collect();
            Remains { mail, effects: Vec::new(), peak_items: chaos.peak_items }
        }));
        if !(migrates && job.goes_on(world, &ending)) {
            return ending;
        }
        let (objects, workers) = (world.objects(), world.workers() as u32);
        let moves = (0..=objects.len().min(64) / 4)
            .map(|_| (rng.random_range(objects.clone()), rng.random_range(0..workers)));
        world.relocate(moves);
    }
}

/// One message, antimessage or receipt on its way.
struct Parcel {
    worker: usize,
    /// GVT must not pass this before the parcel arrives.
    floor: Position,
    batch: Batch,
}

struct Chaos<'a, 'run> {
    crew: &'a mut Crew<'run>,
    /// The workers that have objects.
    busy: Vec<usize>,
    rng: &'a mut Xoshiro256PlusPlus,
    in_flight: Vec<Parcel>,
    peak_items: usize,
}

impl Chaos<'_, '_> {
    /// Runs some turns in one mood. Breaks when the kernels must come to rest.
    fn spell(&mut self, job: &Job, outlet: &mut dyn Outlet) -> ControlFlow<()> {
        for kernel in self.crew.iter_mut() {
            let allowance = 4 << self.rng.random_range(0..8);
            kernel.policy.allowance = if job.window.is_some() { usize::MAX } else { allowance };
            let interval = NonZeroU8::new(self.rng.random_range(0..6)).unwrap_or(NonZeroU8::MIN);
            kernel.policy.save_interval = job.save_interval.or(Some(interval));
        }
        let longest_burst = 1 << self.rng.random_range(1..7);
        let promptness = self.rng.random_range(0.1..1.0);
        let commit_chance = self.rng.random_range(0.05..0.5);
        for _ in 0..SPELL {
            let worker = self.busy[self.rng.random_range(0..self.busy.len())];
            let burst = self.rng.random_range(1..=longest_burst);
            let (kernel, beacon) = (&mut self.crew[worker], &job.beacons[worker]);
            let stall = (0..burst)
                .map(|_| kernel.step(|head| beacon.show(head)))
                .find(|&step| step != Step::Ran);
            beacon.rest(kernel);
            if stall == Some(Step::Starved) {
                return ControlFlow::Break(());
            }
            if stall.is_some() || self.rng.random_bool(promptness) {
                self.post(worker);
            }
            self.deliver_some(if stall == Some(Step::Pleading) { 0.9 } else { promptness / 2.0 });
            if self.rng.random_bool(commit_chance)
                && (job.rules.is_over(&self.commit(outlet)) || job.is_interrupted())
            {
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(())
    }

    fn post(&mut self, sender: usize) {
        let mut pieces = Vec::new();
        let floor = self.crew[sender].flush(|worker, batch| {
            pieces.extend(std::iter::from_fn(|| Some((worker, batch.pop()?))))
        });
        self.in_flight.extend(pieces.into_iter().map(|(worker, batch)| Parcel {
            worker,
            floor,
            batch,
        }));
    }

    fn deliver_some(&mut self, chance: f64) {
        for index in (0..self.in_flight.len()).rev() {
            if self.rng.random_bool(chance) {
                let mut parcel = self.in_flight.swap_remove(index);
                self.crew[parcel.worker].receive(&mut parcel.batch);
            }
        }
    }

    /// Computes GVT, commits up to it, and gives it.
    fn commit(&mut self, outlet: &mut dyn Outlet) -> Position {
        let in_flight = self.in_flight.iter().map(|parcel| parcel.floor);
        let bounds = self.crew.iter_mut().map(|kernel| kernel.bound());
        let gvt = bounds.chain(in_flight).min().unwrap_or(Position::NEVER);
        let (mut effects, mut items) = (Vec::new(), 0);
        for kernel in self.crew.iter_mut() {
            kernel.commit(gvt);
            effects.append(&mut kernel.take_committed());
            items += kernel.take_peak_items();
        }
        self.peak_items = self.peak_items.max(items);
        outlet.deliver_all(effects);
        gvt
    }
}
