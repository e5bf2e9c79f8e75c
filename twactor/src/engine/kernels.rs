//! Starts the kernels of a speculating run, and brings them to rest at one committed point.

use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::job::{EffectSink, Job, SegmentResult};
use super::watchdog;
use super::world::World;
use crate::order::Position;
use crate::partition::{Committed, Halt};
use crate::timewarp::{Batch, Kernel, MemoryBudget, Policy};

const PATIENCE: Duration = Duration::from_secs(10);

/// One kernel for each worker.
pub(super) type Kernels<'run> = [CachePadded<Kernel<'run>>];

/// What a driver has in hand when it stops.
#[derive(Default)]
pub(super) struct Undelivered {
    /// Mail that was on its way, with its receiver's place in the crew.
    pub mail: Vec<(usize, Batch)>,
    /// Effects that have committed and were not delivered.
    pub effects: Vec<Committed>,
    pub peak_items: usize,
}

/// The crews of other processes, which come to rest together with this one.
pub(super) trait OtherRanks {
    /// Takes mail by worker, and gives that for this crew by place, unless no crew had any to send.
    fn carry(&self, mail: Vec<(usize, Batch)>) -> Option<Vec<(usize, Batch)>> {
        Some(mail).filter(|mail| !mail.is_empty())
    }

    /// The least of all crews' bounds.
    fn least(&self, local_minimum: Position) -> Position {
        local_minimum
    }

    /// Gives the effects that this process delivers.
    fn swap_effects(&self, effects: Vec<Committed>) -> Vec<Committed> {
        effects
    }
}

/// There are none.
impl OtherRanks for () {}

/// Lends `drive` a kernel for each partition. It may stop at any moment.
pub(super) fn speculate(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    drive: impl FnOnce(&mut Kernels, &mut dyn EffectSink) -> Undelivered,
) -> SegmentResult {
    speculate_with(world, job, sink, &(), drive)
}

pub(super) fn speculate_with(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    others: &dyn OtherRanks,
    drive: impl FnOnce(&mut Kernels, &mut dyn EffectSink) -> Undelivered,
) -> SegmentResult {
    let policy = Policy {
        speculation_budget: 1,
        save_interval: job.save_interval,
        checkpoint_interval: None,
        clock: None,
        window: job.window.unwrap_or(f64::INFINITY),
        is_lazy: job.is_lazy,
    };
    let own = world.first_worker as usize..world.first_worker as usize + world.partitions.len();
    let budget = job.limit.map(|limit| MemoryBudget::new(limit, world.load(), own.len()));
    let (workers, model) = (world.workers(), (&world.directory, &world.names));
    let mut kernels: Vec<_> = mem::take(&mut world.partitions)
        .into_iter()
        .zip(own.clone())
        .map(|(partition, worker)| {
            CachePadded::new(Kernel::new((worker, workers), partition, model, job.rules, policy))
        })
        .collect();
    if let Some(budget) = &budget {
        kernels.iter_mut().for_each(|kernel| kernel.quota(budget, own.clone()));
    }
    let result = panic::catch_unwind(AssertUnwindSafe(|| {
        let mut undelivered = watchdog::watching(
            job.statuses,
            &world.names,
            job.patience.unwrap_or(PATIENCE),
            || drive(&mut kernels, sink),
        );
        let halt = quiesce(&mut kernels, undelivered.mail, &mut undelivered.effects, others);
        sink.deliver_all(others.swap_effects(undelivered.effects));
        // The workers' peaks need not coincide, and their sum may pass what the budget ever lent.
        // Mail from other processes comes without a loan.
        let lent = budget
            .as_ref()
            .filter(|_| own.len() == workers)
            .map_or(usize::MAX, MemoryBudget::most_items_lent);
        SegmentResult { halt, peak_items: undelivered.peak_items.min(lent) }
    }));
    // The partitions go back even after a panic, so that every address still leads to an object.
    world.partitions =
        kernels.into_iter().map(|kernel| kernel.into_inner().into_partition()).collect();
    result.unwrap_or_else(|panic| panic::resume_unwind(panic))
}

/// Commits all that can commit and undoes the rest. Gives the halt, if one has committed.
pub(super) fn quiesce(
    kernels: &mut Kernels,
    mail: Vec<(usize, Batch)>,
    effects: &mut Vec<Committed>,
    others: &dyn OtherRanks,
) -> Option<Halt> {
    kernels.iter_mut().for_each(|kernel| kernel.policy.is_lazy = false);
    carry_all(kernels, mail, others);
    let gvt = others.least(
        kernels.iter_mut().map(|kernel| kernel.local_minimum()).min().unwrap_or(Position::NEVER),
    );
    let mut halt = None;
    for kernel in kernels.iter_mut() {
        kernel.commit(gvt);
        kernel.collect_all();
        effects.append(&mut kernel.take_committed());
        halt = halt.or(kernel.take_halt());
        kernel.undo_from(gvt);
    }
    carry_all(kernels, Vec::new(), others);
    kernels.iter_mut().for_each(|kernel| kernel.forget_history());
    halt
}

/// Carries `mail`, and all that it sets off, until none is left.
fn carry_all(kernels: &mut Kernels, mail: Vec<(usize, Batch)>, others: &dyn OtherRanks) {
    let mut arriving = Some(mail);
    while let Some(mail) = arriving {
        mail.into_iter()
            .for_each(|(worker_index, mut batch)| kernels[worker_index].receive(&mut batch));
        let mut leaving = Vec::new();
        for kernel in kernels.iter_mut() {
            kernel.flush(|worker, batch| leaving.push((worker, mem::take(batch))));
        }
        arriving = others.carry(leaving);
    }
}
