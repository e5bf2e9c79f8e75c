//! Processors that send each other mail directly, under one of three disciplines.
//!
//! The two conservative ones run an event only when no straggler can come for it. Their kernels
//! keep some history all the same, solely to land on a stop or a failure that another worker has
//! passed. The optimistic one is Time Warp in a form that the predictor can drive.

mod lookahead;
mod peer;
mod table;

use std::num::NonZeroU8;
use std::sync::Mutex;

use self::lookahead::Lookaheads;
use self::peer::{Packet, Peer};
use self::table::SharedTable;
use super::drivers::{Driver, InTransit};
use super::job::{Job, SegmentResult};
use super::kernels::{self, Undelivered};
use super::sink::EffectSink;
use super::world::World;
use crate::timewarp::Policy;

/// A conservative worker saves an object before every so many events, and runs this many items
/// ahead of GVT at most.
const SAVE_INTERVAL: NonZeroU8 = NonZeroU8::new(32).unwrap();
const SPECULATION_BUDGET: usize = 8192;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Discipline {
    Optimistic,
    /// A worker with nothing safe to do sends its link times.
    NullMessages,
    /// It works out every worker's safe time from the transitive closure of the links.
    BlockingTable,
    /// It waits until all do. A link may hold only so many messages that have not run.
    Recovery {
        queue_limit: Option<usize>,
    },
}

/// What the conservative disciplines count.
#[derive(Clone, Copy, Default)]
pub(crate) struct Blocking {
    pub null_messages: u64,
    pub deadlocks: u64,
}

pub(crate) fn run(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    (driver, discipline): (Driver, Discipline),
    blocking: &mut Blocking,
) -> SegmentResult {
    let lookaheads = Lookaheads::of(world, discipline == Discipline::BlockingTable);
    let policy = if discipline == Discipline::Optimistic {
        job.policy
    } else {
        Policy {
            save_interval: job.policy.save_interval.or(Some(SAVE_INTERVAL)),
            window: f64::INFINITY,
            is_lazy: false,
            ..job.policy.with_fixed_budget(SPECULATION_BUDGET)
        }
    };
    let policy = Policy { uses_cancelback: false, ..policy };
    kernels::speculate(world, (job, policy), sink, |kernels, sink| {
        let table =
            Mutex::new(SharedTable::new(kernels.iter_mut().map(|kernel| kernel.local_minimum())));
        let kernels = kernels.iter_mut().map(|kernel| &mut **kernel).enumerate();
        let peer =
            |(me, kernel)| Peer::new(me, kernel, (&table, &lookaheads), discipline, job.rules);
        let mut peers: Vec<_> = kernels.map(peer).collect();
        let leftovers = driver.drive(&mut peers, job, sink);
        let peak_items = peers.into_iter().map(|peer| peer.finish(blocking)).sum();
        let mail =
            leftovers.packets.into_iter().filter_map(|InTransit { to, packet, .. }| match packet {
                Packet::Mail { batch, .. } => Some((to, *batch)),
                _ => None,
            });
        Undelivered { mail: mail.collect(), effects: leftovers.effects, peak_items }
    })
}
