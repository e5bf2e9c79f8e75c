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
    /// For each cache line of shared memory that moves from one core to another.
    pub line: Duration,
}

/// The simulated machine, with its totals over all calls of [`Self::drive`].
pub(crate) struct Machine {
    pub timing: Timing,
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
    /// The packets for it in the order of arrival, each with its arrival time and its sender.
    inbox: VecDeque<(Duration, usize, Packet)>,
}

/// When each core takes its next turn.
pub(in crate::engine) struct Agenda {
    /// By core. It is `None` for one that waits.
    planned: Vec<Option<Duration>>,
    /// An entry is stale if its core's turn was brought forward after it was queued.
    turns: BinaryHeap<Reverse<(Duration, usize)>>,
}

impl Agenda {
    /// All of so many `cores` have a turn at the `start`.
    pub fn new(cores: usize, start: Duration) -> Self {
        let turns = (0..cores).map(|core| Reverse((start, core))).collect();
        Self { planned: vec![Some(start); cores], turns }
    }

    /// Gives a core a turn, unless it has an earlier one.
    pub fn plan(&mut self, core: usize, at: Duration) {
        if self.planned[core].is_none_or(|planned| at < planned) {
            self.planned[core] = Some(at);
            self.turns.push(Reverse((at, core)));
        }
    }

    /// Takes the earliest turn.
    pub fn pop(&mut self) -> Option<(Duration, usize)> {
        let mut turns = std::iter::from_fn(|| self.turns.pop().map(|turn| turn.0));
        turns.find(|&(now, core)| self.planned[core].take_if(|at| *at == now).is_some())
    }
}

/// A kernel's counts of the work that has a cost on the machine.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Effort {
    ran: u64,
    undone: u64,
    rollbacks: u64,
    coasted: u64,
    snapshots: u64,
}

impl Effort {
    pub fn of(kernel: &Kernel) -> Self {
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

    pub fn since(self, before: Self) -> Self {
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

    /// Counts a kernel's `effort`, and gives the time that this takes together with so many
    /// `messages` and any new GVT. Its real work was `measured`, unless the time of an event is given.
    pub(in crate::engine) fn charge(
        &mut self,
        (effort, measured): (Effort, Duration),
        messages: u64,
        has_advanced: bool,
    ) -> Duration {
        self.ran += effort.ran;
        self.undone += effort.undone;
        self.rollbacks += effort.rollbacks;
        let timing = self.timing;
        let work = timing.event.map_or(measured, |event| {
            times(event, effort.ran + effort.coasted)
                + times(timing.snapshot, effort.snapshots)
                + times(timing.rollback, effort.undone)
        });
        work + times(timing.message, messages) + times(timing.gvt, has_advanced.into())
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
        self.throttles.resize_with(count, OptimismThrottle::new);
        let core = |_| SimulatedCore { free_at: self.elapsed, inbox: VecDeque::new() };
        let mut cores: Vec<SimulatedCore<E::Packet>> = (0..count).map(core).collect();
        let mut agenda = Agenda::new(count, self.elapsed);
        let (mut effects, mut sent) = (Vec::<Committed>::new(), Vec::new());
        let limit = self.ran + self.budget;
        loop {
            let Some((now, me)) = agenda.pop() else {
                debug_assert!(
                    job.limit.is_some(),
                    "all endpoints wait, and no packet is on its way"
                );
                break;
            };
            let (endpoint, core) = (&mut endpoints[me], &mut cores[me]);
            let (goes_on, step) = self.turn((me, now), endpoint, core, &mut sent, job);
            let (free_at, mut next) = (core.free_at, core.inbox.front().map(|packet| packet.0));
            next = if goes_on { Some(free_at) } else { next };
            next.into_iter().for_each(|at| agenda.plan(me, at.max(free_at)));
            for (to, packet) in sent.drain(..) {
                let (core, arrival) = (&mut cores[to], free_at + self.timing.latency);
                let place = core.inbox.partition_point(|other| other.0 <= arrival);
                core.inbox.insert(place, (arrival, me, packet));
                agenda.plan(to, arrival.max(core.free_at));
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
        let (timing, throttle) = (self.timing, &self.throttles[me]);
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
        let has_advanced = endpoint.kernel().gvt() > gvt;
        let took = self.charge((effort, measured), messages as u64, has_advanced);
        if batch.ran > 0 {
            let counts = (batch.ran, effort.undone as usize);
            self.throttles[me].note_batch(counts, took, now - core.free_at);
        }
        // Time must pass, or one processor could keep all others from their turns.
        core.free_at = now + took.max(Duration::from_nanos(1));
        (batch.ran > 0 || has_advanced, batch.last_step)
    }
}
