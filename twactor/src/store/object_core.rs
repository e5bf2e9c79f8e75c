//! The part of an object's state that belongs to the library.

use serde::{Deserialize, Serialize};

use crate::order::{Stream, Time};

/// The part of an object's state that the library keeps for it. A rollback restores it with the
/// rest.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Core {
    pub stream: Stream,
    /// The time of the object's latest event.
    pub time: Time,
    /// How many messages the object has sent at that time. The count restarts with each new time,
    /// so a straggler does not renumber all that the object sends later.
    pub sends: u32,
    /// How many events the object has run, wrapping. It makes the digest depend on their order.
    pub events: u32,
}

impl Core {
    #[inline(always)]
    pub fn new(stream: Stream) -> Self {
        Self { stream, time: Time::ZERO, sends: 0, events: 0 }
    }

    #[inline(always)]
    pub fn advance_to(&mut self, time: Time) {
        self.sends = if time == self.time { self.sends } else { 0 };
        self.time = time;
    }
}

impl Default for Core {
    /// A core to stand in until the real one is known.
    #[inline(always)]
    fn default() -> Self {
        Self::new(Stream::placeholder())
    }
}
