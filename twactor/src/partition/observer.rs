//! What a partition notes of each event, while somebody wants to know.

use foldhash::HashMap;

use crate::order::{ObjectId, Position};
use crate::runtime::ObjectRef;
use crate::store::{HandlerInfo, MessageHeader};

/// Pairs beyond this many are not blamed.
const MAX_PAIRS: usize = 1 << 16;

#[derive(Default)]
pub(crate) struct Observer {
    /// In the order that they came about.
    pub observations: Option<Vec<Observation>>,
    pub profile: Option<Profile>,
}

/// An event has run, or has been undone.
#[derive(Clone, Copy)]
pub(crate) struct Observation {
    pub at: Position,
    pub object: ObjectId,
    /// What the object had sent at that time before.
    pub sends: u32,
    pub is_undone: bool,
}

#[derive(Default)]
pub(crate) struct Profile {
    /// By the address of their descriptions, of which one handler may have several.
    pub handlers: HashMap<usize, HandlerCount>,
    /// The events that a sender's stragglers have undone, by sender and receiver.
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

    pub(crate) fn blame(&mut self, straggler: (ObjectId, ObjectId), undone: u64) {
        if let Some(Profile { blame, .. }) = &mut self.profile
            && (blame.len() < MAX_PAIRS || blame.contains_key(&straggler))
        {
            *blame.entry(straggler).or_default() += undone;
        }
    }
}
