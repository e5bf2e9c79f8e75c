//! Time Warp on threads. Each worker runs one kernel, and the calling thread delivers effects.

mod balance;
mod board;
mod cores;
mod link;
#[cfg(test)]
mod loom_tests;
mod meter;
mod pacer;
mod steward;
mod team;
mod worker;

/// What [`board`] and [`link`] synchronise with. The loom tests compile them with another.
mod sync {
    pub(super) use std::sync::atomic::{AtomicBool, AtomicU64};
    pub(super) use std::sync::{Condvar, Mutex, MutexGuard};
}

use std::sync::Mutex;
use std::time::Instant;

pub(super) use self::board::Board;
use self::link::Link;
use self::meter::Meters;
pub(super) use self::pacer::Pacer;
pub(crate) use self::steward::Steward;
pub(crate) use self::team::STACK_SIZE;
pub(super) use self::team::Team;
use self::worker::Oversight;
pub(super) use self::worker::{Exchange, Worker};
use super::job::{Ending, Job, Outlet};
use super::world::World;
use super::{crew, sequential};

pub(crate) fn run(
    world: &mut World,
    job: &Job,
    outlet: &mut dyn Outlet,
    steward: &mut Steward,
) -> Ending {
    if job.is_pinned {
        return speculate(world, job, outlet, None);
    }
    let mut ending = Ending::default();
    if let Some(deadline) = steward.begin_leg().filter(|_| job.patience.is_none()) {
        let wanted = |_| Instant::now() < deadline;
        ending = sequential::run_across(world, job, outlet, wanted, &mut Vec::new());
        steward.end_wait_for_threads(deadline);
        if !job.goes_on(world, &ending) {
            return ending;
        }
    }
    loop {
        ending = ending.then(if steward.arrange(world) == 1 {
            // A lone worker gets no stragglers, so it runs the sequential loop.
            sequential::run_while(world, job, outlet, |world, events| {
                steward.review_events(events, &world.directory);
                !steward.wants_change()
            })
        } else {
            let oversight = Oversight {
                meters: Meters::new(world.workers()),
                steward: Mutex::new(&mut *steward),
            };
            let ending = speculate(world, job, outlet, Some(&oversight));
            let meters = oversight.meters;
            steward.review(&meters, &world.directory);
            ending
        });
        if !(steward.wants_change() && job.goes_on(world, &ending)) {
            return ending;
        }
    }
}

fn speculate(
    world: &mut World,
    job: &Job,
    outlet: &mut dyn Outlet,
    oversight: Option<&Oversight>,
) -> Ending {
    crew::speculate(world, job, outlet, |crew, outlet| {
        let board = &Board::new(crew.iter().map(|kernel| kernel.objects() > 0), job.rules);
        let workers = crew.iter().filter(|kernel| kernel.objects() > 0).count();
        let room = crew[0].free_room().map_or(usize::MAX, |room| room.in_items() as usize);
        let team = Team::of(workers);
        let staffed = crew.iter_mut().enumerate().filter(|(_, kernel)| kernel.objects() > 0);
        let members = staffed.map(|(seat, kernel)| {
            let pacer = Pacer::new(workers, kernel.objects(), team.spin(), room);
            let mut link = Link::new(board, seat, kernel);
            (seat, move || Worker { seat, link: &mut link, pacer }.work(job, oversight))
        });
        team.run(board, members, outlet, ());
        board.remains()
    })
}
