//! The driver that runs all processors on one thread, as if each had a core of a simulated machine.
//!
//! It is a small discrete-event simulation itself. The core whose turn is earliest on the machine's
//! clock goes next. A turn keeps its core busy for what [`Timing`] says that its work costs, and
//! the packets that it sends arrive one latency after it ends.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::time::{Duration, Instant};

use super::{Endpoint, InTransit, Leftovers, release};
use crate::engine::job::Job;
use crate::engine::processor::run_batch;
use crate::engine::sink::EffectSink;
use crate::engine::throttle::OptimismThrottle;
use crate::partition::Committed;
use crate::timewarp::{Kernel, Step};

/// The costs of work on the simulated machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Timing {
    /// The time of one event. Without it, the kernels' real work is timed. That includes their
    /// snapshots and rollbacks, so the next two costs are then not used.
    pub event: Option<Duration>,
    pub snapshot: Duration,
    /// For each event that is undone.
    pub rollback: Duration,
    /// From the sending of a packet to its arrival.
    pub latency: Duration,
    /// For each message, paid by both its sender and its receiver.
    pub message: Duration,
    /// For each processor, whenever it learns of a new GVT.
    pub gvt: Duration,
}

/// The simulated machine, with its totals over all calls of [`Self::drive`].
pub(crate) struct Machine {
    timing: Timing,
    /// One call of [`Self::drive`] returns after about so many events.
    pub budget: u64,
    /// The time that has passed on the machine.
    pub elapsed: Duration,
    /// The events that it has run, including those that were undone.
    pub ran: u64,
    pub undone: u64,
    pub rollbacks: u64,
    /// One for each processor. They keep what they have learnt from one call to the next.
    throttles: Vec<OptimismThrottle>,
}

/// One core of the machine. Its times are on the machine's clock.
struct SimulatedCore<Packet> {
    /// When it ends its present turn.
    free_at: Duration,
    /// When it takes its next turn, or `None` if it waits for a packet.
    turn_at: Option<Duration>,
    /// The packets for it in the order of arrival, each with its arrival time and its sender.
    inbox: VecDeque<(Duration, usize, Packet)>,
}

/// A kernel's counts of the work that has a cost on the machine.
#[derive(Clone, Copy)]
struct Effort {
    ran: u64,
    undone: u64,
    rollbacks: u64,
    coasted: u64,
    snapshots: u64,
}

impl Effort {
    fn of(kernel: &Kernel) -> Self {
        let counters = &kernel.partition().counters;
        let (undone, (snapshots, coasted)) =
            (counters.rolled_back, kernel.snapshots_and_coasting());
        Self {
            ran: counters.events + undone,
            undone,
            rollbacks: counters.rollbacks,
            coasted,
            snapshots,
        }
    }

    fn since(self, before: Self) -> Self {
        Self {
            ran: self.ran - before.ran,
            undone: self.undone - before.undone,
            rollbacks: self.rollbacks - before.rollbacks,
            coasted: self.coasted - before.coasted,
            snapshots: self.snapshots - before.snapshots,
        }
    }
}

fn times(each: Duration, count: u64) -> Duration {
    each.saturating_mul(count.try_into().unwrap_or(u32::MAX))
}

impl Machine {
    pub fn new(timing: Timing) -> Self {
        Self {
            timing,
            budget: 0,
            elapsed: Duration::ZERO,
            ran: 0,
            undone: 0,
            rollbacks: 0,
            throttles: Vec::new(),
        }
    }

    /// Whether the cost of events comes from timing them, and not from the user.
    pub fn is_measured(&self) -> bool {
        self.timing.event.is_none()
    }

