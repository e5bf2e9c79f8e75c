//! One worker's turns: it exchanges mail, runs a batch of events, or finds that it has stalled.
//!
//! Nothing here blocks, so a thread can run several workers, and the predictor all of them.

use std::mem;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use crate::engine::processor::{BatchResult, Processor, run_batch};
use crate::engine::status::WorkerStatus;
use crate::engine::throttle::OptimismThrottle;
use crate::timewarp::{Kernel, Policy, Step};

/// A processor that reaches the others by itself.
pub(in crate::engine) trait Exchange<'run>: Processor<'run> {
    /// Whether any input gives an idle worker a new time to spin for. Otherwise only an event does.
    const SPINS_AFRESH: bool = false;

    /// After so many [epochs](Self::epoch) all workers have taken in this one's mail, and it has
    /// taken in what they sent in answer.
    const ROUND_TRIP: u64 = 0;

    /// Sends and takes in mail, takes part in computing GVT, and commits if that has advanced.
    /// Breaks when the segment is over.
    fn exchange(&mut self) -> ControlFlow<()>;

    /// Is called after an exchange if another worker of the same thread runs next. It sends what
    /// would otherwise wait for this one's next batch.
    fn relay(&mut self) {}

    /// How far the computing of GVT has come, as of the latest exchange. If the protocol waits to
    /// be asked, a round opens at each odd number.
    fn epoch(&self) -> u64 {
        0
    }

    /// Asks for GVT to be computed, if the protocol waits to be asked.
    fn request_gvt(&self, _: Urgency) {}

    /// Whether it may be worth exchanging and stepping again. An idle worker spins on this, and
    /// it may take input in.
    fn poll_input(&mut self) -> bool;

    /// Tells whether the thread may sleep, because it will be woken once there is input. The kernel
    /// has answered `stall`, and has no mail to send.
    fn doze(&mut self, stall: Step) -> bool;
}

/// How much a worker wants GVT to be computed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::engine) enum Urgency {
    /// Only if this worker is the one that has held GVT back.
    IfBehind,
    AtOnce,
}

/// Times a worker's batches.
pub(in crate::engine) trait Clock {
    /// The time since the segment began. A simulated clock advances by the `kernel`'s work.
    fn now(&mut self, kernel: &Kernel) -> Duration;
}

/// The wall clock, from this moment on.
impl Clock for Instant {
    #[inline]
    fn now(&mut self, _: &Kernel) -> Duration {
        self.elapsed()
    }
}

/// Watches one worker's batches, for the load balancer.
pub(in crate::engine) trait Monitor: Send {
    /// Which event of a batch of `most` to time.
    fn pick_sample(&mut self, most: usize) -> usize;

    /// Notes a batch, how many events have been undone since the one before, and its time.
    fn note_batch(&mut self, kernel: &Kernel, batch: (&BatchResult, u64), took: Duration);
}

#[repr(align(128))]
pub(in crate::engine) struct Worker<'a, L> {
    /// Among the workers of this process.
    pub index: usize,
    pub link: L,
    pub monitor: Option<Box<dyn Monitor + 'a>>,
    throttle: &'a mut OptimismThrottle,
    status: &'a WorkerStatus,
    span: tracing::Span,
    /// Whether it has run events or has got input since its latest exchange.
    is_due: bool,
    /// Why its latest batch ran nothing, unless it has exchanged since.
    stall: Option<Step>,
    /// When its first empty batch since its latest event began.
    stalled_since: Option<Duration>,
    /// The epoch by which its cancelback requests have been answered.
    answered_by: u64,
    rolled_back: u64,
}

