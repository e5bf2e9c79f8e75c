//! What the world of a test's harness keeps besides its objects.

use std::collections::BTreeSet;

use crate::order::{ObjectId, Position};
use crate::store::{Delivery, Message, Signal};

/// The stand-ins of a simulation, and what its objects have sent.
#[derive(Default)]
pub(crate) struct Isolation {
    pub stand_ins: BTreeSet<ObjectId>,
    /// Copies of the calls and answers, in the order sent. A call that is cancelled in time leaves.
    pub sent: Vec<Message>,
}

impl Isolation {
    /// Notes a message that the event at `now` has sent.
    pub fn note(&mut self, message: Message, now: Position) {
        if let Some(retraction) = message.retraction() {
            self.sent.retain(|own| {
                own.at <= now || own.id().retraction().identity() != retraction.identity()
            });
        } else if let Delivery::Single | Delivery::Simultaneous | Delivery::Signal(Signal::Answer) =
            message.payload.handler().delivery
        {
            self.sent.push(message);
        }
    }
}
