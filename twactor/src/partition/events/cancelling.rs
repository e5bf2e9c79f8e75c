//! How a retraction finds its event. It tries these in turn:
//!
//! 1. The slot that the event's id names. That is right for nearly all events that have stayed on
//!    their sender's worker, so they need no index.
//! 2. An index of *displaced* events, which have come from elsewhere or are ticks of timers. Most
//!    models cancel calls of few handlers or none, so a
//!    [class of handlers](crate::store::HandlerInfo::class) is indexed only once it is looked for.
//! 3. A search of the queue by time. This is for an id that was made again by coasting or replay,
//!    or read from bytes. If such searches take too long, all events of the class are indexed.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::{Events, joins_set};
use crate::order::ObjectId;
use crate::store::{Delivery, EventFlags, Identity, MessageHeader, Pool, Retraction, Slot, Status};

/// Searches may look at so many entries of the queue for each retraction, on average.
const SEARCH_ALLOWANCE: usize = 128;
/// Reading an event's header counts as looking at so many entries.
const HEADER_COST: usize = 16;

/// The events that cannot be found by their ids alone, and that have not run.
#[derive(Default)]
pub(super) struct CancelIndex {
    table: HashTable<Slot>,
    /// One bit for each class whose displaced events are in the table.
    displaced_classes: u64,
    /// Those of them whose other events are too.
    whole_classes: u64,
    /// How far searches are over their allowance.
    debt: usize,
}

fn hash((_, stamp, _): Identity) -> u64 {
    FixedState::default().hash_one(stamp)
}

fn is_live(header: &MessageHeader) -> bool {
    matches!(header.status, Status::Pending | Status::Retracted)
}

impl CancelIndex {
    /// Whether a message like this one is indexed for any class. In most models none ever is.
    #[inline(always)]
    pub fn may_want(&self, header: &MessageHeader) -> bool {
        self.displaced_classes != 0 && self.classes_for(header) != 0
    }

    /// The classes for which a message like this one is indexed.
    #[inline(always)]
    fn classes_for(&self, header: &MessageHeader) -> u64 {
        if header.flags.contains(EventFlags::DISPLACED) {
            self.displaced_classes
        } else {
            self.whole_classes
        }
    }

    /// Adds an event if its class is indexed.
    pub fn offer(&mut self, pool: &mut Pool, slot: Slot) {
        let handler = pool[slot].handler();
        let is_wanted = self.classes_for(&pool[slot]) & 1 << handler.class() != 0;
        if is_wanted && handler.delivery != Delivery::Retraction {
            self.insert(pool, slot);
        }
    }

    /// Adds an event of any class, unless it is there already.
    pub fn insert(&mut self, pool: &mut Pool, slot: Slot) {
        if !pool[slot].flags.contains(EventFlags::INDEXED) {
            let hash = |&slot: &Slot| hash(pool[slot].identity());
            self.table.insert_unique(hash(&slot), slot, hash);
            pool[slot].flags.set(EventFlags::INDEXED, true);
        }
    }

    #[inline]
    pub fn remove(&mut self, pool: &mut Pool, slot: Slot) {
        if pool[slot].flags.contains(EventFlags::INDEXED) {
            pool[slot].flags.set(EventFlags::INDEXED, false);
            let entry = self.table.find_entry(hash(pool[slot].identity()), |&other| other == slot);
            entry.expect("an indexed event").remove();
        }
    }

    /// Adds the events that a change of classes has made wanted.
    #[cold]
    fn offer_all(&mut self, pool: &mut Pool) {
        for slot in 0..pool.headers().len() as Slot {
            if is_live(&pool[slot]) {
                self.offer(pool, slot);
            }
        }
    }
}

impl Events {
    /// The header that the retraction's hint leads to, if that is of its event, which is not
    /// displaced. The message may be gone.
    #[inline]
    fn at_hint(&self, retraction: &Retraction) -> Option<&MessageHeader> {
        let (receiver, stamp, class) = retraction.identity();
        self.pool.headers().get(retraction.hint.0 as usize).filter(|header| {
            (header.to, header.at.stamp) == (receiver, stamp)
                && !header.flags.contains(EventFlags::DISPLACED)
                && (header.status == Status::Gone || header.handler().class() == class)
        })
    }

    /// Carries out a retraction that has committed, and drops a pending event with `drop`. One that
    /// an uncommitted retraction has put aside is marked void, in case a rollback brings it back.
    #[inline]
    pub fn retract(&mut self, retraction: &Retraction, drop: fn(&mut Self, Slot)) {
        self.index.debt = self.index.debt.saturating_sub(SEARCH_ALLOWANCE);
        match self.at_hint(retraction) {
            Some(header) if is_live(header) => self.void(retraction.hint.0, drop),
            Some(header) if header.flags.contains(EventFlags::VOID) => {}
            _ => self.look_for(retraction, drop),
        }
    }

