//! One worker's side of Time Warp in shared memory.

use std::ops::ControlFlow;
use std::{mem, thread};

use super::inboxes::Inboxes;
use super::shared_gvt::{Epoch, GvtReport, SharedGvt, Sleep};
use crate::engine::drivers::Exchange;
use crate::engine::processor::Processor;
use crate::timewarp::{Batch, Kernel, Step};

pub(super) struct SharedMemoryLink<'a, 'run> {
    kernel: &'a mut Kernel<'run>,
    inboxes: &'a Inboxes,
    shared: &'a SharedGvt,
    me: usize,
    /// The latest epoch that this worker has acted on.
    epoch: Epoch,
    incoming: Batch,
}

impl<'a, 'run> SharedMemoryLink<'a, 'run> {
    pub fn new(
        (inboxes, shared): (&'a Inboxes, &'a SharedGvt),
        me: usize,
        kernel: &'a mut Kernel<'run>,
    ) -> Self {
        Self { kernel, inboxes, shared, me, epoch: 0, incoming: Batch::default() }
    }
}

impl<'run> Processor<'run> for SharedMemoryLink<'_, 'run> {
    fn kernel(&mut self) -> &mut Kernel<'run> {
        self.kernel
    }
}

impl<'run> Exchange<'run> for SharedMemoryLink<'_, 'run> {
    /// GVT depends on the order here: post, read the epoch, empty the inbox, report.
    fn exchange(&mut self) -> ControlFlow<()> {
        let minimum_in_transit = self.kernel.flush(|worker, batch| {
            if self.inboxes.post(worker, batch) {
                self.shared.call(worker);
            }
        });
        let epoch = self.shared.epoch();
        if epoch != self.epoch || self.inboxes.has_mail(self.me) {
            self.inboxes.collect(self.me, &mut self.incoming);
            self.kernel.receive(&mut self.incoming);
        }
        if mem::replace(&mut self.epoch, epoch) == epoch {
            return ControlFlow::Continue(());
        }
        let minimum = minimum_in_transit.min(self.kernel.local_minimum());
        let report = GvtReport { epoch, minimum, peak_items: self.kernel.take_peak_items() };
        let Some(gvt) = self.shared.report(self.me, report) else { return ControlFlow::Break(()) };
        if gvt > self.kernel.gvt() {
            let _span = tracing::trace_span!("commit", gvt = gvt.time.get()).entered();
            self.kernel.commit(gvt);
            tracing::trace!(items = self.kernel.items(), rolled_back = self.kernel.rolled_back());
            self.shared.merger.hand_in(self.me, gvt, self.kernel.take_committed());
        }
        ControlFlow::Continue(())
    }

    fn request_gvt(&self) {
        if self.shared.epoch().is_multiple_of(2) {
            self.shared.request_round();
        }
    }

    /// Every worker empties its inbox in a round. So two whole rounds take mail there and back.
    fn wait_for_answers(&mut self) -> ControlFlow<()> {
        self.exchange()?;
        // Each round counts two, and one that is open now may not have seen the requests.
        let until = self.epoch + 5;
        while self.epoch < until {
            self.request_gvt();
            thread::yield_now();
            self.exchange()?;
        }
        ControlFlow::Continue(())
    }

    fn poll_input(&mut self) -> bool {
        self.inboxes.has_mail(self.me) || self.shared.epoch() != self.epoch
    }

    fn sleep(&mut self, stall: Step) {
        if !self.kernel.has_outgoing() {
            let sleep = Sleep {
                local_minimum: self.kernel.local_minimum(),
                follows_gvt: stall == Step::Throttled,
                holds_effects: self.kernel.holds_effects(),
            };
            let (gvt, items) = (self.kernel.gvt(), self.kernel.take_peak_items());
            self.inboxes.sleep_if_empty(self.me, || self.shared.sleep(self.me, gvt, items, sleep));
        }
    }
}
