//! What becomes of the calls that a retired or interrupted object will never answer.

use super::effect::Fault;
use super::frame::Frame;
use super::names::ObjectLabel;
use super::signal::{Answer, Asker, Unanswered};
use super::value::Value;
use crate::order::Position;
use crate::store::{HandlerInfo, Message, Pool, Slot};

/// Whether so many `calls` may be dropped, and need not fail the run, if their receiver has retired.
pub(super) fn may_be_dropped(handler: &HandlerInfo, calls: usize, askers: &[Asker]) -> bool {
    handler.is_mortal || askers.iter().filter(|asker| asker.is_trying()).count() == calls
}

impl Frame {
    /// Answers an `ask` that no handler answers. The answer has the stamp of the `ask`, and none of
    /// the receiver's: a replay would not count that, and an object that has ended has no count.
    #[cold]
    pub(super) fn answer_for_receiver(&mut self, pool: &mut Pool, asker: Asker, value: Value) {
        let wait = asker.wait.unmarked();
        self.check_link(asker.to.home, self.at.time);
        let at = Position::new(self.at.time, self.at.depth() + 1, 0, wait);
        let answer = Answer { wait, value }.into_payload();
        self.outbox.push(pool.put(Message::once(at, asker.to, answer)));
    }

    /// Tells those among `askers` who have used `try_ask` that no answer will come.
    pub(super) fn disappoint(&mut self, pool: &mut Pool, askers: &[Asker]) {
        for &asker in askers.iter().filter(|asker| asker.is_trying()) {
            self.answer_for_receiver(pool, asker, Value::new(Unanswered));
        }
    }

    /// Drops so many `calls`, for which `askers` wait, and counts them.
    pub(super) fn drop_calls(&mut self, pool: &mut Pool, calls: usize, askers: &[Asker]) {
        self.results().dropped_calls += calls as u64;
        self.disappoint(pool, askers);
    }

    /// Deals with the call in `slot`, whose receiver is not alive.
    #[cold]
    pub(super) fn deliver_to_retired(&mut self, pool: &mut Pool, slot: Slot) {
        let (handler, askers) = (pool[slot].handler(), std::mem::take(&mut self.askers));
        // SAFETY: the slot holds the arguments that its handler describes.
        let calls = unsafe { (handler.calls)(&*pool.args(slot)) };
        if may_be_dropped(handler, calls, &askers) {
            // All that has been sent is the next tick of a timer.
            self.discard_sends(pool);
            self.drop_calls(pool, calls, &askers);
        } else {
            self.note_failed_call(pool.clone_payload(slot));
            self.fail(Fault::Retired(ObjectLabel::unnamed(self.at.stamp.sender)));
        }
    }
}
