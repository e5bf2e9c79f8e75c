//! The default engine: Time Warp on threads that share memory.
//!
//! Each worker has one kernel. Mail goes through its [`mailbox`], and [`SharedGvt`] computes GVT. A
//! worker's side of both is a [`link`]. At the end of a segment the threads go through
//! [`quiescing`] together. Loom checks all of that.
//!
//! The calling thread delivers effects. Unless the placement is pinned, it also has the
//! [`LoadBalancer`] read what the workers [measure](meter). When that wants another placement, the
//! workers quiesce, the objects move, and the workers start again. They also pause for the probes
//! that measure their [`overhead`].

mod balancer;
mod equipment;
mod link;
#[cfg(test)]
mod loom_tests;
mod mailbox;
mod meeting;
mod meter;
mod monitor;
mod overhead;
mod placement_search;
mod quiescing;
mod shared_gvt;
mod tally;

use std::ops::ControlFlow;
use std::time::Instant;

use self::balancer::LoadBalancer;
pub(super) use self::equipment::Equipment;
use self::meter::Meters;
use self::monitor::WorkerMonitor;
pub(super) use self::quiescing::leftovers;
pub(super) use self::shared_gvt::SharedGvt;
use super::drivers::worker_threads::run_teams;
use super::job::{Job, SegmentResult};
use super::primitives::Native;
use super::sink::EffectSink;
use super::world::World;
use super::{kernels, sequential};

/// What the engine keeps from one segment to the next.
pub(crate) struct ThreadedEngine {
    balancer: LoadBalancer,
    equipment: Equipment<Native>,
}

impl ThreadedEngine {
    pub fn new(workers: usize) -> Self {
        Self { balancer: LoadBalancer::new(workers), equipment: Equipment::default() }
    }
}

pub(crate) fn run(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    ThreadedEngine { balancer, equipment }: &mut ThreadedEngine,
) -> SegmentResult {
    if job.is_pinned {
        return speculate(world, job, sink, (equipment, None));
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
            speculate(world, job, sink, (equipment, Some(balancer)))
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
    (equipment, mut balancer): (&mut Equipment<Native>, Option<&mut LoadBalancer>),
) -> SegmentResult {
    let meters = &Meters::new(world.workers());
    kernels::lend(world, (job, job.policy), |kernels, threads| {
        let shared = &SharedGvt::new(kernels.iter().map(|kernel| kernel.objects() > 0), job.rules);
        let directory = kernels[0].directory();
        let mut workers = equipment.workers((kernels, shared), job, true);
        for worker in workers.iter_mut().filter(|_| balancer.is_some()) {
            worker.monitor = Some(Box::new(WorkerMonitor::new(meters, worker.index)));
        }
        let mut review = || {
            let wants_change = balancer.as_mut().is_some_and(|balancer| {
                balancer.review(meters, directory);
                balancer.wants_change()
            });
            if wants_change { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        run_teams(
            threads,
            (&mut workers, &shared.alarms),
            (&shared.merger, sink),
            job,
            &mut review,
        );
        drop(workers);
        let mut effects = shared.merger.take_rest();
        let halt = quiescing::quiesce(threads, (kernels, &mut equipment.mailboxes), &mut effects);
        sink.deliver_all(effects);
        _ = review();
        SegmentResult { halt, peak_items: shared.peak_items() }
    })
}
