//! One worker's side of the protocol on the board.

use std::ops::ControlFlow;

use super::board::{Board, News, Report, Sleep};
use crate::engine::threads::Exchange;
use crate::kernel::{Batch, Kernel, Step};

pub(super) struct Link<'a, 'run> {
    kernel: &'a mut Kernel<'run>,
    board: &'a Board,
    seat: usize,
    /// The latest news that this worker has acted on.
    news: News,
    incoming: Batch,
}

impl<'a, 'run> Link<'a, 'run> {
    pub fn new(board: &'a Board, seat: usize, kernel: &'a mut Kernel<'run>) -> Self {
        Self { kernel, board, seat, news: 0, incoming: Batch::default() }
    }
}

impl<'run> Exchange<'run> for Link<'_, 'run> {
    fn kernel(&mut self) -> &mut Kernel<'run> {
        self.kernel
    }

    fn exchange(&mut self) -> ControlFlow<()> {
        let floor = self.kernel.flush(|seat, batch| self.board.post(seat, batch));
        let news = self.board.news();
        if news != self.news || self.board.has_mail(self.seat) {
            self.board.collect(self.seat, &mut self.incoming);
            self.kernel.receive(&mut self.incoming);
        }
        if std::mem::replace(&mut self.news, news) == news {
            return ControlFlow::Continue(());
        }
        let holds_effects = self.kernel.holds_effects();
        let (bound, peak_items) = (floor.min(self.kernel.bound()), self.kernel.take_peak_items());
        let Some(gvt) =
            self.board.attend(self.seat, Report { news, bound, peak_items, holds_effects })
        else {
            return ControlFlow::Break(());
        };
        if gvt > self.kernel.gvt() {
            let _span = tracing::trace_span!("commit", gvt = gvt.time.get()).entered();
            self.kernel.commit(gvt);
            tracing::trace!(items = self.kernel.items(), rolled_back = self.kernel.rolled_back());
            if holds_effects {
                self.board.hand_in(self.seat, gvt, self.kernel.take_committed());
            }
        }
        ControlFlow::Continue(())
    }

    fn request_round(&self) {
        if self.board.news().is_multiple_of(2) {
            self.board.request_round();
        }
    }

    fn wait_for_rounds(&mut self) -> ControlFlow<()> {
        self.exchange()?;
        let until = self.news + 5;
        while self.news < until {
            self.request_round();
            std::thread::yield_now();
            self.exchange()?;
        }
        ControlFlow::Continue(())
    }

    fn has_news(&self) -> bool {
        self.board.has_mail(self.seat) || self.board.news() != self.news
    }

    fn sleep(&mut self, stall: Step) {
        if !self.kernel.has_outgoing() {
            let sleep = Sleep {
                bound: self.kernel.bound(),
                follows_gvt: stall == Step::Throttled,
                holds_effects: self.kernel.holds_effects(),
            };
            self.board.sleep(self.seat, self.kernel.gvt(), self.kernel.take_peak_items(), sleep);
        }
    }
}
