//! Hierarchical rollback, after Gimarc's "Distributed Simulation Using Hierarchical Rollback".
//!
//! The workers, which the paper calls *processors*, form a [`Tree`] that follows the names of their
//! objects. Each talks only to its parent and its children, over [links](link::TreeLink). A
//! [`TreeNode`] is one processor's side of the protocol, as a state machine without I/O. It uses a
//! Time Warp kernel to run and undo events, and saves states only at [`checkpoints`].
//!
//! # Mail
//!
//! A message between objects travels as a *routed message*, link by link through the tree. It has
//! two positions: its *cause* is the event that sent it, and its *effect* is the earliest point at
//! which it can change anything. Links carry routed messages in DATA [packets](link::Packet), and
//! each of those must be acknowledged by an ACK before the next goes.
//!
//! A message may always go down, but up only when nothing in the sender's subtree can undo its
//! cause. One whose effect lies in its receiver's past rolls that whole processor back. There are
//! no antimessages. Instead, both ends of a link work out which messages a DATA packet makes void,
//! and a parent sends NULL DATA to take back what it has sent down.
//!
//! # Global time
//!
//! A processor's *subtree time* is the earliest position that it or any below it has yet to finish.
//! TIME packets carry it upward. The root's subtree time is *global time*, which does the job of
//! Time Warp's GVT (global virtual time). TIME packets carry that down again, and each processor
//! commits up to it.
//!
//! # The end of a segment
//!
//! When the driver stops, the packets in transit are carried until none is left. Every processor
//! then commits up to the root's global time, and undoes all that lies after it.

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

/// Limits a kernel's history where checkpoints do not: among events at one time, and until a first
/// checkpoint interval has been measured.
const SPECULATION_BUDGET: usize = 8192;

/// Runs one segment, and adds its counts to `traffic`.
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
    let result = kernels::speculate(world, (job, policy), sink, |kernels, threads, sink| {
        let processor = |(me, kernel)| TreeNode::new(me, kernel, &tree, checkpoints);
        let mut processors: Vec<_> =
            kernels.iter_mut().map(|kernel| &mut **kernel).enumerate().map(processor).collect();
        let Leftovers { effects, packets } = driver.drive(&mut processors, threads, job, sink);
        // An event that ran at global time must commit, since it may be one that runs only once.
        drivers::drain(&mut processors, packets);
        // Every message whose cause is before the root's global time has arrived. `finish` takes
        // all others back.
        let global = processors.iter().map(TreeNode::global_time).max().unwrap_or(Position::START);
        let peak_items =
            processors.into_iter().map(|processor| processor.finish(global, traffic)).sum();
        Undelivered { mail: Vec::new(), effects, peak_items }
    });
    traffic.rolled_back_by_processor =
        world.partitions.iter().map(|partition| partition.counters.rolled_back).collect();
    result
}