    /// Gives the endpoints turns until the segment is over or is interrupted, memory runs out, or
    /// the budget of events is used up.
    pub(super) fn drive<'run, E: Endpoint<'run>>(
        &mut self,
        endpoints: &mut [E],
        job: &Job,
        sink: &mut dyn EffectSink,
    ) -> Leftovers<E::Packet> {
        let count = endpoints.len();
        for endpoint in &mut endpoints[self.throttles.len()..] {
            let objects = endpoint.kernel().objects();
            self.throttles.push(OptimismThrottle::new(count, objects, usize::MAX));
        }
        let start = self.elapsed;
        let core =
            |_| SimulatedCore { free_at: start, turn_at: Some(start), inbox: VecDeque::new() };
        let mut cores: Vec<SimulatedCore<E::Packet>> = (0..count).map(core).collect();
        let mut turns: BinaryHeap<_> = (0..count).map(|me| Reverse((start, me))).collect();
        let (mut effects, mut sent) = (Vec::<Committed>::new(), Vec::new());
        let limit = self.ran + self.budget;
        loop {
            let Some(Reverse((now, me))) = turns.pop() else {
                debug_assert!(
                    job.limit.is_some(),
                    "all endpoints wait, and no packet is on its way"
                );
                break;
            };
            // An entry is stale if its core's turn was brought forward after it was queued.
            if cores[me].turn_at.take_if(|at| *at == now).is_none() {
                continue;
            }
            let (endpoint, core) = (&mut endpoints[me], &mut cores[me]);
            let (goes_on, step) = self.turn((me, now), endpoint, core, &mut sent, job);
            let (free_at, mut next) = (core.free_at, core.inbox.front().map(|packet| packet.0));
            next = if goes_on { Some(free_at) } else { next };
            let mut plan_turn = |core: &mut SimulatedCore<E::Packet>, index, at: Duration| {
                let at = at.max(core.free_at);
                if core.turn_at.is_none_or(|planned| at < planned) {
                    core.turn_at = Some(at);
                    turns.push(Reverse((at, index)));
                }
            };
            next.into_iter().for_each(|at| plan_turn(core, me, at));
            for (to, packet) in sent.drain(..) {
                let (core, arrival) = (&mut cores[to], free_at + self.timing.latency);
                let place = core.inbox.partition_point(|other| other.0 <= arrival);
                core.inbox.insert(place, (arrival, me, packet));
                plan_turn(core, to, arrival);
            }
            self.elapsed = self.elapsed.max(free_at);
            effects.append(&mut endpoint.kernel().take_committed());
            if job.rules.is_over(&endpoint.kernel().gvt())
                || job.is_interrupted()
                || step == Step::OutOfMemory
                || self.ran >= limit
            {
                break;
            }
            release(&mut effects, endpoints, sink);
        }
        let inboxes = cores.into_iter().map(|core| core.inbox).enumerate();
        let packets = inboxes.flat_map(|(to, inbox)| {
            inbox.into_iter().map(move |(_, from, packet)| InTransit { from, to, packet })
        });
        Leftovers { effects, packets: packets.collect() }
    }

    /// Gives a processor one turn. Tells whether it may get further without another packet, and why
    /// its batch ended.
    fn turn<'run, E: Endpoint<'run>>(
        &mut self,
        (me, now): (usize, Duration),
        endpoint: &mut E,
        core: &mut SimulatedCore<E::Packet>,
        sent: &mut Vec<(usize, E::Packet)>,
        job: &Job,
    ) -> (bool, Step) {
        let (timing, throttle) = (self.timing, &mut self.throttles[me]);
        let (before, gvt) = (Effort::of(endpoint.kernel()), endpoint.kernel().gvt());
        endpoint.kernel().throttle(throttle.speculation_budget());
        let (started, mut messages) = (timing.event.is_none().then(Instant::now), 0);
        while let Some((_, from, packet)) = core.inbox.pop_front_if(|packet| packet.0 <= now) {
            messages += E::weight(&packet);
            endpoint.receive(from, packet);
        }
        let batch = run_batch(endpoint, throttle.batch(), None, &job.statuses[me]);
        endpoint.send(|to, packet| sent.push((to, packet)));
        let measured = started.map(|started| started.elapsed()).unwrap_or_default();
        messages += sent.iter().map(|(_, packet)| E::weight(packet)).sum::<usize>();

        let effort = Effort::of(endpoint.kernel()).since(before);
        let work = timing.event.map_or(measured, |event| {
            times(event, effort.ran + effort.coasted)
                + times(timing.snapshot, effort.snapshots)
                + times(timing.rollback, effort.undone)
        });
        let has_advanced = endpoint.kernel().gvt() > gvt;
        let took =
            work + times(timing.message, messages as u64) + times(timing.gvt, has_advanced.into());
        if batch.ran > 0 {
            throttle.note_batch((batch.ran, effort.undone as usize), took, now - core.free_at);
        }
        // Time must pass, or one processor could keep all others from their turns.
        core.free_at = now + took.max(Duration::from_nanos(1));
        self.ran += effort.ran;
        self.undone += effort.undone;
        self.rollbacks += effort.rollbacks;
        (batch.ran > 0 || has_advanced, batch.last_step)
    }
}
