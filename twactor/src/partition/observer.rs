//! Optional notes on each event that runs or is undone, for profiles and the critical path.

use foldhash::HashMap;

use crate::order::{ObjectId, Position};
use crate::runtime::{ObjectRef, name_of_newborn};
use crate::store::{HandlerInfo, Name, Pool, Slot};

/// The most pairs of sender and receiver that [`Profile::blame`] holds. Further pairs are ignored.
const MAX_PAIRS: usize = 1 << 16;

/// The most objects that [`Profile::spawned`] holds. It then forgets the half with the fewest events.
const MAX_SPAWNED: usize = 1 << 18;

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
    /// The spawned objects and processes, which may be gone by the end, with their events.
    pub spawned: HashMap<ObjectId, (Name, u64)>,
}

impl Profile {
    /// Counts an event of a spawned object, or takes that back. `name` may give none for a dead one.
    fn count_spawned(
        &mut self,
        id: ObjectId,
        name: impl FnOnce() -> Option<Name>,
        is_undone: bool,
    ) {
        if let Some((_, events)) = self.spawned.get_mut(&id) {
            *events = events.saturating_add_signed(if is_undone { -1 } else { 1 });
            // The id may be used again, with another name.
            if *events == 0 {
                self.spawned.remove(&id);
            }
        } else if let Some(name) = name().filter(|_| !is_undone) {
            if self.spawned.len() == MAX_SPAWNED {
                let mut counts: Vec<_> = self.spawned.values().map(|&(_, events)| events).collect();
                let median = *counts.select_nth_unstable(MAX_SPAWNED / 2).1;
                self.spawned.retain(|_, (_, events)| *events > median);
            }
            self.spawned.insert(id, (name, 1));
        }
    }
}

pub(crate) struct HandlerCount {
    pub handler: &'static HandlerInfo,
    pub ran: u64,
    pub undone: u64,
}

impl Observer {
    #[inline(never)]
    pub(super) fn note(&mut self, pool: &Pool, slot: Slot, object: ObjectRef<'_>, is_undone: bool) {
        let header = &pool[slot];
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
            if header.to.is_spawned() {
                let name = || name_of_newborn(pool, slot).or_else(|| object.erased()?.name());
                profile.count_spawned(header.to, name, is_undone);
            }
        }
    }

    /// Writes once to the memory that so many more observations will take.
    pub(crate) fn make_room(&mut self, more: usize) {
        let blank = Observation {
            at: Position::START,
            object: ObjectId::OUTSIDE,
            sends: 0,
            is_undone: false,
        };
        if let Some(own) =
            self.observations.as_mut().filter(|own| own.capacity() < own.len() + more)
        {
            let len = own.len();
            own.resize(len + more, blank);
            own.truncate(len);
        }
    }

    /// Takes back the latest note, whose event has not run after all. There must be no profile.
    pub(crate) fn take_back_note(&mut self) {
        debug_assert!(self.profile.is_none());
        self.observations.as_mut().map(Vec::pop);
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
