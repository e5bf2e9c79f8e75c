//! The ways in which an event can end a segment: a stop, real I/O, or a failure.

use crate::order::Time;
use crate::runtime::{Fault, Frame, ObjectLabel, ObjectRef, Request, Results};
use crate::store::Pool;

/// An event's demand to end the segment. It takes effect only if the event commits.
pub(crate) enum Halt {
    /// The model stops, or waits for real I/O, or both.
    Pause {
        stop: bool,
        requests: Vec<Request>,
    },
    Failure(Failure),
}

/// A fault, with the event in which it happened.
pub(crate) struct Failure {
    pub object: ObjectLabel,
    pub handler: &'static str,
    pub time: Time,
    pub fault: Fault,
}

impl Failure {
    /// The failure of the event that `frame` is set up for.
    pub(crate) fn of(fault: Fault, object: ObjectRef<'_>, frame: &Frame) -> Self {
        let object = ObjectLabel::of(frame.me.id, object);
        Self { object, handler: frame.handler.name, time: frame.at.time, fault }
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
        let Results { stop, requests, .. } = results;
        let Some(fault) = results.fault else {
            return (stop || !requests.is_empty()).then_some(Self::Pause { stop, requests });
        };
        frame.discard_sends(pool);
        Some(Self::Failure(Failure::of(fault, object, frame)))
    }
}
