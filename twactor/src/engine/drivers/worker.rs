//! A worker thread's loop: exchange mail, run a batch of events, and wait when there is nothing to
//! run.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};
use std::{hint, mem, thread};

use crate::engine::job::Job;
use crate::engine::processor::{BatchResult, Processor, run_batch};
use crate::engine::throttle::OptimismThrottle;
use crate::timewarp::{Kernel, Policy, Step};

/// A processor that reaches the others by itself, from its own thread.
pub(in crate::engine) trait Exchange<'run>: Processor<'run> {
    /// Whether any input gives an idle worker a new time to spin for. Otherwise only an event does.
    const SPINS_AFRESH: bool = false;

    /// Sends and takes in mail, takes part in computing GVT, and commits if that has advanced.
    /// Breaks when the segment is over.
    fn exchange(&mut self) -> ControlFlow<()>;

    /// Asks for GVT to be computed soon, if the protocol waits to be asked.
    fn request_gvt(&self) {}

    /// Waits until all workers have taken in this one's cancelback requests, and it has taken in
    /// what they sent in answer.
    fn wait_for_answers(&mut self) -> ControlFlow<()>;

    /// Whether it may be worth exchanging and stepping again. An idle worker spins on this, and
    /// it may take input in.
    fn poll_input(&mut self) -> bool;

    /// Blocks until the kernel may get further. It has just answered `stall`.
    fn sleep(&mut self, stall: Step);
}

/// Watches one worker's batches, for the load balancer.
pub(in crate::engine) trait Monitor {
    /// Which event of a batch of `most` to time.
    fn pick_sample(&mut self, most: usize) -> usize;

    /// Notes a batch, how many events have been undone since the one before, and when it started
    /// and ended. Breaks to end the segment.
    fn note_batch(
        &mut self,
        kernel: &Kernel,
        batch: (&BatchResult, u64),
        span: (Instant, Instant),
    ) -> ControlFlow<()>;
}

pub(in crate::engine) struct Worker {
    /// Among the workers of this process.
    pub index: usize,
    pub throttle: OptimismThrottle,
    /// How long it spins when it has nothing to do, before it sleeps.
    pub spin: Duration,
}

impl Worker {
    /// Works until the segment is over, or until this worker wants it to end.
    pub fn work<'run, L: Exchange<'run>>(
        self,
        link: &mut L,
        job: &Job,
        mut monitor: Option<&mut dyn Monitor>,
    ) {
        let Self { index, mut throttle, spin } = self;
        let (mut stalled_since, mut rolled_back) = (None, link.kernel().rolled_back());
        // Only on a thread of its own are a kernel's timings worth acting on.
        let policy = link.kernel().policy();
        let clock = policy.save_interval.is_none().then_some(Instant::now as _);
        link.kernel().set_policy(Policy { clock, ..policy });
        while link.exchange().is_continue() && !job.is_interrupted() {
            link.kernel().throttle(throttle.speculation_budget());
            let (started, most) = (Instant::now(), throttle.batch());
            let sampled = monitor.as_mut().map(|monitor| monitor.pick_sample(most));
            let batch = run_batch(link, most, sampled, &job.statuses[index]);
            match batch.last_step {
                Step::OutOfMemory => return,
                Step::AwaitsCancelback if link.wait_for_answers().is_break() => return,
                Step::AwaitsCancelback => continue,
                Step::Ran | Step::Throttled | Step::AwaitsGvt | Step::Idle => {}
            }
            if batch.ran == 0 {
                let since = *stalled_since.get_or_insert(started);
                let deadline = (if L::SPINS_AFRESH { started } else { since }) + spin;
                wait(link, batch.last_step, Some(deadline).filter(|&deadline| started < deadline));
                continue;
            }
            let (now, total) = (Instant::now(), link.kernel().rolled_back());
            let undone = total - mem::replace(&mut rolled_back, total);
            let stalled = stalled_since.take().map_or(Duration::ZERO, |since| started - since);
            if throttle.note_batch((batch.ran, undone as usize), now - started, stalled) {
                link.request_gvt();
            }
            if let Some(monitor) = &mut monitor
                && monitor.note_batch(link.kernel(), (&batch, undone), (started, now)).is_break()
            {
                return;
            }
        }
    }
}

/// Spins until there is input or `deadline` comes. Without one, sleeps until the kernel may get on.
fn wait<'run>(link: &mut impl Exchange<'run>, stall: Step, deadline: Option<Instant>) {
    let Some(deadline) = deadline else { return link.sleep(stall) };
    if !link.kernel().has_outgoing() {
        if stall != Step::Idle {
            link.request_gvt();
        }
        while Instant::now() < deadline {
            if (0..64).inspect(|_| hint::spin_loop()).any(|_| link.poll_input()) {
                return;
            }
            // The worker that this one waits for may have been put on the same core.
            thread::yield_now();
        }
    }
}
