//! Lazy cancellation: what an undone event sent stands until the event runs again, and is cancelled
//! only if that run sends something else.

use std::collections::HashMap;
use std::mem;

use foldhash::fast::FixedState;

use super::history::record::CausalLink;
use crate::order::Position;
use crate::partition::{Events, Handle};
use crate::store::Slot;

/// What an event that is pending again had sent.
pub(super) struct HeldSends {
    pub cause: Handle,
    /// The position of the cause.
    pub at: Position,
    /// In the order sent, each with the message to compare with: itself if it is here, and
    /// otherwise a copy. `None` has been cancelled or sent again.
    pub sends: Vec<Option<(CausalLink, Handle)>>,
}

impl HeldSends {
    /// If the message in `slot` is the same as the held send of this `index`, drops it and gives
    /// the link to the old one. A send of another index has another stamp, so it cannot be the
    /// same.
    pub fn reuse(&mut self, index: usize, slot: Slot, events: &mut Events) -> Option<CausalLink> {
        let is_same =
            |(_, old): &mut (_, Handle)| events.holds(*old) && events.pool.are_same(old.slot, slot);
        let (link, _) = self.sends.get_mut(index)?.take_if(is_same)?;
        events.pool.discard(slot);
        Some(link)
    }
}

/// All held sends, by the slots of their causes. The hasher is fixed so that a run under chaos
/// repeats.
#[derive(Default)]
pub(super) struct LazySends(HashMap<Slot, HeldSends, FixedState>);

impl LazySends {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn insert(&mut self, held: HeldSends) {
        // An event that was abandoned sent nothing, and what it had sent before must stay held.
        if held.sends.iter().any(Option::is_some) {
            self.0.insert(held.cause.slot, held);
        }
    }

    #[inline]
    pub fn take(&mut self, cause: Slot) -> Option<HeldSends> {
        if self.is_empty() { None } else { self.0.remove(&cause) }
    }

    /// Takes those whose causes are no longer among `events`.
    pub fn take_orphans(&mut self, events: &Events) -> Vec<HeldSends> {
        self.0.extract_if(|_, held| !events.holds(held.cause)).map(|(_, held)| held).collect()
    }

    pub fn take_all(&mut self) -> impl Iterator<Item = HeldSends> + use<> {
        mem::take(&mut self.0).into_values()
    }
}
