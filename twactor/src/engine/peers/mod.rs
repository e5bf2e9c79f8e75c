//! Protocols in which every worker sends mail straight to every other, as packets.
//!
//! A [`Peer`] is one worker's side, as a state machine that any driver can run. It follows a
//! [`Discipline`]. All of those are
//! *conservative*: they run an event only when it is *safe*, which means that no
//! straggler can come for it. Their kernels keep some history all the same, solely so that the
//! segment can end exactly at a stop or a failure that another worker has already passed.
//!
//! # Mail
//!
//! A batch of mail travels in one [`Packet`]. It carries a *link
//! time*: a promise that no later mail from this sender to this receiver is for an earlier time.
//! Link times follow from the model's [`Lookaheads`], the least delays that it has declared. A
//! *null message* is a link time without mail. Events before the least link time that a peer has
//! heard are safe.
//!
//! # GVT and deadlocks
//!
//! After each turn a peer writes its local minimum and its mail in transit into the
//! [`SharedTable`], under one lock. The least of those positions is GVT (global virtual time), and
//! a peer that finds it due announces it to all in packets.
//!
//! If all peers are blocked and no packet is in transit, they are deadlocked. The peer that sees
//! this gives the one with the earliest event a permit to run.
//!
//! # The end of a segment
//!
//! A GVT that has reached the end or a halt is announced like any other, and the driver stops on
//! seeing it. The kernels then quiesce with the mail that was still in transit. Other packets are
//! dropped.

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

/// By default, a conservative worker saves an object's state once in so many of its events.
const SAVE_INTERVAL: NonZeroU8 = NonZeroU8::new(32).unwrap();
/// The most items of history that a conservative worker builds up ahead of GVT.
const SPECULATION_BUDGET: usize = 8192;

/// How a peer decides whether to run an event, and what it does when it may not.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Discipline {
    /// A worker with nothing safe to do sends its link times in null messages.
    NullMessages,
    /// A worker with nothing safe to do works out the safe time of every blocked worker, from the
    /// least lookaheads along all paths between workers.
    BlockingTable,
    /// A worker with nothing safe to do waits until all do, and the deadlock is then broken.
    Recovery {
        /// A worker also waits while so many of its messages have yet to run at one other worker.
        queue_limit: Option<usize>,
    },
}

/// What the conservative disciplines count.
#[derive(Clone, Copy, Default)]
pub(crate) struct BlockingStats {
    pub null_messages: u64,
    pub deadlocks: u64,
}

/// Runs one segment, and adds its counts to `blocking`.
pub(crate) fn run(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    (driver, discipline): (Driver, Discipline),
    blocking: &mut BlockingStats,
) -> SegmentResult {
    let lookaheads = Lookaheads::of(world, discipline == Discipline::BlockingTable);
    let policy = Policy {
        save_interval: job.policy.save_interval.or(Some(SAVE_INTERVAL)),
        window: f64::INFINITY,
        is_lazy: false,
        uses_cancelback: false,
        ..job.policy.with_fixed_budget(SPECULATION_BUDGET)
    };
    kernels::speculate(world, (job, policy), sink, |kernels, threads, sink| {
        let table =
            Mutex::new(SharedTable::new(kernels.iter_mut().map(|kernel| kernel.local_minimum())));
        let kernels = kernels.iter_mut().map(|kernel| &mut **kernel).enumerate();
        let peer =
            |(me, kernel)| Peer::new(me, kernel, (&table, &lookaheads), discipline, job.rules);
        let mut peers: Vec<_> = kernels.map(peer).collect();
        let leftovers = driver.drive(&mut peers, threads, job, sink);
        let peak_items = peers.into_iter().map(|peer| peer.finish(blocking)).sum();
        let mail =
            leftovers.packets.into_iter().filter_map(|InTransit { to, packet, .. }| match packet {
                Packet::Mail { batch, .. } => Some((to, *batch)),
                _ => None,
            });
        Undelivered { mail: mail.collect(), effects: leftovers.effects, peak_items }
    })
}
