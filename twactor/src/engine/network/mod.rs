//! What carries packets between processors: threads, a seeded schedule, or a simulated machine.
//!
//! A [`Processor`] is one end of a protocol, as a state machine without I/O. Each link between two
//! of them keeps its packets in order.

mod scheduled;
mod simulated;
mod threaded;

use std::collections::VecDeque;

pub(crate) use self::simulated::{Machine, Timing};
use super::job::{EffectSink, Job};
use super::status::WorkerStatus;
use crate::partition::Committed;
use crate::timewarp::Kernel;

pub(super) trait Processor<'run>: Send {
    type Packet: Send;

    fn kernel(&mut self) -> &mut Kernel<'run>;

    fn receive(&mut self, from: usize, packet: Self::Packet);

    /// Runs up to `most` events, and gives their count.
    fn work(&mut self, most: usize, status: &WorkerStatus) -> usize;

    /// Whether the latest work ended at an event that finds no room until the run has come to rest.
    fn is_out_of_memory(&self) -> bool;

    /// Hands `carry` all that may be sent now, each with the processor that it is for.
    fn send(&mut self, carry: impl FnMut(usize, Self::Packet));

    /// How many messages a packet stands for.
    fn weight(packet: &Self::Packet) -> usize;

    /// Suggests how far the processor should run ahead, in items.
    fn pace(&mut self, _allowance: usize) {}
}

pub(crate) enum Driver<'a> {
    Threads,
    Schedule,
    Simulated(&'a mut Machine),
}

/// What a driver has in hand when it stops.
pub(super) struct Leftovers<Packet> {
    /// Those that have committed and were not delivered.
    pub effects: Vec<Committed>,
    /// Those that were on their way, in the order of each link.
    pub packets: Vec<InTransit<Packet>>,
}

pub(super) struct InTransit<Packet> {
    pub from: usize,
    pub to: usize,
    pub packet: Packet,
}

/// Carries `packets`, and all that they set off, until none is left. No event runs.
pub(super) fn drain<'run, P: Processor<'run>>(
    processors: &mut [P],
    packets: Vec<InTransit<P::Packet>>,
) {
    let mut packets = VecDeque::from(packets);
    for (from, processor) in processors.iter_mut().enumerate() {
        processor.send(|to, packet| packets.push_back(InTransit { from, to, packet }));
    }
    while let Some(InTransit { from, to: me, packet }) = packets.pop_front() {
        processors[me].receive(from, packet);
        processors[me].send(|to, packet| packets.push_back(InTransit { from: me, to, packet }));
    }
}

impl Driver<'_> {
    /// Runs the processors until the run is over, or is to come to rest.
    pub(super) fn drive<'run, P: Processor<'run>>(
        self,
        processors: &mut [P],
        job: &Job,
        sink: &mut dyn EffectSink,
    ) -> Leftovers<P::Packet> {
        processors.iter_mut().for_each(|processor| processor.kernel().forgo_cancelback());
        match self {
            Self::Threads => threaded::drive(processors, job, sink),
            Self::Schedule => scheduled::drive(processors, job, sink),
            Self::Simulated(machine) => machine.drive(processors, job, sink),
        }
    }
}

/// Delivers the effects that no processor can still precede.
fn release<'run>(
    effects: &mut Vec<Committed>,
    processors: &mut [impl Processor<'run>],
    sink: &mut dyn EffectSink,
) {
    if !effects.is_empty() {
        let released = processors.iter_mut().map(|processor| processor.kernel().gvt()).min();
        sink.deliver_all(effects.extract_if(.., |(at, _)| Some(*at) < released).collect());
    }
}
