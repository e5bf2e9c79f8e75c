//! What an event leaves behind besides state and messages: effects, requests for I/O, and faults.

use std::any::{Any, type_name};
use std::backtrace::Backtrace;
use std::ops::Deref;

use futures::future::BoxFuture;

use super::log_event::LogEvent;
use super::measurement::Measurement;
use super::names::ObjectLabel;
use super::notice::Notice;
use super::signal::Answer;
use super::value::Value;
use crate::order::{Position, Target};
use crate::store::{Cause, Message, Payload};

/// How many of the latest traced events and retirements are kept, for the text of errors.
pub(crate) const RECENT_EVENTS: u32 = 1024;

/// Something irreversible, held until its event commits.
pub(crate) enum Effect {
    /// Output from `write!(cx, …)`.
    Text(String),
    /// A closure from `cx.on_commit`.
    Action(Box<dyn FnOnce() + Send>),
    Record(Record),
    /// Another rank has emitted a record of the type with this name.
    RecordType(String),
    Measurement(Measurement),
    Log(Box<LogEvent>),
    /// A warning from a ready-made object, or from another rank.
    Warning(Box<Notice>),
    /// A warning that one run of an async handler has waited [very often](super::task::MANY_WAITS).
    LongLived(EventTrace),
    /// The same for a process.
    LongProcess(EventTrace),
    /// A warning that a call waits behind this handler, which never returns.
    Starving(EventTrace),
    /// A spawned object has retired. Its name is remembered for a while, for errors.
    Retirement(ObjectLabel),
    /// The arguments of the event whose [`Self::Trace`] follows, for a trace or a log.
    Arguments(Box<Payload>),
    /// The event itself, for those that are being traced.
    Trace(EventTrace),
    /// What the event's message carried, for a test that compares runs.
    Call(Box<Payload>),
}

impl Effect {
    /// What holding this effect costs, in units of about one message.
    pub fn weight(&self) -> usize {
        match self {
            Self::Text(text) => 1 + text.len() / 128,
            Self::Record(record) => 1 + size_of_val(&**record) / 128,
            _ => 1,
        }
    }
}

/// A value from `cx.emit`. It derefs to that value.
pub(crate) struct Record {
    pub value: Box<dyn Any + Send>,
    /// `None` if it comes from another rank, which sends an [`Effect::RecordType`] instead.
    pub type_name: Option<fn() -> &'static str>,
}

impl Record {
    pub fn new<R: Send + 'static>(value: R) -> Self {
        Self { value: Box::new(value), type_name: Some(type_name::<R>) }
    }
}

impl Deref for Record {
    type Target = dyn Any + Send;

    fn deref(&self) -> &Self::Target {
        &*self.value
    }
}

/// Which handler of which object ran.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct EventTrace {
    pub object: ObjectLabel,
    pub handler: &'static str,
}

/// Why an event did not run to its end.
#[derive(Debug)]
pub(crate) enum Fault {
    /// The handler returned this error.
    Error(Cause),
    /// It has a backtrace if `RUST_BACKTRACE` asks for one.
    Panic(String, Option<Box<Backtrace>>),
    /// The handler asked for something impossible, such as a negative delay.
    Misuse(String),
    /// The handler waits for something that the simulation does not drive.
    ForeignFuture,
    /// The receiver of a call from this sender has retired.
    Retired(ObjectLabel),
    /// The event lies past the depth limit, and did not start.
    TooDeep,
    /// A second run of the event from the same state did something else, as described.
    Unrepeatable(String),
    /// The handler used up its fuel while speculating. This is no failure: it runs again once
    /// global virtual time (GVT) reaches it.
    Abandoned,
}

impl Fault {
    /// Turns this into the fault of an event that succeeded at first, and failed when it ran again.
    pub fn on_repeat(self) -> Self {
        Self::Unrepeatable(match self {
            Self::Panic(how, _) | Self::Unrepeatable(how) => how,
            Self::Error(cause) => format!("failed: {cause}"),
            Self::Misuse(cause) => format!("failed: {cause}"),
            _ => "failed".into(),
        })
    }
}

/// Real I/O that an async handler waits for.
pub(crate) struct Request {
    pub(crate) to: Target,
    /// The position of the answer. Its stamp names the wait.
    pub(crate) at: Position,
    pub(crate) work: BoxFuture<'static, Value>,
}

impl Request {
    /// Does the work, and gives the message that resumes the handler.
    pub async fn carry_out(self) -> Message {
        let answer = Answer { wait: self.at.stamp, value: self.work.await };
        Message::once(self.at, self.to, answer.into_payload())
    }
}

/// All that an event did besides changing its object and sending. Most events have none of this.
#[derive(Default)]
pub(crate) struct Results {
    pub effects: Vec<Effect>,
    pub requests: Vec<Request>,
    /// The handler called `cx.stop`.
    pub stop: bool,
    /// The handler called `cx.retire`.
    pub retire: bool,
    /// How many calls were dropped, because their receiver has retired.
    pub dropped_calls: u64,
    pub fault: Option<Fault>,
    /// A copy of the call that has failed, if there is one.
    pub failed_call: Option<Box<Payload>>,
}

impl Results {
    /// Holds an effect, or gives it back if the handler has failed.
    pub(super) fn hold(&mut self, effect: Effect) -> Option<Effect> {
        match (self.effects.last_mut(), effect) {
            (_, effect) if self.fault.is_some() => return Some(effect),
            (Some(Effect::Text(held)), Effect::Text(more)) => held.push_str(&more),
            (_, effect) => self.effects.push(effect),
        }
        None
    }
}
