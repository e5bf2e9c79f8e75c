//! The ways in which an event can end a segment: a stop, real I/O, or a failure.

use crate::order::Position;
use crate::runtime::{Fault, Frame, ObjectLabel, ObjectRef, Request, Results};
use crate::store::{HandlerInfo, Payload, Pool};

/// An event's demand to end the segment. It takes effect only if the event commits.
pub(crate) enum Halt {
    /// The model stops, or waits for real I/O, or both.
    Pause {
        stop: bool,
        requests: Vec<Request>,
    },
    Failure(Box<Failure>),
}

/// A fault, with the event in which it happened.
pub(crate) struct Failure {
    pub object: ObjectLabel,
    pub handler: &'static HandlerInfo,
    pub at: Position,
    /// The call of that handler, unless the handler has used it up.
    pub call: Option<Payload>,
    pub fault: Fault,
}

impl Failure {
    /// The failure of the event that `frame` is set up for.
    pub(crate) fn of(fault: Fault, object: ObjectRef<'_>, frame: &Frame) -> Self {
        let (handler, running) =
            (frame.handler, object.erased().and_then(|own| own.running_call()));
        let call = running.filter(|call| call.handler().marker == handler.marker);
        Self { object: ObjectLabel::of(frame.me.id, object), handler, at: frame.at, call, fault }
    }
}

impl Halt {
    /// The halt among the `results` of the event in `frame`, if there is one. If the event has
    /// failed, this also discards what it sent.
    pub fn of(
        results: Results,
        object: ObjectRef<'_>,
        frame: &mut Frame,
        pool: &mut Pool,
    ) -> Option<Self> {
        let Results { stop, requests, failed_call, .. } = results;
        let Some(fault) = results.fault else {
            return (stop || !requests.is_empty()).then_some(Self::Pause { stop, requests });
        };
        frame.discard_sends(pool);
        let mut failure = Failure::of(fault, object, frame);
        failure.call = failed_call.map(|call| *call).or(failure.call);
        Some(Self::Failure(Box::new(failure)))
    }
}
