//! What a protocol provides for each worker, and the one loop that steps a kernel.

use std::time::Instant;

use super::status::WorkerStatus;
use crate::store::MessageHeader;
use crate::timewarp::{Kernel, Step};

/// One worker's side of a protocol: a kernel, with what the protocol keeps beside it.
///
/// To be driven, a processor must also say how it reaches the others. It is either an
/// [`Endpoint`](super::drivers::Endpoint), which any driver can run, or an
/// [`Exchange`](super::drivers::Exchange), which needs real threads.
pub(super) trait Processor<'run> {
    fn kernel(&mut self) -> &mut Kernel<'run>;

    /// Steps the kernel. A protocol that holds an event back answers [`Step::Idle`] instead.
    #[inline(always)]
    fn step(&mut self, watch: impl FnOnce(&MessageHeader)) -> Step {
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
    /// Added objects, by index.
    pub receiver: u32,
    pub sender: u32,
    /// How many events it stands for.
    pub events: f32,
    pub nanoseconds: f32,
}

/// Runs up to `most` events, and times the one with the number `sampled`. Every driver steps
/// kernels through this.
#[inline(never)]
pub(super) fn run_batch<'run>(
    processor: &mut impl Processor<'run>,
    most: usize,
    sampled: Option<usize>,
    status: &WorkerStatus,
) -> BatchResult {
    let (mut ran, mut last_step, sampled) = (0, Step::Ran, sampled.unwrap_or(usize::MAX));
    let (mut begun, mut sample) = (None, None);
    while ran < most {
        last_step = processor.step(|header| {
            status.show(header);
            if ran == sampled {
                let sender = header.at.stamp.sender.index().unwrap_or(header.home);
                begun = Some((header.home, sender, Instant::now()));
            }
        });
        if last_step != Step::Ran {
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
        if processor.must_send() {
            break;
        }
    }
    status.end_batch(processor.kernel());
    processor.end_batch(ran);
    BatchResult { ran, last_step, sample }
}
