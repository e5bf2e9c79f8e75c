//! Drivers: what gives each worker its turns.
//!
//! In a turn a worker takes in what has come for it, runs a batch of events with
//! [`run_batch`](super::processor::run_batch), and sends what it has for the others.
//!
//! | Driver | Turns come | Module |
//! |---|---|---|
//! | Threads | All at once, in real time | [`worker_threads`] runs them, each with a [`team`] of one [`worker`] or more |
//! | A seeded schedule | One by one, at random | [`seeded`] |
//! | A simulated machine | One by one, by what they would cost on it | [`simulated`] |
//!
//! A protocol that is an [`Endpoint`] only sends and receives packets, so all three can run it. On
//! threads, [`channels`] carry its packets. A protocol that shares memory or calls MPI is an
//! [`Exchange`] instead. It runs on threads, and the predictor drives Time Warp's by itself.

mod channels;
pub(super) mod seeded;
mod simulated;
mod team;
mod worker;
pub(super) mod worker_threads;

use std::collections::VecDeque;

use rand::SeedableRng;

pub(super) use self::simulated::{Agenda, Effort};
pub(crate) use self::simulated::{Machine, Timing};
pub(super) use self::team::{SPIN_TIME, Team, TeamThread, Turn};
pub(super) use self::worker::{Clock, Exchange, Monitor, Urgency, Worker};
use super::job::Job;
use super::processor::Processor;
use super::sink::EffectSink;
use super::standby::Threads;
use crate::partition::Committed;

/// A processor that never waits, and learns of all that may let it get on through packets. So any
/// driver can run it. It may share memory with the others too, as long as it never blocks on that.
///
/// The protocol must find GVT and commit its own kernel. The driver does the rest:
///
/// - It delivers the packets from one endpoint to another in order, unless an
///   [`Adversary`](seeded::Adversary) says otherwise. An endpoint may send to itself.
/// - It calls `send` after batches of events. After a batch that ran nothing and left GVT as it
///   was, the endpoint may get no further turn until a packet comes.
/// - It delivers the committed effects.
/// - It stops all endpoints as soon as the GVT of any one has got to the end. The packets on their
///   way are then its [`Leftovers`]. Mail that an endpoint holds itself is for the engine to
///   collect.
pub(super) trait Endpoint<'run>: Processor<'run> + Send {
    type Packet: Send;

    fn receive(&mut self, from: usize, packet: Self::Packet);

    /// Hands `carry` all that may be sent now, each with the index of the endpoint that it is for.
    fn send(&mut self, carry: impl FnMut(usize, Self::Packet));

    /// How many messages a packet stands for, which is what it costs on a simulated machine.
    fn weight(_packet: &Self::Packet) -> usize {
        1
    }
}

/// A choice of driver for endpoints.
pub(crate) enum Driver<'a> {
    Threads,
    Seeded,
    Simulated(&'a mut Machine),
}

/// What a driver has in hand when it stops.
pub(super) struct Leftovers<Packet> {
    /// Those that were taken from the kernels and not delivered.
    pub effects: Vec<Committed>,
    /// Those that were on their way, in the order sent between any two endpoints.
    pub packets: Vec<InTransit<Packet>>,
}

pub(super) struct InTransit<Packet> {
    pub from: usize,
    pub to: usize,
    pub packet: Packet,
}

impl Driver<'_> {
    /// Runs the endpoints until the segment is over, is interrupted, or runs out of memory.
    pub(super) fn drive<'run, E: Endpoint<'run>>(
        self,
        endpoints: &mut [E],
        threads: &mut Threads,
        job: &Job,
        sink: &mut dyn EffectSink,
    ) -> Leftovers<E::Packet> {
        match self {
            Self::Threads => channels::drive(endpoints, threads, job, sink),
            Self::Seeded => {
                let mut rng = seeded::ScheduleRng::seed_from_u64(job.schedule_seed);
                seeded::drive(endpoints, (&mut (), &mut rng), job, sink)
            }
            Self::Simulated(machine) => machine.drive(endpoints, job, sink),
        }
    }
}

/// Carries `packets`, and all that they set off, until none is left. No event runs.
pub(super) fn drain<'run, E: Endpoint<'run>>(
    endpoints: &mut [E],
    packets: Vec<InTransit<E::Packet>>,
) {
    let mut packets = VecDeque::from(packets);
    for (from, endpoint) in endpoints.iter_mut().enumerate() {
        endpoint.send(|to, packet| packets.push_back(InTransit { from, to, packet }));
    }
    while let Some(InTransit { from, to: me, packet }) = packets.pop_front() {
        endpoints[me].receive(from, packet);
        endpoints[me].send(|to, packet| packets.push_back(InTransit { from: me, to, packet }));
    }
}

/// Delivers those of `effects` that no endpoint can still precede. They must be all that any kernel
/// has committed and that have not been delivered.
fn release<'run>(
    effects: &mut Vec<Committed>,
    endpoints: &mut [impl Endpoint<'run>],
    sink: &mut dyn EffectSink,
) {
    if !effects.is_empty() {
        let end = endpoints.iter_mut().map(|endpoint| endpoint.kernel().gvt()).min();
        sink.deliver_all(effects.extract_if(.., |(at, _)| Some(*at) < end).collect());
    }
}
