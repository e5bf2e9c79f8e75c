//! Starts the kernels of a segment, and quiesces them at one committed point.

use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::job::{Job, SegmentResult};
use super::sink::EffectSink;
use super::standby::{Standby, Threads};
use super::watchdog::Watchdog;
use super::world::World;
use crate::order::Position;
use crate::partition::{Committed, Halt, Router};
use crate::timewarp::{Batch, IdleKernel, Kernel, MemoryBudget, Policy};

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

/// The kernels of other threads or MPI ranks, which quiesce together with these. The defaults are
/// for none.
pub(super) trait Others {
    /// Takes mail by worker, and gives that for these kernels by index, unless none had any to send.
    fn carry(&self, mail: Vec<(usize, Batch)>) -> Option<Vec<(usize, Batch)>> {
        Some(mail).filter(|mail| !mail.is_empty())
    }

    /// The least of all local minima.
    fn least(&self, local_minimum: Position) -> Position {
        local_minimum
    }

    /// Takes this rank's effects, and gives those that it delivers.
    fn swap_effects(&self, effects: Vec<Committed>) -> Vec<Committed> {
        effects
    }
}

impl Others for () {}

/// Runs one segment: lends `drive` a kernel with this `policy` for each partition, and quiesces
/// them when it returns. It may return at any moment, provided that it gives back all the mail and
/// effects that it holds.
pub(super) fn speculate(
    world: &mut World,
    (job, policy): (&Job, Policy),
    sink: &mut dyn EffectSink,
    drive: impl FnOnce(&mut Kernels, &mut Threads, &mut dyn EffectSink) -> Undelivered,
) -> SegmentResult {
    speculate_with(world, (job, policy), sink, &(), drive)
}

/// The same on one of several ranks.
pub(super) fn speculate_with(
    world: &mut World,
    (job, policy): (&Job, Policy),
    sink: &mut dyn EffectSink,
    others: &dyn Others,
    drive: impl FnOnce(&mut Kernels, &mut Threads, &mut dyn EffectSink) -> Undelivered,
) -> SegmentResult {
    lend(world, (job, policy), |kernels, threads| {
        let Undelivered { mail, mut effects, peak_items } = drive(kernels, threads, sink);
        let halt = quiesce(kernels, mail, &mut effects, others);
        sink.deliver_all(others.swap_effects(effects));
        SegmentResult { halt, peak_items }
    })
}

/// Lends `run` a kernel with this `policy` for each partition, which it must leave quiescent.
pub(super) fn lend(
    world: &mut World,
    (job, policy): (&Job, Policy),
    run: impl FnOnce(&mut Kernels, &mut Threads) -> SegmentResult,
) -> SegmentResult {
    let own = world.first_worker as usize..world.first_worker as usize + world.partitions.len();
    let budget = job.limit.map(|limit| MemoryBudget::new(limit, world.load(), own.len()));
    let (workers, events) = (world.workers(), world.counters().events);
    let Standby { threads, watchdog, kernels: idle } = &mut world.standby;
    if idle.is_empty() {
        idle.extend(own.clone().map(|worker| IdleKernel::new(worker as u32, workers)));
    }
    let kernel = |((partition, idle), worker)| {
        let router = Router { directory: &world.directory, worker };
        let mut kernel = Kernel::new((partition, idle), router, &world.names, job.rules, policy);
        budget.iter().for_each(|budget| kernel.limit_memory(budget, own.clone()));
        CachePadded::new(kernel)
    };
    let partitions = world.partitions.drain(..).zip(idle.drain(..));
    let mut kernels: Vec<_> = partitions.zip(world.first_worker..).map(kernel).collect();
    let start = || Watchdog::start(job.statuses.clone(), job.patience.unwrap_or(PATIENCE));
    let watchdog = watchdog.get_or_insert_with(start);
    watchdog.watch(Some(world.names.clone()));
    let result = panic::catch_unwind(AssertUnwindSafe(|| run(&mut kernels, threads)));
    watchdog.watch(None);
    let remote: u64 = kernels.iter().map(|kernel| kernel.mail_counts().standing()).sum();
    // The partitions go back even after a panic, so that every address still leads to an object.
    for (partition, spare) in kernels.into_iter().map(|own| own.into_inner().into_parts()) {
        world.partitions.push(partition);
        idle.extend(result.is_ok().then_some(spare));
    }
    let result = result.unwrap_or_else(|panic| panic::resume_unwind(panic));
    if workers > 1 {
        world.traffic.add(remote, world.counters().events - events);
    }
    // The workers' peaks need not coincide, and their sum may pass what the budget ever lent. Mail
    // from other ranks comes without a loan.
    let budget = budget.as_ref().filter(|_| own.len() == workers);
    let lent = budget.map_or(usize::MAX, MemoryBudget::most_items_lent);
    SegmentResult { peak_items: result.peak_items.min(lent), ..result }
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
    others: &dyn Others,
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
fn carry_all(kernels: &mut Kernels, mail: Vec<(usize, Batch)>, others: &dyn Others) {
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
