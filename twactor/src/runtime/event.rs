//! An event as a reader sees it.

use std::fmt;

use super::signal::Answer;
use crate::order::{ObjectId, Position, name_mentions};
use crate::sample::Sampler;
use crate::store::{Delivery, Payload, Signal};

/// One event, in words. It displays as one line:
///
/// ```text
/// 12.5 tank[3].hit(damage: 4, by: gun) from gun at 12
/// ```
///
/// It comes from [`Simulation::step`](crate::Simulation::step),
/// [`pending`](crate::Simulation::pending), [`past_events`](crate::Simulation::past_events),
/// [`why`](crate::Simulation::why) and [`Error::event`](crate::Error::event).
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// When it happens.
    pub time: f64,
    /// The name of the object or process that it happens to.
    pub receiver: String,
    /// The name of the handler or process function that it calls. The library's own events are in
    /// brackets: `(wake)` ends a sleep, `(answer)` any other wait, `(start)` runs a call that has
    /// waited for its busy receiver, and `(spawn)` brings an object to life.
    pub handler: String,
    /// The name of its sender. That is `the outside` for a call from the program, and
    /// `a spawned object` for one that has ended and whose name is no longer known.
    pub sender: String,
    /// When it was sent. For a tick of a timer, that is when the timer was set.
    pub sent: f64,
    /// The arguments by name, with addresses as names. A value without `Debug` shows as `…`. The
    /// wording may change in any release.
    pub arguments: String,
    pub(crate) key: EventKey,
}

/// Tells an event from all others of its history, and orders it among them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct EventKey {
    pub at: Position,
    pub to: ObjectId,
}

impl Event {
    /// `arguments` may have mentions, and `name` gives the name of any object.
    pub(crate) fn new(
        key: EventKey,
        (receiver, handler): (String, &str),
        arguments: &str,
        name: impl Fn(ObjectId) -> String,
    ) -> Self {
        let Position { time, stamp, .. } = key.at;
        let name = |id| if id == key.to { receiver.clone() } else { name(id) };
        let (sender, arguments) = (name(stamp.sender), name_mentions(arguments, name));
        let (time, sent) = (time.get(), stamp.time.get());
        Self { time, receiver, handler: handler.into(), sender, sent, arguments, key }
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { time, receiver, handler, sender, sent, arguments, .. } = self;
        match (handler.starts_with('('), arguments.is_empty()) {
            (false, _) => write!(f, "{time} {receiver}.{handler}({arguments})"),
            (true, true) => write!(f, "{time} {receiver} {handler}"),
            (true, false) => write!(f, "{time} {receiver} {handler} {arguments}"),
        }?;
        write!(f, " from {sender} at {sent}")
    }
}

impl fmt::Debug for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Event({self})")
    }
}

impl Sampler {
    /// What a message carries, as text with mentions. An answer shows if it is a primitive, or if this
    /// sampler has shown a call that gives its type.
    pub(crate) fn arguments(&mut self, call: &Payload) -> String {
        self.learn_answer_of(call.handler());
        let is_unit = call.handler().delivery == Delivery::Signal(Signal::Answer)
            && call.data::<Answer>().value.as_any().is::<()>();
        if is_unit { String::new() } else { self.call(call).1.listing() }
    }
}
