//! What an event leaves behind besides state and messages.

use super::object::Cause;
use super::order::ObjectId;

/// Something irreversible, held until its event commits.
pub(crate) enum Effect {
    Text(String),
    Action(Box<dyn FnOnce() + Send>),
    /// The event itself, for those that are being traced.
    Trace(Trace),
}

impl Effect {
    /// What holding this effect costs, in units of about one message.
    pub fn weight(&self) -> usize {
        match self {
            Self::Text(text) => 1 + text.len() / 128,
            Self::Action(_) | Self::Trace(_) => 1,
        }
    }
}

/// Which handler of which object ran.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Trace {
    pub object: ObjectId,
    pub handler: &'static str,
}

/// Why an event did not run to its end.
#[derive(Debug)]
pub(crate) enum Fault {
    /// The handler returned this error.
    Error(Cause),
    Panic(String),
    /// The handler asked for something impossible, such as a negative delay.
    Misuse(String),
    /// The event lies past the depth limit, and did not start.
    TooDeep,
    /// A second run of the event from the same state did something else, as described.
    Unrepeatable(String),
    /// The handler used up its fuel while speculating. This is no failure: it runs again at GVT.
    Abandoned,
}
