//! Hierarchical rollback, after Gimarc: a tree of processors, each of which talks only to its
//! parent and its children.
//!
//! A [`TreeNode`](processor::TreeNode) is the protocol as a state machine without I/O. It uses a
//! kernel to run and undo events.

mod checkpoints;
mod link;
mod node;
mod stats;
mod tree;

use std::num::NonZeroU8;

pub(crate) use self::checkpoints::Checkpoints;
use self::node::TreeNode;
pub use self::stats::HierarchyStats;
use self::tree::Tree;
use super::drivers::{self, Driver, Leftovers};
use super::job::{Job, SegmentResult};
use super::kernels::{self, Undelivered};
use super::sink::EffectSink;
use super::world::World;
use crate::order::Position;
use crate::timewarp::Policy;

/// Bounds history where checkpoints do not: among events at one time, and until an interval that is
/// not set has been chosen.
const SPECULATION_BUDGET: usize = 8192;

pub(crate) fn run(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    (driver, checkpoints): (Driver, Checkpoints),
    traffic: &mut HierarchyStats,
) -> SegmentResult {
    let tree = Tree::of(world);
    // States are saved at checkpoints, and the checkpointer sets the window.
    let policy = Policy {
        save_interval: Some(NonZeroU8::MAX),
        is_lazy: false,
        uses_cancelback: false,
        is_routed: true,
        ..job.policy.with_fixed_budget(SPECULATION_BUDGET)
    };
    let result = kernels::speculate(world, (job, policy), sink, |kernels, sink| {
        let processor = |(me, kernel)| TreeNode::new(me, kernel, &tree, checkpoints);
        let mut processors: Vec<_> =
            kernels.iter_mut().map(|kernel| &mut **kernel).enumerate().map(processor).collect();
        let Leftovers { effects, packets } = driver.drive(&mut processors, job, sink);
        // An event that ran at global time must commit, since it may be one that runs only once.
        drivers::drain(&mut processors, packets);
        // All that was sent before the root's time has arrived, and all else is taken back.
        let global = processors.iter().map(TreeNode::global_time).max().unwrap_or(Position::START);
        let peak_items =
            processors.into_iter().map(|processor| processor.finish(global, traffic)).sum();
        Undelivered { mail: Vec::new(), effects, peak_items }
    });
    traffic.rolled_back_by_processor =
        world.partitions.iter().map(|partition| partition.counters.rolled_back).collect();
    result
}
