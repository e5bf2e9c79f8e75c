//! One worker's side of Time Warp in shared memory.

use std::mem;
use std::ops::ControlFlow;

use super::mailbox::Mailbox;
use super::shared_gvt::{SharedGvt, Sleep};
use super::tally::{Epoch, LAST_EPOCH};
use crate::engine::drivers::{Exchange, Urgency};
use crate::engine::primitives::Primitives;
use crate::engine::processor::Processor;
use crate::order::Position;
use crate::timewarp::{Kernel, Step};

pub(in crate::engine) struct SharedMemoryLink<'a, 'run, P: Primitives> {
    kernel: &'a mut Kernel<'run>,
    mailbox: &'a mut Mailbox<P>,
    shared: &'a SharedGvt<P>,
    me: usize,
    /// The latest epoch that this worker has acted on.
    epoch: Epoch,
    /// That of the mail which the next report must count.
    minimum_in_transit: Position,
    /// It has gone to sleep, and has not seen that it was woken.
    is_dozing: bool,
    /// Scratch space for the workers that it has just posted to.
    receivers: Vec<usize>,
}

impl<'a, 'run, P: Primitives> SharedMemoryLink<'a, 'run, P> {
    pub fn new(
        (kernel, mailbox): (&'a mut Kernel<'run>, &'a mut Mailbox<P>),
        shared: &'a SharedGvt<P>,
        me: usize,
    ) -> Self {
        let (minimum_in_transit, receivers) = (Position::NEVER, Vec::new());
        Self {
            kernel,
            mailbox,
            shared,
            me,
            epoch: 0,
            minimum_in_transit,
            is_dozing: false,
            receivers,
        }
    }

    fn post(&mut self) {
        let minimum_in_transit = self.kernel.flush(|worker, batch| {
            self.mailbox.post(worker, batch);
            self.receivers.push(worker);
        });
        if !self.receivers.is_empty() {
            self.minimum_in_transit = self.minimum_in_transit.min(minimum_in_transit);
            P::fence();
            self.receivers.drain(..).for_each(|worker| self.shared.call(worker));
        }
    }

    /// Reports if a round is open in the new `epoch`, and commits if GVT has advanced. Tells whether
    /// its report has closed the round.
    fn enter(&mut self, epoch: Epoch) -> ControlFlow<(), bool> {
        // SAFETY: the epoch has just been read.
        let gvt = unsafe { self.shared.gvt(epoch) };
        if self.shared.rules.is_over(&gvt) || epoch >= LAST_EPOCH {
            return ControlFlow::Break(());
        }
        self.epoch = epoch;
        let minimum_in_transit = mem::replace(&mut self.minimum_in_transit, Position::NEVER);
        let has_closed = epoch % 2 == 1 && {
            let minimum = minimum_in_transit.min(self.kernel.local_minimum());
            self.shared.report(self.me, epoch, minimum, self.kernel.take_peak_items())
        };
        if gvt > self.kernel.gvt() {
            let _span = tracing::trace_span!("commit", gvt = gvt.time.get()).entered();
            self.kernel.commit(gvt);
            tracing::trace!(items = self.kernel.items(), rolled_back = self.kernel.rolled_back());
            self.shared.merger.hand_in(self.me, gvt, self.kernel.take_committed());
        }
        ControlFlow::Continue(has_closed)
    }
}

impl<'run, P: Primitives> Processor<'run> for SharedMemoryLink<'_, 'run, P> {
    fn kernel(&mut self) -> &mut Kernel<'run> {
        self.kernel
    }
}

impl<'run, P: Primitives> Exchange<'run> for SharedMemoryLink<'_, 'run, P> {
    /// Every worker empties its mailbox in a round, so two whole rounds take mail there and back.
    /// Each counts two, and one that is open now may not have seen the mail.
    const ROUND_TRIP: u64 = 5;

    /// GVT depends on the order here: post, read the epoch, empty the mailbox, report.
    fn exchange(&mut self) -> ControlFlow<()> {
        debug_assert!(!self.is_dozing, "a sleeper does nothing until it has input");
        self.post();
        let epoch = self.shared.epoch();
        let is_new = epoch != self.epoch && self.shared.has_epoch_arrived();
        if is_new {
            P::fence();
        } else if epoch == self.epoch {
            self.minimum_in_transit = Position::NEVER;
        }
        self.mailbox.collect(|batch| self.kernel.receive(batch));
        // The result of a round that it has closed must not wait for a batch, which may be slow.
        if is_new && self.enter(epoch)? && self.shared.epoch() == epoch + 1 {
            return self.exchange();
        }
        ControlFlow::Continue(())
    }

    fn epoch(&self) -> u64 {
        self.epoch
    }

    fn request_gvt(&self, urgency: Urgency) {
        if self.shared.epoch() == self.epoch
            && self.epoch.is_multiple_of(2)
            && (urgency == Urgency::AtOnce || self.shared.is_pacer(self.me))
        {
            self.shared.request_round();
        }
    }

    #[inline]
    fn poll_input(&mut self) -> bool {
        if self.is_dozing {
            self.is_dozing = self.shared.is_asleep(self.me);
            return !self.is_dozing;
        }
        self.shared.epoch() != self.epoch && self.shared.has_epoch_arrived()
            || self.mailbox.has_mail()
    }

    fn doze(&mut self, stall: Step) -> bool {
        if !self.is_dozing && self.shared.epoch() == self.epoch {
            let sleep = Sleep {
                gvt: self.kernel.gvt(),
                local_minimum: self.kernel.local_minimum(),
                follows_gvt: stall == Step::Throttled,
                holds_effects: self.kernel.holds_effects(),
            };
            let items = self.kernel.take_peak_items();
            let has_no_input = || self.mailbox.is_empty() && self.shared.epoch() == self.epoch;
            self.is_dozing = self.shared.sleep(self.me, (sleep, items), has_no_input);
        }
        self.is_dozing
    }
}
