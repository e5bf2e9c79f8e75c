//! One worker's side of the protocol between ranks.

use std::mem::take;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use super::courier::{Courier, Label};
use super::desk::{Desk, OVER, Report, lock};
use super::gateway::Gateway;
use crate::engine::threads::{Board, Exchange};
use crate::kernel::{Batch, Kernel, Step};
use crate::model::{Pool, Position};

/// Nothing wakes a thread when another rank has news, so an idle worker looks this often.
const NAP: Duration = Duration::from_micros(30);

pub(super) struct RankLink<'a, 'wire, 'run> {
    seat: usize,
    kernel: &'a mut Kernel<'run>,
    desk: &'a Desk,
    board: &'a Board,
    courier: &'a Courier,
    gateway: Option<Gateway<'wire>>,
    epoch: u64,
    /// For even and for odd epochs, the mail sent less the mail received.
    in_flight: [i64; 2],
    /// The earliest cause of this epoch's mail.
    floor: Position,
    peak_items: usize,
    incoming: Batch,
    /// Messages pass through it on their way to and from bytes.
    pool: Pool,
}

impl<'a, 'wire, 'run> RankLink<'a, 'wire, 'run> {
    pub fn new(
        seat: usize,
        kernel: &'a mut Kernel<'run>,
        (desk, board, courier): (&'a Desk, &'a Board, &'a Courier),
        gateway: Option<Gateway<'wire>>,
    ) -> Self {
        let (epoch, in_flight, peak_items, incoming, pool) = Default::default();
        let floor = Position::NEVER;
        Self {
            seat,
            kernel,
            desk,
            board,
            courier,
            gateway,
            epoch,
            in_flight,
            floor,
            peak_items,
            incoming,
            pool,
        }
    }

    /// Takes part in the protocol until all ranks have agreed to come to rest.
    pub fn wind_down(&mut self) {
        self.desk.wants_end.store(true, Relaxed);
        while self.exchange().is_continue() {
            thread::yield_now();
        }
    }

    fn parity(&self) -> usize {
        self.epoch as usize % 2
    }

    fn post(&mut self) {
        let parity = self.parity();
        let floor = self.kernel.flush(|worker, batch| {
            self.in_flight[parity] += 1;
            if let Some(seat) = self.courier.seat(worker) {
                let mut inbox = lock(&self.desk.seats[seat].inbox);
                inbox.batch.append(batch);
                inbox.batches[parity] += 1;
            } else {
                let envelope = self.courier.seal(worker, batch, parity == 1, &mut self.pool);
                lock(&self.desk.outbox).push(envelope);
            }
        });
        self.floor = self.floor.min(floor);
    }

    fn take_in(&mut self) {
        let mut inbox = lock(&self.desk.seats[self.seat].inbox);
        self.incoming.append(&mut inbox.batch);
        let ([even, odd], envelopes) = (take(&mut inbox.batches), take(&mut inbox.envelopes));
        drop(inbox);
        self.in_flight = [self.in_flight[0] - even, self.in_flight[1] - odd];
        for envelope in envelopes {
            self.in_flight[usize::from(Label::of(&envelope).is_odd)] -= 1;
            self.courier.open(&envelope, &mut self.incoming, &mut self.pool);
        }
        self.kernel.receive(&mut self.incoming);
    }

    fn enter(&mut self, epoch: u64) {
        self.kernel.commit(self.desk.gvt());
        let (mut effects, parity) = (self.kernel.take_committed(), self.parity());
        if let Some(envelope) = self.courier.seal_effects(&mut effects, parity == 1) {
            self.in_flight[parity] += 1;
            lock(&self.desk.outbox).push((0, envelope));
        }
        lock(&self.desk.effects).append(&mut effects);
        (self.epoch, self.floor, self.peak_items) =
            (epoch, Position::NEVER, self.kernel.take_peak_items());
    }
}

impl<'run> Exchange<'run> for RankLink<'_, '_, 'run> {
    fn kernel(&mut self) -> &mut Kernel<'run> {
        self.kernel
    }

    fn exchange(&mut self) -> ControlFlow<()> {
        // Only a panic ends the board's run before the desk's.
        if self.desk.epoch() == OVER || self.board.is_over() {
            return ControlFlow::Break(());
        }
        self.post();
        if let Some(gateway) = &mut self.gateway {
            gateway.carry(self.desk, self.board, self.courier);
        }
        self.take_in();
        match self.desk.epoch() {
            OVER => return ControlFlow::Break(()),
            epoch if epoch > self.epoch => self.enter(epoch),
            _ => {}
        }
        *lock(&self.desk.seats[self.seat].report) = Report {
            epoch: self.epoch,
            in_flight: self.in_flight[1 - self.parity()],
            bound: self.floor.min(self.kernel.bound()),
            peak_items: self.peak_items,
        };
        if let Some(gateway) = &mut self.gateway {
            gateway.vote(self.desk, self.courier, self.epoch);
        }
        ControlFlow::Continue(())
    }

    /// Reductions follow each other unasked.
    fn request_round(&self) {}

    fn wait_for_rounds(&mut self) -> ControlFlow<()> {
        let until = self.epoch + 3;
        while self.epoch < until {
            self.exchange()?;
            thread::yield_now();
        }
        ControlFlow::Continue(())
    }

    fn has_news(&self) -> bool {
        thread::yield_now();
        true
    }

    fn sleep(&mut self, _: Step) {
        thread::sleep(NAP);
    }
}
