//! Messages, the ids by which a model cancels them, and the retractions that do so.

use std::fmt;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use super::delivery::Delivery;
use super::payload::{Internal, Payload};
use crate::order::{ObjectId, Position, Stamp, Target, Time, is_mentioning};

/// A message as a value of its own, outside any [`Pool`](super::Pool).
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Message {
    pub at: Position,
    pub to: Target,
    // Field names go into a message's fingerprint, which checkpoints store. So this one keeps the
    // spelling of the checkpoint format.
    #[serde(rename = "manner")]
    pub send_mode: SendMode,
    pub payload: Payload,
}

/// How a call was sent.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum SendMode {
    Once,
    /// As a timer with this period.
    Every(Time),
    /// By an `ask`. The answer is routed by the sender's [home](Target::home).
    Asked {
        home: u32,
    },
    /// By a `try_ask`, which is told if no answer will come.
    Tried {
        home: u32,
    },
}

impl Message {
    #[inline(always)]
    pub fn once(at: Position, to: Target, payload: Payload) -> Self {
        Self { at, to, send_mode: SendMode::Once, payload }
    }

    /// The retraction that this message carries, if it came from `cancel`.
    pub fn retraction(&self) -> Option<Retraction> {
        self.payload.args().copied()
    }

    #[inline(always)]
    pub fn id(&self) -> EventId {
        let handler = self.payload.handler();
        let repeats = matches!(self.send_mode, SendMode::Every(_));
        EventId {
            to: self.to,
            at: self.at,
            class: handler.class(),
            repeats,
            may_wait: handler.may_wait(),
            hint: SlotHint::default(),
        }
    }
}

/// Names a call that was sent, so that it can be cancelled.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct EventId {
    pub(crate) to: Target,
    pub(crate) at: Position,
    /// The handler's [class](super::HandlerInfo::class).
    pub(crate) class: u8,
    /// The call is a timer.
    pub(crate) repeats: bool,
    /// The receiver can be busy, so the call may still be waiting after its time.
    pub(crate) may_wait: bool,
    #[serde(skip)]
    pub(crate) hint: SlotHint,
}

/// The slot in which a message was first put. It may be anywhere by now, so this is only the first
/// place to look. No model can tell one hint from another.
#[derive(Clone, Copy, Default, Eq)]
pub(crate) struct SlotHint(pub u32);

impl PartialEq for SlotHint {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Hash for SlotHint {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl EventId {
    /// Whether there is certainly nothing left to cancel at the time `now`.
    pub(crate) fn has_expired(&self, now: Time) -> bool {
        self.at.time < now && !self.repeats && !self.may_wait
    }

    /// The same for the event at `now`, which also knows what has run at its own time.
    #[inline]
    pub(crate) fn has_run_by(&self, now: &Position) -> bool {
        self.at <= *now && !self.repeats && !self.may_wait
    }

    #[inline]
    pub(crate) fn retraction(&self) -> Retraction {
        let &Self { at, class, repeats, may_wait, hint, .. } = self;
        Retraction { receiver: self.to.id, at, class, repeats, never_waits: !may_wait, hint }
    }
}

impl fmt::Debug for EventId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if is_mentioning() {
            return write!(f, "EventId({:?} at {})", self.to.id, self.at.time.get());
        }
        f.debug_struct("EventId").field("to", &self.to.id).field("stamp", &self.at.stamp).finish()
    }
}

/// The request that `cx.cancel` sends to an event's receiver. It is part of the model's history,
/// unlike an antimessage.
///
/// It is a message like any other, placed right behind the event that cancels. So it is ordered,
/// rolled back and committed by the same means.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Retraction {
    receiver: ObjectId,
    /// The position of the event, or of a timer's first tick.
    pub at: Position,
    pub class: u8,
    pub repeats: bool,
    /// The receiver is known never to be busy.
    #[serde(skip)]
    pub never_waits: bool,
    #[serde(skip)]
    pub hint: SlotHint,
}

/// What matches a retraction with its event: the receiver, the stamp and the handler's class.
pub(crate) type Identity = (ObjectId, Stamp, u8);

impl Retraction {
    #[inline]
    pub fn identity(&self) -> Identity {
        (self.receiver, self.at.stamp, self.class)
    }
}

impl Internal for Retraction {
    const NAME: &'static str = "(cancel)";
    const DELIVERY: Delivery = Delivery::Retraction;
}
