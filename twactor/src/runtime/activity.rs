//! What a busy object is doing, as plain data that can be stored or sent to another rank.

use serde::{Deserialize, Serialize};

use super::signal::{Answer, Asker};
use crate::order::{Position, Target, Time};
use crate::store::{Core, Payload};

#[derive(Serialize, Deserialize)]
pub(crate) struct Activity {
    pub(super) task: Option<Replay>,
    pub(super) waiting: Vec<(Place, Arrival)>,
    pub(super) is_starting: bool,
}

/// A call's position, and a count that tells it from a twin whose antimessage is on its way.
pub(super) type Place = (Position, usize);

/// A call that has arrived.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Arrival {
    pub(super) call: Payload,
    pub(super) askers: Vec<Asker>,
}

/// The time and depth of an event.
pub(super) type Moment = (Time, u32);

/// All that it takes to rebuild a task from its starting state.
#[derive(Serialize, Deserialize)]
pub(super) struct Replay {
    pub(super) call: Payload,
    pub(super) askers: Vec<Asker>,
    pub(super) me: Target,
    pub(super) started: Moment,
    pub(super) core: Core,
    pub(super) log: Vec<(Moment, Answer)>,
}
