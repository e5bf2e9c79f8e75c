//! Signals: the library's messages that end a wait, or start a call that has waited for its object.

use std::any::TypeId;
use std::ptr;

use serde::{Deserialize, Serialize};

use super::task::waits::WaitKey;
use super::value::Value;
use crate::order::{Stamp, Target};
use crate::store::{Args, Delivery, HandlerInfo, Internal, Payload, Pool, Signal, Slot};

/// Ends the sleep that sent it.
#[derive(Clone)]
pub(crate) struct Wake;

impl Internal for Wake {
    const NAME: &'static str = "(wake)";
    const DELIVERY: Delivery = Delivery::Signal(Signal::Wake);
}

/// Tells an object that has become idle to start the first call that waits for it.
#[derive(Clone)]
pub(crate) struct Start;

impl Internal for Start {
    const NAME: &'static str = "(start)";
    const DELIVERY: Delivery = Delivery::Signal(Signal::Start);
}

/// Ends a wait with a value.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Answer {
    /// The stamp that names the wait.
    pub wait: Stamp,
    pub value: Value,
}

impl Internal for Answer {
    const NAME: &'static str = "(answer)";
    const DELIVERY: Delivery = Delivery::Signal(Signal::Answer);
}

impl Answer {
    /// The wait that the answer in `slot` ends, and its value unless that is `()`. If it `moves`, the
    /// value is not cloned.
    ///
    /// # Safety
    ///
    /// If it `moves`, the caller disowns the slot next.
    #[inline(always)]
    pub unsafe fn receive(pool: &Pool, slot: Slot, moves: bool) -> (WaitKey, Option<Value>) {
        let Self { wait, value } = pool.data(slot).expect("its delivery names its type");
        let value = match value.type_name().id == TypeId::of::<()>() {
            true => None,
            // SAFETY: the slot gives the value up.
            false if moves => Some(unsafe { ptr::read(value) }),
            false => Some(value.clone()),
        };
        (WaitKey::of(*wait), value)
    }

    /// Most values have nothing to drop, and a message that says so is cheaper to commit.
    #[inline(always)]
    pub fn into_payload(self) -> Payload {
        static PLAIN: HandlerInfo =
            HandlerInfo { drop: None, ..*HandlerInfo::of_internal::<Answer>() };
        let handler =
            if self.value.needs_drop() { HandlerInfo::of_internal::<Self>() } else { &PLAIN };
        // SAFETY: both describe an answer.
        unsafe { Payload::from_parts(handler, Args::new(self)) }
    }
}

/// The value of an answer that makes a `try_ask` give `None`.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Unanswered;

/// Where an answer must go: an object, and one of its waits.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Asker {
    pub to: Target,
    /// It is [marked](Stamp::marked) for a `try_ask`, which keeps the form that checkpoints store.
    pub wait: Stamp,
}

impl Asker {
    /// The sender of the `ask` with this stamp. `home` is the sender's, and `receiver` supplies the
    /// simulation.
    #[inline(always)]
    pub fn new(ask: Stamp, home: u32, receiver: Target) -> Self {
        Self { to: Target { id: ask.sender, home, ..receiver }, wait: ask }
    }

    /// Whether it has used `try_ask`, and so must hear if no answer will come.
    pub fn is_trying(&self) -> bool {
        self.wait == self.wait.marked()
    }
}
