//! What an object is doing, as plain data that can be stored or sent to another MPI rank.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::signal::{Answer, Asker};
use super::task::looping::LoopTop;
use crate::order::{Position, Target, Time};
use crate::store::{Core, Payload};

/// An object's task and the calls that wait for it: all it has besides its state and name.
#[derive(Serialize, Deserialize)]
pub(crate) struct Activity {
    pub(super) task: Option<Replay>,
    pub(super) waiting: Vec<(WaitingKey, Arrival)>,
    /// A [`Start`](super::Start) signal is on its way.
    pub(super) is_starting: bool,
}

/// The key of a waiting call: its position, and a count.
///
/// A call that is sent again after a rollback can arrive before the antimessage of its first copy.
/// The count tells such twins apart.
pub(crate) type WaitingKey = (Position, usize);

/// The calls that wait for an object, in the order of their positions.
pub(crate) type Waiting = BTreeMap<WaitingKey, Arrival>;

/// A call that has arrived, with those who wait for its answer.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Arrival {
    pub call: Payload,
    pub(super) askers: Vec<Asker>,
}

/// The time and depth of an event.
pub(crate) type Moment = (Time, u32);

/// All that it takes to rebuild a task from its starting state.
#[derive(Serialize, Deserialize)]
pub(super) struct Replay {
    pub(super) call: Payload,
    pub(super) askers: Vec<Asker>,
    pub(super) me: Target,
    pub(super) started: Moment,
    /// The object's core when the handler started.
    pub(super) core: Core,
    /// The answers that have ended its waits, and when each came. [`Notes`] may follow.
    pub(super) log: Vec<(Moment, Answer)>,
}

/// What only a task that has started a process, or noted the top of a loop, needs for its replay.
/// It is stored as one more answer at the end of the log, so other tasks take no room for it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Notes {
    /// For each answer, the count of the object's events.
    pub(super) events: Vec<u32>,
    pub(super) top: Option<LoopTop>,
}
