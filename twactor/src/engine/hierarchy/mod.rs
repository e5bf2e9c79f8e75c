//! Hierarchical rollback, after Gimarc: a tree of processors, each of which talks only to its
//! parent and its children.
//!
//! A [`Processor`](processor::Processor) is the protocol as a state machine without I/O. It uses a
//! kernel to run and undo events.

mod checkpoints;
mod link;
mod processor;
mod stats;
mod tree;

pub(crate) use self::checkpoints::Checkpoints;
use self::processor::Processor;
pub use self::stats::HierarchyStats;
use self::tree::Tree;
use super::job::{EffectSink, Job, SegmentResult};
use super::kernels::{self, Undelivered};
use super::network::{self, Driver, Leftovers};
use super::world::World;
use crate::order::Position;

pub(crate) fn run(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    (driver, checkpoints): (Driver, Checkpoints),
    traffic: &mut HierarchyStats,
) -> SegmentResult {
    let tree = Tree::of(world);
    let result = kernels::speculate(world, job, sink, |kernels, sink| {
        let processor = |(me, kernel)| Processor::new(me, kernel, &tree, checkpoints);
        let mut processors: Vec<_> =
            kernels.iter_mut().map(|kernel| &mut **kernel).enumerate().map(processor).collect();
        let Leftovers { effects, packets } = driver.drive(&mut processors, job, sink);
        // An event that ran at global time must commit, since it may be one that runs only once.
        network::drain(&mut processors, packets);
        // All that was sent before the root's time has arrived, and all else is taken back.
        let global = processors.iter().map(Processor::global_time).max().unwrap_or(Position::START);
        let peak_items =
            processors.into_iter().map(|processor| processor.finish(global, traffic)).sum();
        Undelivered { mail: Vec::new(), effects, peak_items }
    });
    traffic.rolled_back_by_processor =
        world.partitions.iter().map(|partition| partition.counters.rolled_back).collect();
    result
}