impl<'a, 'run, L: Exchange<'run>> Worker<'a, L> {
    /// If it `times_saves`, each object chooses its save interval by what a save really costs.
    pub fn new(
        index: usize,
        mut link: L,
        (throttle, status): (&'a mut OptimismThrottle, &'a WorkerStatus),
        times_saves: bool,
    ) -> Self {
        let (policy, rolled_back) = (link.kernel().policy(), link.kernel().rolled_back());
        let clock = (times_saves && policy.save_interval.is_none()).then_some(Instant::now as _);
        link.kernel().set_policy(Policy { clock, ..policy });
        Self {
            index,
            link,
            monitor: None,
            throttle,
            status,
            span: tracing::debug_span!("worker", seat = index),
            is_due: true,
            stall: None,
            stalled_since: None,
            answered_by: 0,
            rolled_back,
        }
    }

    pub(super) fn is_stalled(&self) -> bool {
        self.stall.is_some()
    }

    /// Whether it has reason to exchange.
    #[inline]
    pub(super) fn poll(&mut self) -> bool {
        self.is_due = self.is_due || self.link.kernel().has_outgoing() || self.link.poll_input();
        self.is_due
    }

    pub(super) fn exchange(&mut self) -> ControlFlow<()> {
        let (_span, before) = (self.span.enter(), self.link.epoch());
        (self.is_due, self.stall) = (false, None);
        self.link.exchange()?;
        if self.link.epoch().div_ceil(2) != before.div_ceil(2) {
            self.throttle.note_round();
        }
        ControlFlow::Continue(())
    }

    /// Runs a batch. Gives how many events it had, and whether GVT should be computed. Breaks if
    /// the segment must end for want of memory. It `is_alone` unless it shares its thread.
    pub(super) fn run(
        &mut self,
        clock: &mut impl Clock,
        is_alone: bool,
    ) -> ControlFlow<(), (usize, Option<Urgency>)> {
        let Self { link, monitor, throttle, .. } = self;
        if link.epoch() < self.answered_by {
            self.stall = Some(Step::AwaitsCancelback);
            return ControlFlow::Continue((0, Some(Urgency::AtOnce)));
        }
        let _span = self.span.enter();
        link.kernel().throttle(throttle.speculation_budget());
        let most = if is_alone { throttle.batch() } else { throttle.shared_batch() };
        let started = clock.now(link.kernel());
        let sampled = monitor.as_mut().map(|monitor| monitor.pick_sample(most));
        let batch = run_batch(link, most, sampled, self.status);
        match batch.last_step {
            Step::OutOfMemory => return ControlFlow::Break(()),
            Step::AwaitsCancelback => {
                link.exchange()?;
                self.answered_by = link.epoch() + L::ROUND_TRIP;
            }
            Step::Ran | Step::Throttled | Step::AwaitsGvt | Step::Idle => {}
        }
        if batch.ran == 0 {
            self.stall = Some(batch.last_step);
            self.stalled_since.get_or_insert(started);
            let urgency = match batch.last_step {
                Step::AwaitsGvt | Step::AwaitsCancelback => Some(Urgency::AtOnce),
                Step::Idle => None,
                _ => Some(Urgency::IfBehind),
            };
            return ControlFlow::Continue((0, urgency));
        }
        self.is_due = true;
        let (took, total) = (clock.now(link.kernel()) - started, link.kernel().rolled_back());
        let undone = total - mem::replace(&mut self.rolled_back, total);
        let stalled =
            self.stalled_since.take().map_or(Duration::ZERO, |at| started.saturating_sub(at));
        throttle.note_batch((batch.ran, undone as usize), took, stalled);
        if let Some(monitor) = monitor {
            monitor.note_batch(link.kernel(), (&batch, undone), took);
        }
        ControlFlow::Continue((
            batch.ran,
            throttle.wants_round(is_alone).then_some(Urgency::IfBehind),
        ))
    }

    /// Tells whether its thread may sleep for its sake.
    pub(super) fn doze(&mut self) -> bool {
        let is_quiet = !self.is_due && !self.link.kernel().has_outgoing();
        let stall = self.stall.filter(|&stall| is_quiet && stall != Step::AwaitsCancelback);
        stall.is_some_and(|stall| self.link.doze(stall))
    }
}
