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
mod worker;

/// What [`board`] and [`link`] synchronise with. The loom tests compile them with another.
mod sync {
    pub(super) use std::sync::atomic::{AtomicBool, AtomicU64};
    pub(super) use std::sync::{Condvar, Mutex, MutexGuard};
}

use std::sync::Mutex;
use std::time::{Duration, Instant};
use std::{panic, thread};

use self::board::Board;
use self::link::Link;
use self::meter::Meters;
use self::pacer::Pacer;
pub(crate) use self::steward::Steward;
use self::worker::{Oversight, Worker};
use super::job::{Ending, Job, Outlet};
use super::world::World;
use super::{crew, sequential};
use crate::model::logs::Logging;

/// That of a main thread, so that a handler which runs sequentially runs here too.
pub(crate) const STACK_SIZE: usize = 8 << 20;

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
    loop {
        ending = ending.then(if steward.arrange(world) == 1 {
            run_alone(world, job, outlet, steward)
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

/// A lone worker gets no stragglers, so it runs the sequential loop.
fn run_alone(
    world: &mut World,
    job: &Job,
    outlet: &mut dyn Outlet,
    steward: &mut Steward,
) -> Ending {
    let (mut ending, mut count) = (Ending::default(), 16);
    while !steward.wants_change() && job.goes_on(world, &ending) {
        let (started, events) = (Instant::now(), world.tally().events);
        ending = ending.then(sequential::run_for(world, job, outlet, count));
        steward.review_events(world.tally().events - events, &world.directory);
        count =
            if started.elapsed() < Duration::from_millis(2) { 2 * count } else { count / 2 + 1 };
    }
    ending
}

fn speculate(
    world: &mut World,
    job: &Job,
    outlet: &mut dyn Outlet,
    oversight: Option<&Oversight>,
) -> Ending {
    crew::speculate(world, job, outlet, |crew, beacons, outlet| {
        let board = Board::new(crew.iter().map(|kernel| kernel.objects() > 0), job.rules);
        let workers = crew.iter().filter(|kernel| kernel.objects() > 0).count();
        let crowded = workers > thread::available_parallelism().map_or(1, usize::from);
        let room = crew[0].free_room().map_or(usize::MAX, |room| room.in_items() as usize);
        thread::scope(|scope| {
            let _ends = EndsRun(&board);
            let (origin, mut threads) = (cores::current(), Vec::new());
            for (seat, kernel) in
                crew.iter_mut().enumerate().filter(|(_, kernel)| kernel.objects() > 0)
            {
                let (board, beacon) = (&board, &beacons[seat]);
                let builder = thread::Builder::new()
                    .name(format!("twactor worker {seat}"))
                    .stack_size(STACK_SIZE);
                let offset = threads.len() + 1;
                let logging = Logging::current();
                let thread = builder.spawn_scoped(scope, move || {
                    let _ends = EndsRun(board);
                    if !crowded {
                        cores::move_near(origin, offset);
                    }
                    let pacer = Pacer::new(workers, kernel.objects(), crowded, room);
                    logging.within(|| {
                        let _span = tracing::debug_span!("worker", seat).entered();
                        Worker { seat, link: Link::new(board, seat, kernel), pacer, beacon }
                            .work(job, oversight);
                    });
                });
                threads.push(thread.unwrap_or_else(|error| {
                    panic!("cannot start a worker ({error}); ask for fewer")
                }));
            }
            while let Some(effects) = board.wait_for_effects() {
                outlet.deliver_all(effects);
            }
            for thread in threads {
                thread.join().unwrap_or_else(|panic| panic::resume_unwind(panic));
            }
        });
        board.remains()
    })
}

/// Ends the run when its thread leaves, by a panic too, so that no other waits for it.
struct EndsRun<'a>(&'a Board);

impl Drop for EndsRun<'_> {
    fn drop(&mut self) {
        self.0.end();
    }
}
