//! Optional notes on each event that runs or is undone, for profiles and the critical path.

use foldhash::HashMap;

use crate::order::{ObjectId, Position};
use crate::runtime::ObjectRef;
use crate::store::{HandlerInfo, MessageHeader};

/// The most pairs of sender and receiver that [`Profile::blame`] holds. Further pairs are ignored.
const MAX_PAIRS: usize = 1 << 16;

/// What a partition notes of its events. A part that is `None` is turned off.
#[derive(Default)]
pub(crate) struct Observer {
    /// In the order in which the events ran or were undone.
    pub observations: Option<Vec<Observation>>,
    pub profile: Option<Profile>,
}

/// A note that an event has run, or has been undone.
#[derive(Clone, Copy)]
pub(crate) struct Observation {
    pub at: Position,
    pub object: ObjectId,
    /// How many messages the object had sent at this simulated time, before the event.
    pub sends: u32,
    pub is_undone: bool,
}

/// Where the work and the rollbacks come from.
#[derive(Default)]
pub(crate) struct Profile {
    /// Keyed by the address of a [`HandlerInfo`]. One handler may have several of those.
    pub handlers: HashMap<usize, HandlerCount>,
    /// How many events stragglers have undone, by the straggler's sender and receiver.
    pub blame: HashMap<(ObjectId, ObjectId), u64>,
}

pub(crate) struct HandlerCount {
    pub handler: &'static HandlerInfo,
    pub ran: u64,
    pub undone: u64,
}

impl Observer {
    #[inline(never)]
    pub(super) fn note(&mut self, header: &MessageHeader, object: ObjectRef<'_>, is_undone: bool) {
        if let Some(observations) = &mut self.observations {
            let core = object.core();
            let sends = if core.time == header.at.time { core.sends } else { 0 };
            observations.push(Observation { at: header.at, object: header.to, sends, is_undone });
        }
        if let Some(profile) = &mut self.profile {
            let handler = header.handler();
            let count = profile.handlers.entry(std::ptr::from_ref(handler).addr());
            let count = count.or_insert(HandlerCount { handler, ran: 0, undone: 0 });
            *if is_undone { &mut count.undone } else { &mut count.ran } += 1;
        }
    }

    /// Notes that a straggler, given by its sender and receiver, has undone so many events.
    pub(crate) fn blame(&mut self, straggler: (ObjectId, ObjectId), undone: u64) {
        if let Some(Profile { blame, .. }) = &mut self.profile
            && (blame.len() < MAX_PAIRS || blame.contains_key(&straggler))
        {
            *blame.entry(straggler).or_default() += undone;
        }
    }
}
