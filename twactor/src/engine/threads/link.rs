//! One worker's side of the protocol on the board.

use std::ops::ControlFlow;

use super::board::{Board, Epoch, Report, Sleep};
use crate::engine::threads::Exchange;
use crate::timewarp::{Batch, Kernel, Step};

pub(super) struct SharedMemoryLink<'a, 'run> {
    kernel: &'a mut Kernel<'run>,
    board: &'a Board,
    worker_index: usize,
    /// The latest news that this worker has acted on.
    epoch: Epoch,
    incoming: Batch,
}

impl<'a, 'run> SharedMemoryLink<'a, 'run> {
    pub fn new(board: &'a Board, worker_index: usize, kernel: &'a mut Kernel<'run>) -> Self {
        Self { kernel, board, worker_index, epoch: 0, incoming: Batch::default() }
    }
}

impl<'run> Exchange<'run> for SharedMemoryLink<'_, 'run> {
    fn kernel(&mut self) -> &mut Kernel<'run> {
        self.kernel
    }

    fn exchange(&mut self) -> ControlFlow<()> {
        let minimum_in_transit =
            self.kernel.flush(|worker_index, batch| self.board.post(worker_index, batch));
        let epoch = self.board.epoch();
        if epoch != self.epoch || self.board.has_mail(self.worker_index) {
            self.board.collect(self.worker_index, &mut self.incoming);
            self.kernel.receive(&mut self.incoming);
        }
        if std::mem::replace(&mut self.epoch, epoch) == epoch {
            return ControlFlow::Continue(());
        }
        let holds_effects = self.kernel.holds_effects();
        let (local_minimum, peak_items) =
            (minimum_in_transit.min(self.kernel.local_minimum()), self.kernel.take_peak_items());
        let Some(gvt) = self
            .board
            .attend(self.worker_index, Report { epoch, local_minimum, peak_items, holds_effects })
        else {
            return ControlFlow::Break(());
        };
        if gvt > self.kernel.gvt() {
            let _span = tracing::trace_span!("commit", gvt = gvt.time.get()).entered();
            self.kernel.commit(gvt);
            tracing::trace!(items = self.kernel.items(), rolled_back = self.kernel.rolled_back());
            if holds_effects {
                self.board.hand_in(self.worker_index, gvt, self.kernel.take_committed());
            }
        }
        ControlFlow::Continue(())
    }

    fn request_round(&self) {
        if self.board.epoch().is_multiple_of(2) {
            self.board.request_round();
        }
    }

    fn wait_for_rounds(&mut self) -> ControlFlow<()> {
        self.exchange()?;
        let until = self.epoch + 5;
        while self.epoch < until {
            self.request_round();
            std::thread::yield_now();
            self.exchange()?;
        }
        ControlFlow::Continue(())
    }

    fn has_input(&self) -> bool {
        self.board.has_mail(self.worker_index) || self.board.epoch() != self.epoch
    }

    fn sleep(&mut self, stall: Step) {
        if !self.kernel.has_outgoing() {
            let sleep = Sleep {
                local_minimum: self.kernel.local_minimum(),
                follows_gvt: stall == Step::Throttled,
                holds_effects: self.kernel.holds_effects(),
            };
            self.board.sleep(
                self.worker_index,
                self.kernel.gvt(),
                self.kernel.take_peak_items(),
                sleep,
            );
        }
    }
}
