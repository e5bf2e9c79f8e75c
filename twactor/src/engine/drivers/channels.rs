//! Runs endpoints on threads, with a channel to carry each one's packets.

use std::mem;
use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, Sender};

use super::worker::{Exchange, Worker};
use super::worker_threads::run_teams;
use super::{Endpoint, InTransit, Leftovers};
use crate::engine::alarms::Alarms;
use crate::engine::job::Job;
use crate::engine::merger::EffectMerger;
use crate::engine::primitives::Native;
use crate::engine::processor::Processor;
use crate::engine::sink::EffectSink;
use crate::engine::standby::Threads;
use crate::engine::throttle::OptimismThrottle;
use crate::order::Position;
use crate::partition::Rules;
use crate::store::MessageHeader;
use crate::timewarp::{Kernel, Step};

pub(super) fn drive<'run, E: Endpoint<'run>>(
    endpoints: &mut [E],
    threads: &mut Threads,
    job: &Job,
    sink: &mut dyn EffectSink,
) -> Leftovers<E::Packet> {
    let (senders, mut inboxes): (Vec<_>, Vec<_>) =
        endpoints.iter().map(|_| mpsc::channel()).unzip();
    let (merger, alarms) = (EffectMerger::new(endpoints.len()), Alarms::new(endpoints.len()));
    let shared = &Channels { senders, merger, alarms, rules: job.rules };
    let mut throttles: Vec<_> =
        endpoints.iter().map(|_| OptimismThrottle::batches_only()).collect();
    let parts = endpoints.iter_mut().zip(&mut inboxes).zip(&mut throttles).enumerate();
    let workers = parts.map(|(me, ((endpoint, inbox), throttle))| {
        let gvt = endpoint.kernel().gvt();
        let link = ChannelLink { me, endpoint, inbox, shared, gvt, has_advanced: false };
        Worker::new(me, link, (throttle, &job.statuses[me]), true)
    });
    let workers = (&mut workers.collect::<Vec<_>>()[..], &shared.alarms);
    run_teams(threads, workers, (&shared.merger, sink), job, || ControlFlow::Continue(()));
    let packets = inboxes.iter().enumerate().flat_map(|(to, inbox)| {
        inbox.try_iter().map(move |(from, packet)| InTransit { from, to, packet })
    });
    Leftovers { effects: shared.merger.take_rest(), packets: packets.collect() }
}

/// What all endpoints share.
struct Channels<Packet> {
    /// For each receiver. A packet goes with its sender.
    senders: Vec<Sender<(usize, Packet)>>,
    merger: EffectMerger<Native>,
    alarms: Alarms<Native>,
    rules: Rules,
}

/// An endpoint with its channels, as a worker needs it.
struct ChannelLink<'a, E, Packet> {
    me: usize,
    endpoint: &'a mut E,
    inbox: &'a mut Receiver<(usize, Packet)>,
    shared: &'a Channels<Packet>,
    /// The kernel's GVT when it last sent.
    gvt: Position,
    /// GVT has advanced since the latest exchange, so the kernel may get on without another packet.
    has_advanced: bool,
}

impl<'run, E: Endpoint<'run>> ChannelLink<'_, E, E::Packet> {
    /// Takes one packet, and tells whether there was one.
    fn try_take(&mut self) -> bool {
        self.inbox.try_recv().map(|(from, packet)| self.endpoint.receive(from, packet)).is_ok()
    }

    fn send(&mut self) {
        let Channels { senders, merger, alarms, .. } = self.shared;
        self.endpoint.send(|to, packet| {
            _ = senders[to].send((self.me, packet));
            alarms.wake(to);
        });
        let kernel = self.endpoint.kernel();
        if mem::replace(&mut self.gvt, kernel.gvt()) < self.gvt {
            self.has_advanced = true;
            merger.hand_in(self.me, self.gvt, kernel.take_committed());
        }
    }
}

impl<'run, E: Endpoint<'run>> Processor<'run> for ChannelLink<'_, E, E::Packet> {
    fn kernel(&mut self) -> &mut Kernel<'run> {
        self.endpoint.kernel()
    }

    #[inline(always)]
    fn step(&mut self, watch: impl FnMut(&MessageHeader)) -> Step {
        self.endpoint.step(watch)
    }

    #[inline(always)]
    fn must_send(&mut self) -> bool {
        self.endpoint.must_send()
    }

    /// Sends here and not in the next exchange, since the worker may wait before that.
    fn end_batch(&mut self, ran: usize) {
        self.endpoint.end_batch(ran);
        self.send();
    }
}

impl<'run, E: Endpoint<'run>> Exchange<'run> for ChannelLink<'_, E, E::Packet> {
    // These protocols may trade many packets between two events.
    const SPINS_AFRESH: bool = true;

    fn exchange(&mut self) -> ControlFlow<()> {
        if self.shared.rules.is_over(&self.gvt) {
            return ControlFlow::Break(());
        }
        self.has_advanced = false;
        while self.try_take() {}
        ControlFlow::Continue(())
    }

    fn relay(&mut self) {
        self.send();
    }

    fn poll_input(&mut self) -> bool {
        self.has_advanced || self.try_take()
    }

    /// Every packet wakes its receiver's thread.
    fn doze(&mut self, _: Step) -> bool {
        true
    }
}
