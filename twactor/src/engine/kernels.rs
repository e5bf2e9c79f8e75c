//! Starts the kernels of a segment, and quiesces them at one committed point.

use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::job::{Job, SegmentResult};
use super::sink::EffectSink;
use super::watchdog;
use super::world::World;
use crate::order::Position;
use crate::partition::{Committed, Halt, Router};
use crate::timewarp::{Batch, Kernel, MemoryBudget, Policy};

/// How long a handler may run before the watchdog names it, by default.
const PATIENCE: Duration = Duration::from_secs(10);

/// One kernel for each worker of this process.
pub(super) type Kernels<'run> = [CachePadded<Kernel<'run>>];

/// What an engine has in hand when it stops its kernels.
#[derive(Default)]
pub(super) struct Undelivered {
    /// Mail that was on its way, with its receiver's index among the kernels.
    pub mail: Vec<(usize, Batch)>,
    /// Effects that were taken from the kernels and not delivered.
    pub effects: Vec<Committed>,
    pub peak_items: usize,
}

/// The kernels of other MPI ranks, which quiesce together with these. The defaults are for none.
pub(super) trait OtherRanks {
    /// Takes mail by worker, and gives that for these kernels by index, unless no rank had any to
    /// send.
    fn carry(&self, mail: Vec<(usize, Batch)>) -> Option<Vec<(usize, Batch)>> {
        Some(mail).filter(|mail| !mail.is_empty())
    }

    /// The least of all ranks' local minima.
    fn least(&self, local_minimum: Position) -> Position {
        local_minimum
    }

    /// Takes this rank's effects, and gives those that it delivers.
    fn swap_effects(&self, effects: Vec<Committed>) -> Vec<Committed> {
        effects
    }
}

impl OtherRanks for () {}

/// Runs one segment: lends `drive` a kernel with this `policy` for each partition, and quiesces
/// them when it returns. It may return at any moment, provided that it gives back all the mail and
/// effects that it holds.
pub(super) fn speculate(
    world: &mut World,
    (job, policy): (&Job, Policy),
    sink: &mut dyn EffectSink,
    drive: impl FnOnce(&mut Kernels, &mut dyn EffectSink) -> Undelivered,
) -> SegmentResult {
    speculate_with(world, (job, policy), sink, &(), drive)
}

/// The same on one of several ranks.
pub(super) fn speculate_with(
    world: &mut World,
    (job, policy): (&Job, Policy),
    sink: &mut dyn EffectSink,
    others: &dyn OtherRanks,
    drive: impl FnOnce(&mut Kernels, &mut dyn EffectSink) -> Undelivered,
) -> SegmentResult {
    let own = world.first_worker as usize..world.first_worker as usize + world.partitions.len();
    let budget = job.limit.map(|limit| MemoryBudget::new(limit, world.load(), own.len()));
    let (workers, partitions) = (world.workers(), mem::take(&mut world.partitions));
    let kernel = |(partition, worker)| {
        let router = Router { directory: &world.directory, worker };
        let mut kernel = Kernel::new(partition, (router, workers), &world.names, job.rules, policy);
        budget.iter().for_each(|budget| kernel.limit_memory(budget, own.clone()));
        CachePadded::new(kernel)
    };
    let mut kernels: Vec<_> =
        partitions.into_iter().zip(world.first_worker..).map(kernel).collect();
    let result = panic::catch_unwind(AssertUnwindSafe(|| {
        let patience = job.patience.unwrap_or(PATIENCE);
        let Undelivered { mail, mut effects, peak_items } =
            watchdog::watching(job.statuses, &world.names, patience, || drive(&mut kernels, sink));
        let halt = quiesce(&mut kernels, mail, &mut effects, others);
        sink.deliver_all(others.swap_effects(effects));
        // The workers' peaks need not coincide, and their sum may pass what the budget ever lent.
        // Mail from other ranks comes without a loan.
        let budget = budget.as_ref().filter(|_| own.len() == workers);
        let lent = budget.map_or(usize::MAX, MemoryBudget::most_items_lent);
        SegmentResult { halt, peak_items: peak_items.min(lent) }
    }));
    // The partitions go back even after a panic, so that every address still leads to an object.
    world.partitions =
        kernels.into_iter().map(|kernel| kernel.into_inner().into_partition()).collect();
    result.unwrap_or_else(|panic| panic::resume_unwind(panic))
}

/// Commits all that can commit and undoes the rest. Gives the halt, if one has committed.
///
/// With no mail on its way, GVT is simply the least local minimum. Carrying the mail first also
/// means that an event which has run at GVT commits here, and it must: it may be one that runs only
/// once.
pub(super) fn quiesce(
    kernels: &mut Kernels,
    mail: Vec<(usize, Batch)>,
    effects: &mut Vec<Committed>,
    others: &dyn OtherRanks,
) -> Option<Halt> {
    for kernel in kernels.iter_mut() {
        let policy = Policy { is_lazy: false, ..kernel.policy() };
        kernel.set_policy(policy);
    }
    carry_all(kernels, mail, others);
    let least = kernels.iter_mut().map(|kernel| kernel.local_minimum()).min();
    let gvt = others.least(least.unwrap_or(Position::NEVER));
    let mut halt = None;
    for kernel in kernels.iter_mut() {
        halt = halt.or(kernel.stop_at(gvt));
        effects.append(&mut kernel.take_committed());
    }
    carry_all(kernels, Vec::new(), others);
    kernels.iter_mut().for_each(|kernel| kernel.forget_history());
    halt
}

/// Carries `mail`, and all that it sets off, until none is left.
fn carry_all(kernels: &mut Kernels, mail: Vec<(usize, Batch)>, others: &dyn OtherRanks) {
    let mut arriving = Some(mail);
    while let Some(mail) = arriving {
        mail.into_iter().for_each(|(index, mut batch)| kernels[index].receive(&mut batch));
        let mut leaving = Vec::new();
        for kernel in kernels.iter_mut() {
            kernel.flush(|worker, batch| leaving.push((worker, mem::take(batch))));
        }
        arriving = others.carry(leaving);
    }
}
