//! Starts the kernels of a speculating run, and brings them to rest at one committed point.

use std::mem;
use std::panic::{self, AssertUnwindSafe};

use crossbeam_utils::CachePadded;

use super::job::{Ending, Job, Outlet};
use super::watchdog::{self, Beacon};
use super::world::World;
use crate::kernel::{Batch, Budget, Committed, Halt, Kernel, Policy};
use crate::model::Position;

/// One kernel for each worker.
pub(super) type Crew<'run> = [CachePadded<Kernel<'run>>];

/// What a driver has in hand when it stops.
pub(super) struct Remains {
    /// Mail that was on its way, with the worker that it is for.
    pub mail: Vec<(usize, Batch)>,
    /// Effects that have committed and were not delivered.
    pub effects: Vec<Committed>,
    pub peak_items: usize,
}

/// Lends `drive` a kernel and a beacon for each partition. It may stop at any moment.
pub(super) fn speculate(
    world: &mut World,
    job: &Job,
    outlet: &mut dyn Outlet,
    drive: impl FnOnce(&mut Crew, &[Beacon], &mut dyn Outlet) -> Remains,
) -> Ending {
    let policy = Policy {
        allowance: 1,
        save_interval: job.save_interval,
        checkpoint_interval: None,
        clock: None,
        window: job.window.unwrap_or(f64::INFINITY),
        is_lazy: job.is_lazy,
    };
    let budget = job.limit.map(|limit| Budget::new(limit, world.load(), world.workers()));
    let (workers, model) = (world.workers(), (&world.directory, &world.names));
    let mut crew: Vec<_> = mem::take(&mut world.partitions)
        .into_iter()
        .enumerate()
        .map(|(worker, partition)| {
            CachePadded::new(Kernel::new((worker, workers), partition, model, job.rules, policy))
        })
        .collect();
    if let Some(budget) = &budget {
        crew.iter_mut().for_each(|kernel| kernel.ration(budget));
    }
    let ending = panic::catch_unwind(AssertUnwindSafe(|| {
        let mut remains = watchdog::watching(workers, &world.names, job.patience, |beacons| {
            drive(&mut crew, beacons, outlet)
        });
        let halt = come_to_rest(&mut crew, remains.mail, &mut remains.effects);
        outlet.deliver_all(remains.effects);
        // The workers' peaks need not coincide, and their sum may pass what the budget ever lent.
        let lent = budget.as_ref().map_or(usize::MAX, Budget::most_items_lent);
        Ending { halt, peak_items: remains.peak_items.min(lent) }
    }));
    // The partitions go back even after a panic, so that every address still leads to an object.
    world.partitions =
        crew.into_iter().map(|kernel| kernel.into_inner().into_partition()).collect();
    ending.unwrap_or_else(|panic| panic::resume_unwind(panic))
}

/// Commits all that can commit and undoes the rest. Gives the halt, if one has committed.
pub(super) fn come_to_rest(
    crew: &mut Crew,
    mail: Vec<(usize, Batch)>,
    effects: &mut Vec<Committed>,
) -> Option<Halt> {
    crew.iter_mut().for_each(|kernel| kernel.policy.is_lazy = false);
    carry_all(crew, mail);
    let gvt = crew.iter_mut().map(|kernel| kernel.bound()).min().unwrap_or(Position::NEVER);
    let mut halt = None;
    for kernel in crew.iter_mut() {
        kernel.commit(gvt);
        kernel.collect_rest();
        effects.append(&mut kernel.take_committed());
        halt = halt.or(kernel.take_halt());
        kernel.undo_from(gvt);
    }
    carry_all(crew, Vec::new());
    crew.iter_mut().for_each(|kernel| kernel.forget_history());
    halt
}

/// Carries `mail`, and all that it sets off, until none is left.
fn carry_all(crew: &mut Crew, mut mail: Vec<(usize, Batch)>) {
    loop {
        for kernel in crew.iter_mut() {
            kernel.flush(|worker, batch| mail.push((worker, mem::take(batch))));
        }
        if mail.is_empty() {
            return;
        }
        mail.drain(..).for_each(|(worker, mut batch)| crew[worker].receive(&mut batch));
    }
}
