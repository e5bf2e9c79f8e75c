//! Time Warp across processes, which MPI (the Message Passing Interface) joins.
//!
//! Each process is a *rank*, and runs the kernels of its own workers on threads. A worker's side of
//! the protocol is a [`RankLink`], and the workers of one rank share a [`RankState`]. The first of
//! them is also the rank's [`Gateway`], which talks to other ranks between its batches of events.
//! [`Ranks`] is the handle to the cluster, and [`Network`] is what that needs of MPI.
//!
//! # Mail
//!
//! Mail for a worker of the same rank goes straight into that worker's inbox. For another rank, the
//! [`EnvelopeCodec`] writes it as bytes, called an *envelope*. The sender puts that into its rank's
//! outbox, the gateways carry it to the receiver's inbox, and the receiver opens it. A message that
//! cannot be written is [`withheld`].
//!
//! Committed text, records, figures and warnings go to rank 0 in envelopes too. Each rank delivers
//! its other effects itself.
//!
//! # GVT
//!
//! GVT (global virtual time) is found by Mattern's method, without stopping any worker. Workers
//! report their local minima and count their mail, and the gateways combine those reports in a
//! non-blocking MPI reduction. [`gateway`] has the details.
//!
//! # The end of a segment
//!
//! A segment ends when a reduction shows that GVT has reached the end or a halt, or that some rank
//! wants to stop. All ranks get the same result, so all stop after the same reduction. They collect
//! the envelopes that are still in transit, and then quiesce together with blocking exchanges,
//! which [`QuiescentRanks`] provides.

mod codec;
mod gateway;
#[cfg(feature = "mpi")]
mod launcher;
mod link;
#[cfg(feature = "mpi")]
mod mpi;
mod quiescent;
mod rank_state;
mod ranks;
mod withheld;

use std::slice;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::{Duration, Instant};

use self::codec::EnvelopeCodec;
use self::gateway::Gateway;
use self::link::RankLink;
use self::quiescent::QuiescentRanks;
use self::rank_state::RankState;
use self::ranks::Network;
pub(crate) use self::ranks::Ranks;
use super::alarms::Alarms;
use super::cores;
use super::drivers::{SPIN_TIME, Team, TeamThread, Worker, worker_threads};
use super::job::{Job, SegmentResult};
use super::kernels::{self, Kernels, Undelivered};
use super::merger::EffectMerger;
use super::sink::EffectSink;
use super::standby::Threads;
use super::throttle::OptimismThrottle;
use super::world::World;
use crate::persist::{Purpose, TypeRegistry};
use crate::runtime::Logging;

/// Joins the processes that were started together, or tells why that cannot be done.
pub(crate) fn join() -> Result<Ranks, String> {
    #[cfg(feature = "mpi")]
    let network = mpi::join();
    #[cfg(not(feature = "mpi"))]
    let network: Result<&dyn Network, _> =
        Err("this program was built without MPI; build it with the cargo feature `mpi`".into());
    network.map(|network: &dyn Network| Ranks::new(network))
}

/// Runs one segment. Every rank must call this.
pub(crate) fn run(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    (ranks, registry): (&Ranks, &Arc<TypeRegistry>),
) -> SegmentResult {
    let codec = &EnvelopeCodec::new(world, registry, ranks);
    world.context(registry, Purpose::Transit).enter(|| {
        let quiescent = &QuiescentRanks { ranks, codec };
        let result = kernels::speculate_with(
            world,
            (job, job.policy),
            sink,
            quiescent,
            |kernels, threads, sink| drive((kernels, threads), job, sink, (ranks, codec)),
        );
        codec.withheld.error().into_iter().for_each(|error| ranks.fail(error));
        if job.limit.is_none() { result } else { quiescent.run_in_order(world, job, sink, result) }
    })
}

/// Runs this rank's workers until the ranks agree to stop, and gives what was not delivered.
fn drive(
    (kernels, threads): (&mut Kernels, &mut Threads),
    job: &Job,
    sink: &mut dyn EffectSink,
    (ranks, codec): (&Ranks, &EnvelopeCodec),
) -> Undelivered {
    let (count, origin) = (kernels.len(), Instant::now());
    let (rank_state, alarms, lost) = (&RankState::new(count), &Alarms::new(0), &AtomicU64::new(0));
    // With more workers than cores, spinning would hold the others up.
    let spin = if count > cores::count() { Duration::ZERO } else { SPIN_TIME };
    // The gateway hands in the effects of all workers, so the merger knows of only one.
    let (merger, room) = (&EffectMerger::new(1), kernels[0].free_items());
    let workers = kernels.iter_mut().enumerate().map(|(worker_index, kernel)| {
        let mut work = move |gateway: Option<Gateway>| {
            let link = RankLink::new(worker_index, kernel, (rank_state, merger, codec), gateway);
            let (mut throttle, status) = (OptimismThrottle::new(), &job.statuses[worker_index]);
            throttle.share(room, count + 1);
            let mut worker = Worker::new(worker_index, link, (&mut throttle, status), true);
            let thread = TeamThread { index: worker_index, workers: 1, alarms, origin, spin, lost };
            codec.context().enter(|| {
                _ = Team::new(slice::from_mut(&mut worker)).work(&thread, job);
                worker.link.wind_down();
            });
        };
        move || {
            if worker_index > 0 {
                return work(None);
            }
            // Only one thread may call MPI, so the gateway's worker does all its work there.
            let logging = Logging::current();
            ranks.with_wire(|wire| logging.within(|| work(Some(Gateway::new(wire, job.rules)))));
        }
    });
    let started = worker_threads::start(&mut threads.pool, count);
    assert!(started == count, "only {started} of {count} workers could be started; ask for fewer");
    // A worker returns only once all ranks have agreed to end, unless it panics.
    worker_threads::supervise(
        &mut threads.pool,
        workers.collect(),
        (merger, sink),
        || rank_state.end(),
        || {},
    );

    ranks.with_wire(|wire| Gateway::new(wire, job.rules).send_all(rank_state));
    let (mut undelivered, unopened) = rank_state.undelivered();
    undelivered.effects.append(&mut merger.take_rest());
    let envelopes = unopened.into_iter().chain(ranks.drain());
    envelopes.for_each(|envelope| codec.open_into(&envelope, &mut undelivered));
    undelivered
}
