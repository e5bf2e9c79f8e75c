//! What a protocol provides for each worker, and the one loop that steps a kernel.

use std::time::Instant;

use super::status::WorkerStatus;
use crate::store::MessageHeader;
use crate::timewarp::{Kernel, Step};

/// One worker's side of a protocol: a kernel, with what the protocol keeps beside it.
///
/// To be driven, a processor must also say how it reaches the others. It is either an
/// [`Endpoint`](super::drivers::Endpoint), which any driver can run, or an
/// [`Exchange`](super::drivers::Exchange), which reaches them by itself.
pub(super) trait Processor<'run> {
    fn kernel(&mut self) -> &mut Kernel<'run>;

    /// Steps the kernel. A protocol that holds an event back answers [`Step::Idle`] instead.
    #[inline(always)]
    fn step(&mut self, watch: impl FnMut(&MessageHeader)) -> Step {
        self.kernel().step(watch)
    }

    /// Whether the event that has just run must be the last of its batch.
    #[inline(always)]
    fn must_send(&mut self) -> bool {
        false
    }

    /// Is told of each batch, with the number of its events.
    fn end_batch(&mut self, _ran: usize) {}
}

/// What a batch of events came to.
pub(super) struct BatchResult {
    pub ran: usize,
    /// Why the batch ended. It is [`Step::Ran`] if the kernel could have gone on.
    pub last_step: Step,
    pub sample: Option<EventSample>,
}

/// One timed event, for the load balancer.
#[derive(Clone, Copy)]
pub(super) struct EventSample {
    /// An added object's index. A spawned object counts as its home.
    pub object: u32,
    /// The receiver of one of the event's sends, or else its own object.
    pub peer: u32,
    /// How many messages it sent.
    pub sends: f32,
    /// How many events it stands for.
    pub events: f32,
    pub nanoseconds: f32,
}

/// Runs up to `most` events, and times the one with the number `sampled`. Every driver steps
/// kernels through this.
pub(super) fn run_batch<'run>(
    processor: &mut impl Processor<'run>,
    most: usize,
    sampled: Option<usize>,
    status: &WorkerStatus,
) -> BatchResult {
    let before = sampled.map_or(most, |sampled| sampled.min(most));
    let (mut ran, mut last_step, mut goes_on) = run_events(processor, before, status);
    let mut sample = None;
    if goes_on && ran < most {
        let started = Instant::now();
        let (timed, rest);
        (timed, last_step, goes_on) = run_events(processor, 1, status);
        let nanoseconds = started.elapsed().as_nanos() as f32;
        // The place in the batch is spread evenly, so it serves to pick one of the sends too.
        let traffic = (timed == 1).then(|| processor.kernel().latest_traffic(before));
        sample = traffic.map(|(object, peer, sends)| EventSample {
            object,
            peer,
            sends: sends as f32,
            events: most as f32,
            nanoseconds,
        });
        ran += timed;
        if goes_on {
            (rest, last_step, _) = run_events(processor, most - ran, status);
            ran += rest;
        }
    }
    status.end_batch(processor.kernel());
    processor.end_batch(ran);
    BatchResult { ran, last_step, sample }
}

/// Runs up to `most` events. Gives their number, the last step, and whether the batch may go on.
#[inline(never)]
fn run_events<'run>(
    processor: &mut impl Processor<'run>,
    most: usize,
    status: &WorkerStatus,
) -> (usize, Step, bool) {
    for ran in 0..most {
        let step = processor.step(|header| status.show(header));
        if step != Step::Ran {
            return (ran, step, false);
        }
        if processor.must_send() {
            return (ran + 1, step, false);
        }
    }
    (most, Step::Ran, true)
}
