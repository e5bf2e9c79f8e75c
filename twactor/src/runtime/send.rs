//! Sends, cancellations and answers of the running handler.

use std::mem::{self, ManuallyDrop};

use super::effect::Fault;
use super::frame::Frame;
use super::fuel::READ_COST;
use super::scope::Scope;
use super::signal::{Answer, Asker};
use super::snapshot::Storable;
use super::value::Value;
use crate::order::{Position, Target, Time};
use crate::store::{EventId, Message, Payload, SendMode};

pub(crate) const FOREIGN_ADDRESS: &str =
    "the address belongs to another simulation; use one that this simulation gave out";
const FOREIGN_EVENT: &str =
    "the event id belongs to another simulation; use one that this simulation gave out";

impl Scope<'_> {
    /// Sends a retraction for the call `id`, unless it is certainly too late for that.
    pub(crate) fn cancel(&mut self, id: EventId) {
        if id.to.simulation != self.frame.me.simulation {
            self.refuse(FOREIGN_EVENT);
            return;
        }
        // Links check every retraction that is for the present time, needed or not.
        let Frame { at, links, .. } = &*self.frame;
        let is_late = if links.is_some() { id.has_expired(at.time) } else { id.has_run_by(at) };
        if !is_late {
            self.pool.prefetch_header(id.hint.0);
            let payload = Payload::of_data(id.retraction());
            self.send(Message::once(self.frame.at.of_retractions(), id.to, payload));
        }
    }

    /// The position of a spawn message or of the new object's `#[init]`. It comes before all calls
    /// to that object.
    #[inline(always)]
    pub fn next_start(&mut self) -> Position {
        Position::of_init(self.frame.at.time, self.frame.at.depth() + 1, self.next_stamp())
    }

    /// Fails the running handler, much as a panic would, but also where panics abort.
    #[cold]
    pub(crate) fn refuse(&mut self, why: impl Into<String>) {
        self.frame.fail(Fault::Misuse(why.into()));
    }
}

#[inline(always)]
pub(crate) fn send_now(to: Target, payload: Payload) -> EventId {
    send(to, 0, payload, SendMode::Once, Ok)
}

/// Sends a call. `arrival` is given the current time, and gives the time of arrival or a reason to
/// refuse the send.
#[inline(always)]
pub(crate) fn send(
    to: Target,
    priority: i32,
    payload: Payload,
    send_mode: SendMode,
    arrival: impl FnOnce(Time) -> Result<Time, String>,
) -> EventId {
    // If a panic below had to drop the payload, the compiler would first build it on the stack.
    let payload = ManuallyDrop::new(payload);
    // SAFETY: `arrival` is the library's, and nothing else here runs the model's code.
    let scope = unsafe { Scope::current() };
    // The sends of a handler that fails are discarded, so even a refused message can be made.
    let now = scope.frame.at.time;
    let time = arrival(now).unwrap_or_else(|refusal| {
        scope.refuse(refusal);
        now
    });
    if to.simulation != scope.frame.me.simulation {
        scope.refuse(FOREIGN_ADDRESS);
    }
    let at = scope.next_position(time, priority);
    let payload = ManuallyDrop::into_inner(payload);
    let id = scope.send(Message { at, to, send_mode, payload });
    if !scope.frame.fuel.spend(READ_COST) {
        Scope::burn(0);
    }
    id
}

/// The time at `delay` after `now`, or why that delay is refused.
#[inline(always)]
pub(crate) fn after(now: Time, delay: f64) -> Result<Time, String> {
    #[cold]
    fn refusal(delay: f64) -> String {
        if delay.is_nan() {
            "the delay of a call is NaN; check the arithmetic that gave it".into()
        } else {
            format!(
                "the delay {delay} is negative; a call cannot arrive in the past, so use 0 or more"
            )
        }
    }
    if delay >= 0.0 { Ok(Time::new(now.get() + delay)) } else { Err(refusal(delay)) }
}

/// Checks that a call can arrive at `time`.
#[inline(always)]
pub(crate) fn check_arrival(time: f64, now: Time) -> Result<Time, String> {
    #[cold]
    fn refusal(time: f64, now: f64) -> String {
        if time.is_nan() {
            "the time of a call is NaN; check the arithmetic that gave it".into()
        } else {
            format!("a call for time {time} lies in the past; send it for {now} or later")
        }
    }
    if time >= now.get() { Ok(Time::new(time)) } else { Err(refusal(time, now.get())) }
}

impl Asker {
    /// Sends the answer that ends the asker's wait.
    #[inline(always)]
    pub fn answer(self, value: Value) {
        send_now(self.to, Answer { wait: self.wait, value }.into_payload());
    }
}

/// Sends what a handler returned to all that asked for it. A deferred handler returns `None`.
#[inline(always)]
pub(crate) fn answer_askers<A: Storable>(answer: Option<A>) {
    #[inline(never)]
    fn send(answer: Value) {
        let mut askers = Scope::with(|scope| mem::take(&mut scope.frame.askers));
        if let Some((last, others)) = askers.split_last() {
            others.iter().for_each(|asker| asker.answer(answer.clone()));
            last.answer(answer);
        }
        askers.clear();
        Scope::with(|scope| scope.frame.askers = askers);
    }
    // SAFETY: the reference ends here.
    let is_asked = !unsafe { Scope::current() }.frame.askers.is_empty();
    if is_asked && let Some(answer) = answer {
        send(Value::new(answer));
    }
}
