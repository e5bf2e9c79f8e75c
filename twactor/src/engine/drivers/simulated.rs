//! The processors on one thread, as if each had a core of a machine with given costs.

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

/// What things take on the simulated machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Timing {
    /// Without this, the kernels' work is timed, which includes their snapshots and rollbacks.
    pub event: Option<Duration>,
    pub snapshot: Duration,
    /// For each event that is undone.
    pub rollback: Duration,
    /// For a packet's way.
    pub latency: Duration,
    /// For each message, at either end.
    pub message: Duration,
    /// For each processor, whenever it learns of a new GVT.
    pub gvt: Duration,
}

pub(crate) struct Machine {
    timing: Timing,
    /// The processors come to rest after so many events.
    pub budget: u64,
    /// The time that has passed on the machine, and the events that it has run and undone.
    pub elapsed: Duration,
    pub ran: u64,
    pub undone: u64,
    pub rollbacks: u64,
    /// They last from one rest to the next.
    throttles: Vec<OptimismThrottle>,
}

/// One core.
struct Core<Packet> {
    /// When it ends its present turn.
    free_at: Duration,
    /// When it takes its next, unless it waits for a packet.
    turn_at: Option<Duration>,
    /// In the order of arrival, each with its time and its sender.
    inbox: VecDeque<(Duration, usize, Packet)>,
}

/// A kernel's counts of what has a cost.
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

    pub fn is_measured(&self) -> bool {
        self.timing.event.is_none()
    }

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
        let core = |_| Core { free_at: start, turn_at: Some(start), inbox: VecDeque::new() };
        let mut cores: Vec<Core<E::Packet>> = (0..count).map(core).collect();
        let mut turns: BinaryHeap<_> = (0..count).map(|me| Reverse((start, me))).collect();
        let (mut effects, mut sent) = (Vec::<Committed>::new(), Vec::new());
        let limit = self.ran + self.budget;
        while let Some(Reverse((now, me))) = turns.pop() {
            if cores[me].turn_at.take_if(|at| *at == now).is_none() {
                continue;
            }
            let (endpoint, core) = (&mut endpoints[me], &mut cores[me]);
            let (goes_on, step) = self.turn((me, now), endpoint, core, &mut sent, job);
            let (free_at, mut next) = (core.free_at, core.inbox.front().map(|packet| packet.0));
            next = if goes_on { Some(free_at) } else { next };
            let mut call = |core: &mut Core<E::Packet>, index, at: Duration| {
                let at = at.max(core.free_at);
                if core.turn_at.is_none_or(|planned| at < planned) {
                    core.turn_at = Some(at);
                    turns.push(Reverse((at, index)));
                }
            };
            next.into_iter().for_each(|at| call(core, me, at));
            for (to, packet) in sent.drain(..) {
                let (core, arrival) = (&mut cores[to], free_at + self.timing.latency);
                let place = core.inbox.partition_point(|other| other.0 <= arrival);
                core.inbox.insert(place, (arrival, me, packet));
                call(core, to, arrival);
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

    /// Gives a processor one turn, and tells whether it may get on without another packet, and
    /// why its batch ended.
    fn turn<'run, E: Endpoint<'run>>(
        &mut self,
        (me, now): (usize, Duration),
        endpoint: &mut E,
        core: &mut Core<E::Packet>,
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
