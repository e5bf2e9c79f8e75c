//! A worker's loop: run a batch of events, exchange mail, and wait when there is nothing to run.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::{Duration, Instant};
use std::{hint, thread};

use super::balance::EventSample;
use super::balancer::LoadBalancer;
use super::meter::{Meters, SamplePicker};
use super::throttle::OptimismThrottle;
use crate::engine::job::Job;
use crate::engine::status::WorkerStatus;
use crate::timewarp::{Kernel, Step};

/// How often a worker has the steward look at the meters.
const REVIEW_INTERVAL: Duration = Duration::from_millis(1);

/// What workers report to, unless the placement is pinned.
pub(in crate::engine) struct LoadMonitor<'a> {
    pub(super) meters: Meters,
    pub balancer: Mutex<&'a mut LoadBalancer>,
}

/// One worker's side of a protocol for mail and GVT.
pub(in crate::engine) trait Exchange<'run> {
    fn kernel(&mut self) -> &mut Kernel<'run>;

    /// Posts and takes in mail, takes part in computing GVT, and commits if that has advanced.
    /// Breaks when the run is over.
    fn exchange(&mut self) -> ControlFlow<()>;

    /// Asks for GVT to be computed, unless that is under way.
    fn request_round(&self);

    /// Waits until all workers have taken in this one's mail, and it has taken in their answers.
    fn wait_for_rounds(&mut self) -> ControlFlow<()>;

    /// Whether [`Self::exchange`] may have anything to take in.
    fn has_input(&self) -> bool;

    /// Blocks until the kernel may get further. It has just answered `stall`.
    fn sleep(&mut self, stall: Step);
}

pub(in crate::engine) struct Worker<'a, Link> {
    pub worker_index: usize,
    pub link: &'a mut Link,
    pub throttle: OptimismThrottle,
}

impl<'run, Link: Exchange<'run>> Worker<'_, Link> {
    /// Works until the run is over, or until it must come to rest.
    pub fn work(self, job: &Job, monitor: Option<&LoadMonitor>) {
        let Self { worker_index, link, mut throttle } = self;
        let status = &job.statuses[worker_index];
        let (mut stalled_since, mut reviewed, mut rolled_back) =
            (None, Instant::now(), link.kernel().rolled_back());
        let mut sampler = SamplePicker::default();
        link.kernel().policy.clock = job.save_interval.is_none().then_some(Instant::now);
        while link.exchange().is_continue() && !job.is_interrupted() {
            link.kernel().policy.speculation_budget =
                if job.window.is_some() { usize::MAX } else { throttle.speculation_budget() };
            let started = Instant::now();
            let most = throttle.batch();
            let (ran, step, sample) = run_batch(link.kernel(), most, sampler.pick(most), status);
            match step {
                Step::OutOfMemory => return,
                Step::AwaitsCancelback if link.wait_for_rounds().is_break() => return,
                Step::AwaitsCancelback => continue,
                _ => {}
            }
            if ran == 0 {
                let deadline = *stalled_since.get_or_insert(started) + throttle.spin();
                wait(link, step, Some(deadline).filter(|&deadline| started < deadline));
                continue;
            }
            let now = Instant::now();
            let undone = link.kernel().rolled_back()
                - std::mem::replace(&mut rolled_back, link.kernel().rolled_back());
            let stalled = stalled_since.take().map_or(Duration::ZERO, |since| started - since);
            if throttle.note_batch((ran, undone as usize), now - started, stalled) {
                link.request_round();
            }
            let Some(LoadMonitor { meters, balancer }) = monitor else { continue };
            meters.note(worker_index, (ran as u64, undone), now - started, sample);
            if now - reviewed >= REVIEW_INTERVAL
                && let Ok(mut balancer) = balancer.try_lock()
            {
                balancer.review(meters, link.kernel().directory());
                if balancer.wants_change() {
                    return;
                }
                reviewed = now;
            }
        }
    }
}

/// Runs up to `most` events. Gives their count, the last step, and a sample if the batch got as far
/// as the event numbered `sampled`.
#[inline(never)]
fn run_batch(
    kernel: &mut Kernel,
    most: usize,
    sampled: usize,
    status: &WorkerStatus,
) -> (usize, Step, Option<EventSample>) {
    let (mut ran, mut step) = (0, Step::Ran);
    let (mut begun, mut sample) = (None, None);
    while ran < most {
        step = kernel.step(|header| {
            status.show(header);
            if ran == sampled {
                begun = Some((
                    header.home,
                    header.at.stamp.sender.index().unwrap_or(header.home),
                    Instant::now(),
                ));
            }
        });
        if step != Step::Ran {
            break;
        }
        if ran == sampled {
            sample = begun.map(|(receiver, sender, started)| EventSample {
                receiver,
                sender,
                events: most as f32,
                nanoseconds: started.elapsed().as_nanos() as f32,
            });
        }
        ran += 1;
    }
    status.end_batch(kernel);
    (ran, step, sample)
}

/// Spins until there is news or `deadline` comes. Without one, sleeps until the kernel may get on.
fn wait<'run>(link: &mut impl Exchange<'run>, stall: Step, deadline: Option<Instant>) {
    let Some(deadline) = deadline else { return link.sleep(stall) };
    if !link.kernel().has_outgoing() {
        if stall != Step::Idle {
            link.request_round();
        }
        while Instant::now() < deadline {
            if (0..64).inspect(|_| hint::spin_loop()).any(|_| link.has_input()) {
                return;
            }
            // The worker that this one waits for may have been put on the same core.
            thread::yield_now();
        }
    }
}
