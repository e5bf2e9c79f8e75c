//! A call that an object of a harness has sent.

use std::any::type_name;
use std::fmt;

use super::Harness;
use crate::Reply;
use crate::runtime::Asker;
use crate::store::{Delivery, Message, Payload, SendMode};

/// A call that was sent in a [`Harness`]. It displays with its receiver, arguments and time.
#[non_exhaustive]
pub struct Sent {
    /// The time at which it arrives.
    pub time: f64,
    /// The name of the stand-in that it goes to.
    pub receiver: String,
    /// The name of the handler.
    pub handler: String,
    text: String,
    payload: Payload,
    asker: Option<Asker>,
}

impl Sent {
    /// The arguments: `()` for none, the value itself for one, and a tuple for several.
    ///
    /// # Panics
    ///
    /// If they have another type.
    #[track_caller]
    pub fn arguments<A: 'static>(&self) -> &A {
        let member = || {
            self.payload
                .args::<Vec<A>>()
                .filter(|_| self.payload.handler().delivery == Delivery::Simultaneous)?
                .first()
        };
        match self.payload.args().or_else(member) {
            Some(arguments) => arguments,
            None => panic!(
                "the arguments of {self} are not a `{}`; name their types, in a tuple if there are several",
                type_name::<A>()
            ),
        }
    }

    /// The token with which to [answer](Harness::answer) it. `A` is what its handler returns.
    pub fn token<A>(&self) -> Reply<A> {
        Reply::of(self.asker)
    }
}

impl fmt::Display for Sent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Debug for Sent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// Who waits for the answer to a message, if anyone does.
pub(super) fn asker_of(message: &Message) -> Option<Asker> {
    match message.send_mode {
        SendMode::Once | SendMode::Every(_) => None,
        SendMode::Asked { home } => Some(Asker::new(message.at.stamp, home, message.to)),
        SendMode::Tried { home } => Some(Asker::new(message.at.stamp.marked(), home, message.to)),
    }
}

pub(super) fn is_call(message: &Message) -> bool {
    matches!(message.payload.handler().delivery, Delivery::Single | Delivery::Simultaneous)
}

impl Harness {
    /// Takes the calls to stand-ins that no assertion has taken, in the order sent. Use it where a
    /// time or an argument is random.
    pub fn take_sent(&mut self) -> Vec<Sent> {
        let isolation = self.sim.isolation();
        let is_wanted =
            |own: &mut Message| is_call(own) && isolation.stand_ins.contains(&own.to.id);
        let messages: Vec<_> = isolation.sent.extract_if(.., is_wanted).collect();
        messages.into_iter().map(|message| self.describe(message)).collect()
    }

    pub(super) fn describe(&mut self, message: Message) -> Sent {
        let (time, handler) = (message.at.time.get(), message.payload.handler().name);
        let receiver = self.sim.runner().world.name(message.to);
        let (_, arguments) = self.sim.sampler().call(&message.payload);
        let mut text = format!("{receiver}.{handler}({arguments}) at time {time}");
        if message.at.priority() != 0 {
            text += &format!(" with priority {}", message.at.priority());
        }
        if let SendMode::Every(period) = message.send_mode {
            text += &format!(", and every {}", period.get());
        }
        Sent {
            time,
            receiver,
            handler: handler.into(),
            text,
            asker: asker_of(&message),
            payload: message.payload,
        }
    }
}
