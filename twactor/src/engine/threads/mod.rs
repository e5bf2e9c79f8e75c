//! The default engine: Time Warp on threads that share memory.
//!
//! Each worker thread runs one kernel, and the calling thread delivers effects. Mail goes through
//! [`Inboxes`], and [`SharedGvt`] computes GVT. A worker's side of both is a [`SharedMemoryLink`],
//! and loom checks the three together.
//!
//! Unless the placement is pinned, workers also [measure](meter) their work for the
//! [`LoadBalancer`]. When that wants another placement, the workers quiesce, the objects move, and
//! the workers start again. They also pause for the probes that measure their [`overhead`].

mod balancer;
mod inboxes;
mod link;
#[cfg(test)]
mod loom_tests;
mod meter;
mod monitor;
mod overhead;
mod placement_search;
mod shared_gvt;

use std::sync::Mutex;
use std::time::Instant;

pub(crate) use self::balancer::LoadBalancer;
use self::inboxes::Inboxes;
use self::link::SharedMemoryLink;
use self::meter::Meters;
use self::monitor::{LoadMonitor, WorkerMonitor};
use self::shared_gvt::SharedGvt;
use super::drivers::{Worker, WorkerThreads};
use super::job::{Job, SegmentResult};
use super::kernels::{self, Undelivered};
use super::merger::EffectMerger;
use super::sink::EffectSink;
use super::throttle::OptimismThrottle;
use super::world::World;
use super::{sequential, sync};
// The modules that loom checks take `EffectMerger` and `sync` from here, so that its tests can
// give them others.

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
    // A short segment is over before threads would have started. The watchdog needs them, though.
    if let Some(deadline) = balancer.begin_segment().filter(|_| job.patience.is_none()) {
        let wanted = |_| Instant::now() < deadline;
        result = sequential::run_across(world, job, sink, wanted, &mut Vec::new());
        balancer.end_wait_for_threads(deadline);
        if !job.goes_on(world, &result) {
            return result;
        }
    }
    loop {
        // The watchdog sees only events that run on workers.
        if let Some(events) = balancer.take_probe().filter(|_| job.patience.is_none()) {
            result = result.then(probe(world, job, sink, (balancer, events)));
            if !job.goes_on(world, &result) {
                return result;
            }
        }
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

/// Runs so many `events` in order, and tells the balancer how long they took. The first quarter
/// only warms the caches.
fn probe(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    (balancer, events): (&mut LoadBalancer, u64),
) -> SegmentResult {
    let (untimed, mut started) = (events / 4, Instant::now());
    let wanted = |count| {
        if count == untimed {
            started = Instant::now();
        } else if count == events {
            balancer
                .overhead
                .note_probe(started.elapsed().as_secs_f64() / (events - untimed) as f64);
        }
        count < events
    };
    sequential::run_across(world, job, sink, wanted, &mut Vec::new())
}

fn speculate(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    monitor: Option<&LoadMonitor>,
) -> SegmentResult {
    kernels::speculate(world, (job, job.policy), sink, |kernels, sink| {
        let shared = &SharedGvt::new(kernels.iter().map(|kernel| kernel.objects() > 0), job.rules);
        let (inboxes, room) = (&Inboxes::new(kernels.len()), kernels[0].free_items());
        let count = kernels.iter().filter(|kernel| kernel.objects() > 0).count();
        let threads = WorkerThreads::of(count);
        let busy = kernels.iter_mut().enumerate().filter(|(_, kernel)| kernel.objects() > 0);
        let workers = busy.map(|(index, kernel)| {
            let throttle = OptimismThrottle::new(count, kernel.objects(), room);
            let worker = Worker { index, throttle, spin: threads.spin() };
            let mut link = SharedMemoryLink::new((inboxes, shared), index, kernel);
            let work = move || {
                let mut monitor = monitor.map(|monitor| WorkerMonitor::new(monitor, index));
                worker.work(&mut link, job, monitor.as_mut().map(|monitor| monitor as _));
            };
            (index, work)
        });
        threads.run(workers, (&shared.merger, sink), || shared.end());
        let (mail, effects) = (inboxes.take_all(), shared.merger.take_rest());
        Undelivered { mail, effects, peak_items: shared.peak_items() }
    })
}
