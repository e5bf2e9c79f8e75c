//! One worker's side of the protocol between ranks.

use std::mem::take;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use super::codec::{EnvelopeCodec, Label};
use super::gateway::Gateway;
use super::rank_state::{OVER, RankState, WorkerReport};
use crate::engine::drivers::Exchange;
use crate::engine::merger::EffectMerger;
use crate::engine::primitives::Native;
use crate::engine::processor::Processor;
use crate::order::Position;
use crate::store::Pool;
use crate::sync::lock;
use crate::timewarp::{Batch, Kernel, Step};

/// Nothing wakes a thread when another rank sends something, so an idle worker polls this often.
const NAP: Duration = Duration::from_micros(30);

/// A kernel, with the counts of its mail that the gateway needs to compute GVT.
pub(super) struct RankLink<'a, 'wire, 'run> {
    worker_index: usize,
    kernel: &'a mut Kernel<'run>,
    rank_state: &'a RankState,
    merger: &'a EffectMerger<Native>,
    codec: &'a EnvelopeCodec,
    /// Only the first worker of a rank has one.
    gateway: Option<Gateway<'wire>>,
    /// The latest epoch that this worker has entered.
    epoch: u64,
    /// For even and for odd epochs, the batches and envelopes sent less those received.
    in_flight: [i64; 2],
    /// The earliest cause of the mail sent in this epoch. A cause is the event that sent the mail,
    /// or whose undoing did.
    minimum_in_transit: Position,
    peak_items: usize,
    incoming: Batch,
    /// Scratch space, through which messages pass on their way to and from bytes.
    pool: Pool,
}

impl<'a, 'wire, 'run> RankLink<'a, 'wire, 'run> {
    pub fn new(
        worker_index: usize,
        kernel: &'a mut Kernel<'run>,
        (rank_state, merger, codec): (&'a RankState, &'a EffectMerger<Native>, &'a EnvelopeCodec),
        gateway: Option<Gateway<'wire>>,
    ) -> Self {
        let (epoch, in_flight, peak_items, incoming, pool) = Default::default();
        let minimum_in_transit = Position::NEVER;
        Self {
            worker_index,
            kernel,
            rank_state,
            merger,
            codec,
            gateway,
            epoch,
            in_flight,
            minimum_in_transit,
            peak_items,
            incoming,
            pool,
        }
    }

    /// Asks to end the segment, and takes part in the protocol until all ranks have agreed.
    pub fn wind_down(&mut self) {
        self.rank_state.wants_end.store(true, Relaxed);
        while self.exchange().is_continue() {
            thread::yield_now();
        }
    }

    fn parity(&self) -> usize {
        self.epoch as usize % 2
    }

    /// Moves the kernel's outgoing mail to the inboxes of this rank, or to its outbox.
    fn post(&mut self) {
        let parity = self.parity();
        let minimum_in_transit = self.kernel.flush(|worker, batch| {
            self.in_flight[parity] += 1;
            if let Some(worker_index) = self.codec.worker_index(worker) {
                let mut inbox = lock(&self.rank_state.slots[worker_index].inbox);
                inbox.batch.append(batch);
                inbox.batches[parity] += 1;
            } else {
                let envelope = self.codec.seal(worker, batch, parity == 1, &mut self.pool);
                lock(&self.rank_state.outbox).push(envelope);
            }
        });
        self.minimum_in_transit = self.minimum_in_transit.min(minimum_in_transit);
    }

    /// Empties this worker's inbox into its kernel.
    fn take_in(&mut self) {
        let mut inbox = lock(&self.rank_state.slots[self.worker_index].inbox);
        self.incoming.append(&mut inbox.batch);
        let ([even, odd], envelopes) = (take(&mut inbox.batches), take(&mut inbox.envelopes));
        drop(inbox);
        self.in_flight = [self.in_flight[0] - even, self.in_flight[1] - odd];
        for envelope in envelopes {
            self.in_flight[usize::from(Label::of(&envelope).is_odd)] -= 1;
            self.codec.open(&envelope, &mut self.incoming, &mut self.pool);
        }
        self.kernel.receive(&mut self.incoming);
    }

    /// Commits up to the new GVT, passes on the effects that this releases, and enters `epoch`.
    fn enter(&mut self, epoch: u64) {
        self.kernel.commit(self.rank_state.gvt());
        let (mut effects, parity) = (self.kernel.take_committed(), self.parity());
        if let Some(envelope) = self.codec.seal_effects(&mut effects, parity == 1) {
            self.in_flight[parity] += 1;
            lock(&self.rank_state.outbox).push((0, envelope));
        }
        lock(&self.rank_state.effects).append(&mut effects);
        (self.epoch, self.minimum_in_transit, self.peak_items) =
            (epoch, Position::NEVER, self.kernel.take_peak_items());
    }
}

impl<'run> Processor<'run> for RankLink<'_, '_, 'run> {
    fn kernel(&mut self) -> &mut Kernel<'run> {
        self.kernel
    }
}

impl<'run> Exchange<'run> for RankLink<'_, '_, 'run> {
    const ROUND_TRIP: u64 = 3;

    fn exchange(&mut self) -> ControlFlow<()> {
        if self.rank_state.epoch() == OVER {
            return ControlFlow::Break(());
        }
        self.post();
        if let Some(gateway) = &mut self.gateway {
            gateway.carry(self.rank_state, self.merger, self.codec);
        }
        self.take_in();
        match self.rank_state.epoch() {
            OVER => return ControlFlow::Break(()),
            epoch if epoch > self.epoch => self.enter(epoch),
            _ => {}
        }
        *lock(&self.rank_state.slots[self.worker_index].report) = WorkerReport {
            epoch: self.epoch,
            in_flight: self.in_flight[1 - self.parity()],
            minimum: self.minimum_in_transit.min(self.kernel.local_minimum()),
            peak_items: self.peak_items,
        };
        if let Some(gateway) = &mut self.gateway {
            gateway.contribute(self.rank_state, self.codec, self.epoch);
        }
        ControlFlow::Continue(())
    }

    fn epoch(&self) -> u64 {
        self.epoch
    }

    fn poll_input(&mut self) -> bool {
        thread::yield_now();
        true
    }

    fn doze(&mut self, _: Step) -> bool {
        thread::sleep(NAP);
        false
    }
}
