//! Processors that send each other mail directly, under one of three disciplines.
//!
//! The two conservative ones run an event only when no straggler can come for it. Their kernels
//! keep some history all the same, solely to land on a stop or a failure that another worker has
//! passed. The optimistic one is Time Warp in a form that the predictor can drive.

mod ledger;
mod lookahead;
mod peer;

use std::sync::Mutex;

use self::ledger::Ledger;
use self::lookahead::Lookaheads;
use self::peer::{Packet, Peer};
use super::crew::{self, Remains};
use super::job::{Ending, Job, Outlet};
use super::network::{Driver, InTransit};
use super::world::World;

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
    outlet: &mut dyn Outlet,
    (driver, discipline): (Driver, Discipline),
    blocking: &mut Blocking,
) -> Ending {
    let lookaheads = Lookaheads::of(world, discipline == Discipline::BlockingTable);
    crew::speculate(world, job, outlet, |crew, outlet| {
        let ledger = Mutex::new(Ledger::new(crew.iter_mut().map(|kernel| kernel.bound())));
        let kernels = crew.iter_mut().map(|kernel| &mut **kernel).enumerate();
        let peer = |(me, kernel)| Peer::new(me, kernel, (&ledger, &lookaheads), discipline, job);
        let mut peers: Vec<_> = kernels.map(peer).collect();
        let leftovers = driver.drive(&mut peers, job, outlet);
        let peak_items = peers.into_iter().map(|peer| peer.finish(blocking)).sum();
        let mail =
            leftovers.packets.into_iter().filter_map(|InTransit { to, packet, .. }| match packet {
                Packet::Mail { batch, .. } => Some((to, *batch)),
                _ => None,
            });
        Remains { mail: mail.collect(), effects: leftovers.effects, peak_items }
    })
}
