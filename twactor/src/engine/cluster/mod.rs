//! Time Warp across processes. Each rank runs the kernels of its own workers on threads.
//!
//! The first worker of a rank is its gateway: between batches of events it carries the rank's
//! envelopes, and takes part in the reductions that compute GVT.

mod courier;
mod desk;
mod gateway;
#[cfg(feature = "mpi")]
mod launcher;
mod link;
#[cfg(feature = "mpi")]
mod mpi;
mod ranks;
mod rest;
mod withheld;

use std::sync::Arc;

use self::courier::Courier;
use self::desk::Desk;
use self::gateway::Gateway;
use self::link::RankLink;
use self::ranks::Network;
pub(crate) use self::ranks::Ranks;
use self::rest::AtRest;
use super::crew::{self, Crew, Remains};
use super::job::{Ending, Job, Outlet};
use super::threads::{Board, Pacer, Team, Worker};
use super::world::World;
use crate::model::logs::Logging;
use crate::model::persist::{Catalogue, Purpose};

/// Joins the processes that were started together, or tells why that cannot be done.
pub(crate) fn join() -> Result<Ranks, String> {
    #[cfg(feature = "mpi")]
    let network = mpi::join();
    #[cfg(not(feature = "mpi"))]
    let network: Result<&dyn Network, _> =
        Err("this program was built without MPI; build it with the cargo feature `mpi`".into());
    network.map(|network: &dyn Network| Ranks::new(network))
}

pub(crate) fn run(
    world: &mut World,
    job: &Job,
    outlet: &mut dyn Outlet,
    (ranks, catalogue): (&Ranks, &Arc<Catalogue>),
) -> Ending {
    let courier = &Courier::new(world, catalogue, ranks);
    world.setting(catalogue, Purpose::Transit).enter(|| {
        let at_rest = &AtRest { ranks, courier };
        let ending = crew::speculate_with(world, job, outlet, at_rest, |crew, outlet| {
            drive(crew, job, outlet, (ranks, courier))
        });
        courier.withheld.trouble().into_iter().for_each(|trouble| ranks.fail(trouble));
        if job.limit.is_none() { ending } else { at_rest.run_in_order(world, job, outlet, ending) }
    })
}

fn drive(
    crew: &mut Crew,
    job: &Job,
    outlet: &mut dyn Outlet,
    (ranks, courier): (&Ranks, &Courier),
) -> Remains {
    let (desk, team, sharers) = (&Desk::new(crew.len()), Team::of(crew.len()), crew.len() + 1);
    // The board only passes effects on to the calling thread here.
    let board = &Board::new([true].into_iter(), job.rules);
    let room = crew[0].free_room().map_or(usize::MAX, |room| room.in_items() as usize);
    let members = crew.iter_mut().enumerate().map(|(seat, kernel)| {
        let pacer = Pacer::new(sharers, kernel.objects(), team.spin(), room);
        let work = move |gateway: Option<Gateway>| {
            let mut link = RankLink::new(seat, kernel, (desk, board, courier), gateway);
            courier.setting().enter(|| {
                Worker { seat, link: &mut link, pacer }.work(job, None);
                link.wind_down();
            });
        };
        let member = move || {
            if seat > 0 {
                return work(None);
            }
            let logging = Logging::current();
            ranks.with_wire(|wire| logging.within(|| work(Some(Gateway::new(wire, job.rules)))));
        };
        (seat, member)
    });
    team.run(board, members, outlet, ());

    ranks.with_wire(|wire| Gateway::new(wire, job.rules).send_all(desk));
    let (mut remains, unopened) = desk.remains();
    remains.effects.append(&mut board.remains().effects);
    let envelopes = unopened.into_iter().chain(ranks.drain());
    envelopes.for_each(|envelope| courier.open_into(&envelope, &mut remains));
    remains
}
