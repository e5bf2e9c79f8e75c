//! How an event ends a run of the engine.

use crate::order::Time;
use crate::runtime::{Fault, Frame, ObjectLabel, ObjectRef, Request, Results};
use crate::store::Pool;

/// What happens if the event commits.
pub(crate) enum Halt {
    /// The model stops, or waits for real I/O, or both.
    Pause {
        stop: bool,
        requests: Vec<Request>,
    },
    Failure(Failure),
}

pub(crate) struct Failure {
    pub object: ObjectLabel,
    pub handler: &'static str,
    pub time: Time,
    pub fault: Fault,
}

impl Failure {
    /// The failure of the event that `frame` faces.
    pub(crate) fn of(fault: Fault, object: ObjectRef<'_>, frame: &Frame) -> Self {
        let object = ObjectLabel::of(frame.me.id, object);
        Self { object, handler: frame.handler.name, time: frame.at.time, fault }
    }
}

impl Halt {
    /// The halt among the `results` of the event that `frame` faces. A failed event sends nothing.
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
