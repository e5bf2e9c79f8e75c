//! Time Warp on threads. Each worker runs one kernel, and the calling thread delivers effects.

mod balance;
mod balancer;
mod board;
mod cores;
mod link;
#[cfg(test)]
mod loom_tests;
mod meter;
mod throttle;
mod worker;
mod worker_threads;

/// What [`board`] and [`link`] synchronise with. The loom tests compile them with another.
mod sync {
    pub(super) use std::sync::atomic::{AtomicBool, AtomicU64};
    pub(super) use std::sync::{Condvar, Mutex, MutexGuard};
}

use std::sync::Mutex;
use std::time::Instant;

pub(crate) use self::balancer::LoadBalancer;
pub(super) use self::board::Board;
use self::link::SharedMemoryLink;
use self::meter::Meters;
pub(super) use self::throttle::OptimismThrottle;
use self::worker::LoadMonitor;
pub(super) use self::worker::{Exchange, Worker};
pub(crate) use self::worker_threads::STACK_SIZE;
pub(super) use self::worker_threads::WorkerThreads;
use super::job::{EffectSink, Job, SegmentResult};
use super::world::World;
use super::{kernels, sequential};

pub(crate) fn run(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    balancer: &mut LoadBalancer,
) -> SegmentResult {
    if job.is_pinned {
        return speculate(world, job, sink, None);
    }
    let mut result = SegmentResult::default();
    if let Some(deadline) = balancer.begin_segment().filter(|_| job.patience.is_none()) {
        let wanted = |_| Instant::now() < deadline;
        result = sequential::run_across(world, job, sink, wanted, &mut Vec::new());
        balancer.end_wait_for_threads(deadline);
        if !job.goes_on(world, &result) {
            return result;
        }
    }
    loop {
        result = result.then(if balancer.arrange(world) == 1 {
            // A lone worker gets no stragglers, so it runs the sequential loop.
            sequential::run_while(world, job, sink, |world, events| {
                balancer.review_events(events, &world.directory);
                !balancer.wants_change()
            })
        } else {
            let monitor = LoadMonitor {
                meters: Meters::new(world.workers()),
                balancer: Mutex::new(&mut *balancer),
            };
            let result = speculate(world, job, sink, Some(&monitor));
            let meters = monitor.meters;
            balancer.review(&meters, &world.directory);
            result
        });
        if !(balancer.wants_change() && job.goes_on(world, &result)) {
            return result;
        }
    }
}

fn speculate(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    monitor: Option<&LoadMonitor>,
) -> SegmentResult {
    kernels::speculate(world, job, sink, |kernels, sink| {
        let board = &Board::new(kernels.iter().map(|kernel| kernel.objects() > 0), job.rules);
        let workers = kernels.iter().filter(|kernel| kernel.objects() > 0).count();
        let room = kernels[0].free_room().map_or(usize::MAX, |room| room.in_items() as usize);
        let worker_threads = WorkerThreads::of(workers);
        let staffed = kernels.iter_mut().enumerate().filter(|(_, kernel)| kernel.objects() > 0);
        let members = staffed.map(|(worker_index, kernel)| {
            let throttle =
                OptimismThrottle::new(workers, kernel.objects(), worker_threads.spin(), room);
            let mut link = SharedMemoryLink::new(board, worker_index, kernel);
            (worker_index, move || {
                Worker { worker_index, link: &mut link, throttle }.work(job, monitor)
            })
        });
        worker_threads.run(board, members, sink, ());
        board.undelivered()
    })
}
