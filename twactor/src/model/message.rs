//! Sent calls, and the ids that cancel them.

use std::fmt;

use super::address::Target;
use super::object::Delivery;
use super::order::{ObjectId, Position, Stamp, Time};
use super::payload::{Internal, Payload};

/// A call on its way to its receiver.
#[derive(Clone)]
pub(crate) struct Message {
    pub at: Position,
    pub to: Target,
    /// The period of a periodic timer, and zero for any other message.
    pub period: Time,
    pub payload: Payload,
}

impl Message {
    #[inline]
    pub fn id(&self) -> EventId {
        EventId {
            to: self.to,
            stamp: self.at.stamp,
            expires: if self.is_periodic() { Time::INFINITY } else { self.at.time },
            class: self.payload.handler().class(),
        }
    }

    #[inline]
    pub fn is_periodic(&self) -> bool {
        self.period != Time::ZERO
    }

    /// The next tick of a periodic timer that runs in the place `now`.
    ///
    /// Every tick keeps the first one's stamp, so one id cancels whichever is pending. Ticks fall
    /// on multiples of the period, because a running sum would drift.
    pub fn next_tick(&self, now: &Position) -> Self {
        let (origin, period) = (self.at.stamp.time.get(), self.period.get());
        let ticks = ((self.at.time.get() - origin) / period).round();
        let time = Time::new(origin + (ticks + 1.0) * period).max(now.time);
        let at =
            Position::new(time, now.depth_of_successor(time), self.at.priority(), self.at.stamp);
        Self { at, ..self.clone() }
    }

    /// What this message withdraws, if it came from `cancel`.
    #[inline]
    pub fn withdrawal(&self) -> Option<Withdrawal> {
        if self.payload.handler().delivery != Delivery::Withdrawal {
            return None;
        }
        self.payload.data().copied()
    }
}

/// Checks that a call can arrive at `time`.
#[inline]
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

/// Names a call that was sent, so that it can be cancelled.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct EventId {
    pub(crate) to: Target,
    stamp: Stamp,
    /// After this time there is certainly nothing to cancel.
    pub(crate) expires: Time,
    class: u8,
}

impl EventId {
    pub(crate) fn withdrawal(&self) -> Withdrawal {
        Withdrawal { receiver: self.to.id, stamp: self.stamp, class: self.class }
    }
}

impl fmt::Debug for EventId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EventId").field("to", &self.to.id).field("stamp", &self.stamp).finish()
    }
}

/// The request that `cancel` sends to an event's receiver.
///
/// It is a message like any other, placed right behind the event that cancels. So it is ordered,
/// rolled back and committed by the same means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Withdrawal {
    pub receiver: ObjectId,
    pub stamp: Stamp,
    pub class: u8,
}

impl Withdrawal {
    /// The request that would withdraw `message`.
    pub fn of(message: &Message) -> Self {
        message.id().withdrawal()
    }
}

impl Internal for Withdrawal {
    const NAME: &'static str = "cancel";
    const DELIVERY: Delivery = Delivery::Withdrawal;
}
