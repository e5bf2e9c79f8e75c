//! Time Warp across processes. Each rank runs the kernels of its own workers on threads.
//!
//! The first worker of a rank is its gateway: between batches of events it carries the rank's
//! envelopes, and takes part in the reductions that compute GVT.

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

use std::sync::Arc;

use self::codec::EnvelopeCodec;
use self::gateway::Gateway;
use self::link::RankLink;
use self::quiescent::QuiescentRanks;
use self::rank_state::RankState;
use self::ranks::Network;
pub(crate) use self::ranks::Ranks;
use super::drivers::{Worker, WorkerThreads};
use super::job::{Job, SegmentResult};
use super::kernels::{self, Kernels, Undelivered};
use super::merger::EffectMerger;
use super::sink::EffectSink;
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

pub(crate) fn run(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    (ranks, registry): (&Ranks, &Arc<TypeRegistry>),
) -> SegmentResult {
    let codec = &EnvelopeCodec::new(world, registry, ranks);
    world.context(registry, Purpose::Transit).enter(|| {
        let quiescent = &QuiescentRanks { ranks, codec };
        let result =
            kernels::speculate_with(world, (job, job.policy), sink, quiescent, |kernels, sink| {
                drive(kernels, job, sink, (ranks, codec))
            });
        codec.withheld.error().into_iter().for_each(|error| ranks.fail(error));
        if job.limit.is_none() { result } else { quiescent.run_in_order(world, job, sink, result) }
    })
}

fn drive(
    kernels: &mut Kernels,
    job: &Job,
    sink: &mut dyn EffectSink,
    (ranks, codec): (&Ranks, &EnvelopeCodec),
) -> Undelivered {
    let (rank_state, worker_threads, sharers) =
        (&RankState::new(kernels.len()), WorkerThreads::of(kernels.len()), kernels.len() + 1);
    // The gateway hands in the effects of all workers, so the merger knows of only one.
    let (merger, room) = (&EffectMerger::new(1), kernels[0].free_items());
    let members = kernels.iter_mut().enumerate().map(|(worker_index, kernel)| {
        let throttle = OptimismThrottle::new(sharers, kernel.objects(), room);
        let worker = Worker { index: worker_index, throttle, spin: worker_threads.spin() };
        let work = move |gateway: Option<Gateway>| {
            let mut link =
                RankLink::new(worker_index, kernel, (rank_state, merger, codec), gateway);
            codec.context().enter(|| {
                worker.work(&mut link, job, None);
                link.wind_down();
            });
        };
        let member = move || {
            if worker_index > 0 {
                return work(None);
            }
            let logging = Logging::current();
            ranks.with_wire(|wire| logging.within(|| work(Some(Gateway::new(wire, job.rules)))));
        };
        (worker_index, member)
    });
    // A worker returns only once all ranks have agreed to end, unless it panics.
    worker_threads.run(members, (merger, sink), || rank_state.end());

    ranks.with_wire(|wire| Gateway::new(wire, job.rules).send_all(rank_state));
    let (mut undelivered, unopened) = rank_state.undelivered();
    undelivered.effects.append(&mut merger.take_rest());
    let envelopes = unopened.into_iter().chain(ranks.drain());
    envelopes.for_each(|envelope| codec.open_into(&envelope, &mut undelivered));
    undelivered
}
