//! Runs endpoints on threads, with a channel to carry each one's packets.

use std::mem;
use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, Sender};

use super::worker::{Exchange, Worker};
use super::worker_threads::WorkerThreads;
use super::{Endpoint, InTransit, Leftovers};
use crate::engine::job::Job;
use crate::engine::merger::EffectMerger;
use crate::engine::processor::Processor;
use crate::engine::sink::EffectSink;
use crate::engine::throttle::OptimismThrottle;
use crate::order::Position;
use crate::partition::Rules;
use crate::store::MessageHeader;
use crate::timewarp::{Kernel, Step};

/// A packet with its sender, or else the end of the segment.
type Input<Packet> = Option<(usize, Packet)>;

pub(super) fn drive<'run, E: Endpoint<'run>>(
    endpoints: &mut [E],
    job: &Job,
    sink: &mut dyn EffectSink,
) -> Leftovers<E::Packet> {
    let (senders, mut inboxes): (Vec<_>, Vec<_>) =
        endpoints.iter().map(|_| mpsc::channel()).unzip();
    let (senders, merger) = (&senders[..], &EffectMerger::new(endpoints.len()));
    let threads = WorkerThreads::of(endpoints.len());
    let workers =
        endpoints.iter_mut().zip(&mut inboxes).enumerate().map(|(me, (endpoint, inbox))| {
            let (gvt, rules) = (endpoint.kernel().gvt(), job.rules);
            let (has_advanced, has_ended) = (false, false);
            let mut link = ChannelLink {
                me,
                endpoint,
                inbox,
                senders,
                merger,
                rules,
                gvt,
                has_advanced,
                has_ended,
            };
            let worker = Worker {
                index: me,
                throttle: OptimismThrottle::batches_only(),
                spin: threads.spin(),
            };
            (me, move || worker.work(&mut link, job, None))
        });
    threads.run(workers, (merger, sink), || senders.iter().for_each(|inbox| _ = inbox.send(None)));
    let packets = inboxes.iter().enumerate().flat_map(|(to, inbox)| {
        inbox.try_iter().flatten().map(move |(from, packet)| InTransit { from, to, packet })
    });
    Leftovers { effects: merger.take_rest(), packets: packets.collect() }
}

/// An endpoint with its channels, as the worker's loop needs it.
struct ChannelLink<'a, E, Packet> {
    me: usize,
    endpoint: &'a mut E,
    inbox: &'a mut Receiver<Input<Packet>>,
    senders: &'a [Sender<Input<Packet>>],
    merger: &'a EffectMerger,
    rules: Rules,
    /// The kernel's GVT after the latest batch.
    gvt: Position,
    /// GVT has advanced in that batch, so the kernel may get on without another packet.
    has_advanced: bool,
    has_ended: bool,
}

impl<'run, E: Endpoint<'run>> ChannelLink<'_, E, E::Packet> {
    fn take(&mut self, input: Input<E::Packet>) {
        match input {
            Some((from, packet)) => self.endpoint.receive(from, packet),
            None => self.has_ended = true,
        }
    }

    /// Takes one input, and tells whether there was one.
    fn try_take(&mut self) -> bool {
        self.inbox.try_recv().map(|input| self.take(input)).is_ok()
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
        self.endpoint.send(|to, packet| _ = self.senders[to].send(Some((self.me, packet))));
        let kernel = self.endpoint.kernel();
        self.has_advanced = mem::replace(&mut self.gvt, kernel.gvt()) < self.gvt;
        if self.has_advanced {
            self.merger.hand_in(self.me, self.gvt, kernel.take_committed());
        }
    }
}

impl<'run, E: Endpoint<'run>> Exchange<'run> for ChannelLink<'_, E, E::Packet> {
    // These protocols may trade many packets between two events.
    const SPINS_AFRESH: bool = true;

    fn exchange(&mut self) -> ControlFlow<()> {
        self.has_ended |= self.rules.is_over(&self.gvt);
        while !self.has_ended && self.try_take() {}
        if self.has_ended { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn wait_for_answers(&mut self) -> ControlFlow<()> {
        unreachable!("the endpoints that run on threads do not use Cancelback")
    }

    fn poll_input(&mut self) -> bool {
        self.has_advanced || self.try_take()
    }

    fn sleep(&mut self, _: Step) {
        if !self.has_advanced {
            let input = self.inbox.recv().ok().flatten();
            self.take(input);
        }
    }
}