    #[inline]
    fn void(&mut self, slot: Slot, drop: fn(&mut Self, Slot)) {
        self.pool[slot].flags.set(EventFlags::VOID, true);
        if self[slot].status == Status::Pending { drop(self, slot) } else { self.delist(slot) }
    }

    #[inline(never)]
    fn look_for(&mut self, retraction: &Retraction, drop: fn(&mut Self, Slot)) {
        let (identity, class) = (retraction.identity(), 1 << retraction.class);
        if self.index.displaced_classes & class == 0 {
            self.index.displaced_classes |= class;
            self.index.offer_all(&mut self.pool);
        }
        let mut is_settled = retraction.repeats || self.index.whole_classes & class != 0;
        // There may be more than one match. An event that runs again sends a message with the same
        // stamp as before, which can arrive ahead of the antimessage for the first.
        while let Some(&slot) =
            self.index.table.find(hash(identity), |&slot| self[slot].identity() == identity)
        {
            self.void(slot, drop);
            is_settled = true;
        }
        if !is_settled {
            self.search(retraction).into_iter().for_each(|slot| self.void(slot, drop));
            if self.index.debt > HEADER_COST * self.pool.headers().len() {
                (self.index.whole_classes, self.index.debt) = (self.index.whole_classes | class, 0);
                self.index.offer_all(&mut self.pool);
            }
        }
    }

    fn search(&mut self, retraction: &Retraction) -> Option<Slot> {
        let (Self { queue, pool, index, .. }, time) = (self, retraction.at.time);
        // Most cancelled events are recent, and so lie at the end of their bucket.
        let entries = queue.around(time).rev();
        entries
            .inspect(|entry| index.debt += if entry.time == time { HEADER_COST } else { 1 })
            .filter(|entry| entry.time == time)
            .map(|entry| entry.slot)
            .find(|&slot| is_live(&pool[slot]) && pool[slot].identity() == retraction.identity())
    }

    /// Carries out at once a retraction that may be undone, if its event is pending here and the
    /// `canceller` sent that event itself. Gives the event's slot, for [`Self::requeue`] or
    /// [`Self::remove`].
    ///
    /// No rollback can take the event away first, since it would undo the canceller before the
    /// sender. Nor does the receiver hear of it, so it is not rolled back.
    #[inline]
    pub fn retract_directly(
        &mut self,
        retraction: &Retraction,
        canceller: ObjectId,
    ) -> Option<Slot> {
        self.at_hint(retraction).filter(|header| {
            header.status == Status::Pending
                && header.at.stamp.sender == canceller
                && !joins_set(header)
        })?;
        self.index.debt = self.index.debt.saturating_sub(SEARCH_ALLOWANCE);
        self.pool[retraction.hint.0].status = Status::Retracted;
        Some(retraction.hint.0)
    }

    /// Keeps an event that is skipped where its retraction will find it when that commits.
    pub fn index_skipped(&mut self, slot: Slot) {
        self.index.insert(&mut self.pool, slot);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::order::{Position, Stamp, Target, Time};
    use crate::runtime::Wake;
    use crate::store::{EventId, Message, ObjectKey, Payload, SlotHint};

    /// So many pending events, with their ids as sending gives them.
    fn pending(count: u64, time_of: fn(u64) -> f64) -> (Events, Vec<EventId>) {
        let (mut events, to) = (Events::default(), Target::added(0, 0));
        let send = |index| {
            let at = Position::new(
                Time::new(time_of(index)),
                0,
                0,
                Stamp::new(Time::ZERO, to.id, index),
            );
            let message = Message::once(at, to, Payload::of_data(Wake));
            let mut id = message.id();
            id.hint = SlotHint(events.pool.put(message));
            events.admit(id.hint.0, ObjectKey::default());
            id
        };
        let ids = (0..count).map(send).collect();
        (events, ids)
    }

    fn retract(events: &mut Events, mut id: EventId, hint: Option<Slot>) {
        id.hint = hint.map_or(id.hint, SlotHint);
        events.retract(&id.retraction(), Events::remove);
    }

    #[test]
    fn neither_a_right_hint_nor_a_few_wrong_ones_start_an_index() {
        let (mut events, ids) = pending(2000, |index| index as f64);
        for (index, &id) in ids.iter().enumerate() {
            retract(&mut events, id, (index % 50 == 0).then_some(u32::MAX));
            retract(&mut events, id, None);
            assert_eq!((events.held(), events.index.table.len()), (1999 - index, 0));
        }
    }

    #[test]
    fn searches_that_take_too_long_give_way_to_an_index() {
        let (mut events, ids) = pending(2000, |_| 1.0);
        for (index, &id) in ids.iter().enumerate() {
            retract(&mut events, id, Some(1999 - index as Slot));
            assert_eq!(events.held(), 1999 - index);
            assert!(index < 10 || events.index.table.len() == events.held());
        }
    }
}
