//! The messages that a partition holds: pending ones in order, and processed ones for rollback.

mod cancelling;

use std::any::TypeId;
use std::collections::BTreeSet;

use self::cancelling::CancelIndex;
use super::queue::Queue;
use super::queue::rung::{QueueEntry, Ties};
use crate::order::{ObjectId, Position};
use crate::store::{Delivery, EventFlags, MessageHeader, ObjectKey, Pool, Slot, Status};

/// A reference to an event, which is safe to keep after the event has been discarded. Direct
/// cancellation finds its messages through these.
#[derive(Clone, Copy)]
pub(crate) struct Handle {
    pub slot: Slot,
    /// Tells the event from later ones in the same slot.
    generation: u32,
}

/// The key of a pending member of a simultaneous set: its receiver, handler, position and slot.
///
/// The handler is given by a type id. Its name would not do, since after a rollback a spawned
/// object's id may be used again by an object of another type.
type Member = (ObjectId, TypeId, Position, Slot);

/// The pool of a partition's messages, with a queue and two indexes over those that have not run.
#[derive(Default)]
pub(crate) struct Events {
    pub pool: Pool,
    queue: Queue,
    /// The number of queue entries whose events are gone. They are dropped when they come to the
    /// front, or all at once when there are many, so that nothing ever searches the queue.
    stale: usize,
    /// For each slot, how many of its events have been discarded. Slots past the end have 0.
    generations: Vec<u32>,
    index: CancelIndex,
    /// The pending members of simultaneous sets. Those of one set are adjacent.
    members: BTreeSet<Member>,
}

/// How the queue orders events of equal time: by their whole positions.
#[inline(always)]
fn ties(pool: &Pool) -> impl Ties {
    |slot| pool[slot].at.to_words()
}

fn member(header: &MessageHeader, slot: Slot) -> Member {
    (header.to, header.handler().marker, header.at, slot)
}

#[inline(always)]
fn joins_set(header: &MessageHeader) -> bool {
    header.flags.contains(EventFlags::SPECIAL)
        && header.handler().delivery == Delivery::Simultaneous
}

impl std::ops::Index<Slot> for Events {
    type Output = MessageHeader;

    #[inline(always)]
    fn index(&self, slot: Slot) -> &MessageHeader {
        &self.pool[slot]
    }
}

impl Events {
    /// How many messages are held, pending or processed.
    #[inline(always)]
    pub fn held(&self) -> usize {
        self.pool.in_use() - self.stale
    }

    /// Queues a message that has been put into the pool. Tells whether it joins a simultaneous set.
    #[inline(always)]
    pub fn admit(&mut self, slot: Slot, object: ObjectKey) -> bool {
        let header = &self.pool[slot];
        if joins_set(header) || self.index.may_want(header) {
            return self.admit_to_indexes(slot, object);
        }
        let entry = QueueEntry { time: header.at.time, slot, object };
        if header.at.depth() > 0 {
            self.queue.push_soon(entry, ties(&self.pool));
        } else {
            self.queue.push(entry, ties(&self.pool));
        }
        false
    }

    #[inline(never)]
    fn admit_to_indexes(&mut self, slot: Slot, object: ObjectKey) -> bool {
        self.queue.push(QueueEntry { time: self[slot].at.time, slot, object }, ties(&self.pool));
        self.enlist(slot);
        joins_set(&self[slot])
    }

    #[inline]
    pub fn handle(&self, slot: Slot) -> Handle {
        Handle { slot, generation: self.generations.get(slot as usize).copied().unwrap_or(0) }
    }

    /// Whether the event behind `handle`, which has not committed, is still held.
    pub fn holds(&self, handle: Handle) -> bool {
        self.handle(handle.slot).generation == handle.generation
    }

    /// The earliest pending event.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<QueueEntry> {
        loop {
            let first = self.queue.peek(ties(&self.pool))?;
            if self[first.slot].status == Status::Pending {
                return Some(first);
            }
            self.drop_entry(first);
        }
    }

    /// Marks the event that [`Self::peek`] just gave as processed.
    #[inline(always)]
    pub fn pop(&mut self, first: QueueEntry) {
        self.queue.pop(first, ties(&self.pool));
        let header = &mut self.pool[first.slot];
        (header.status, header.queued) = (Status::Processed, false);
    }

    /// The event that will probably be first after `distance` more have run. It is for prefetching.
    #[inline(always)]
    pub fn ahead(&self, distance: usize) -> Option<&QueueEntry> {
        self.queue.ahead(distance)
    }

    /// Whether [`Self::ahead`] shows only what it has shown for the event before.
    #[inline(always)]
    pub fn is_in_lane(&self) -> bool {
        self.queue.is_in_lane()
    }

    /// Whether [`Self::ahead`] has shown none of the next events.
    #[inline(always)]
    pub fn is_bucket_new(&self) -> bool {
        self.queue.is_bucket_new()
    }

    /// Makes an undone event pending again, or drops it if a committed retraction has voided it.
    pub fn requeue(&mut self, slot: Slot, object: ObjectKey) {
        let header = &mut self.pool[slot];
        if header.flags.contains(EventFlags::VOID) {
            return self.discard(slot);
        }
        header.status = Status::Pending;
        if !std::mem::replace(&mut header.queued, true) {
            let time = header.at.time;
            self.queue.push(QueueEntry { time, slot, object }, ties(&self.pool));
        }
        self.enlist(slot);
    }

    /// Drops an event that is [in no index](Self::delist). If the queue still has an entry for it,
    /// its slot is freed only when that entry goes.
    #[inline]
    pub fn release(&mut self, slot: Slot) {
        self.pool.clear(slot);
        if !self[slot].queued {
            return self.pool.free(slot);
        }
        self.stale += 1;
        if self.stale > 64 + self.queue.len() / 2 {
            self.extract(|_| false);
        }
    }

    /// Drops an event that has not run, and invalidates the handles to it.
    pub fn discard(&mut self, slot: Slot) {
        if self.generations.len() <= slot as usize {
            self.generations.resize(slot as usize + 1, 0);
        }
        let generation = &mut self.generations[slot as usize];
        *generation = generation.wrapping_add(1);
        self.remove(slot);
    }

    /// Drops an event that has not run, and to which there is no handle.
    #[inline]
    pub fn remove(&mut self, slot: Slot) {
        self.delist(slot);
        self.release(slot);
    }

    /// Takes an event out of both indexes, because it is about to run or to be dropped.
    #[inline]
    pub fn delist(&mut self, slot: Slot) {
        self.index.remove(&mut self.pool, slot);
        if joins_set(&self[slot]) {
            self.members.remove(&member(&self.pool[slot], slot));
        }
    }

    /// The listed members of the simultaneous set that `first` belongs to, in order.
    #[inline]
    pub fn members_with(&self, first: Slot) -> impl Iterator<Item = Slot> {
        let members = joins_set(&self[first]).then(|| {
            let (receiver, handler, at, _) = member(&self[first], first);
            let from = |depth| (receiver, handler, Position::first_at(at.time, depth), 0);
            self.members.range(from(at.depth())..from(at.depth() + 1))
        });
        members.into_iter().flatten().map(|&(.., slot)| slot)
    }

    /// Takes the other members of the simultaneous set that `first` begins. Those that are `wanted`
    /// are marked as processed, and given in order.
    #[inline]
    pub fn take_set(&mut self, first: Slot, wanted: impl Fn(&MessageHeader) -> bool) -> Vec<Slot> {
        if !joins_set(&self[first]) {
            return Vec::new();
        }
        let others: Vec<Slot> = self
            .members_with(first)
            .filter(|&slot| self[slot].status == Status::Pending && wanted(&self[slot]))
            .collect();
        for &slot in &others {
            self.delist(slot);
            self.pool[slot].status = Status::Processed;
        }
        others
    }

    /// Takes the pending messages for which `leaving` is true out of the queue, and gives their
    /// slots. Stale entries are dropped too.
    #[cold]
    pub fn extract(&mut self, mut leaving: impl FnMut(&MessageHeader) -> bool) -> Vec<Slot> {
        let (Self { queue, pool, stale, index, .. }, mut slots) = (&mut *self, Vec::new());
        queue.retain(|entry| {
            let header = &pool[entry.slot];
            if header.status != Status::Pending {
                unqueue(pool, (stale, index), entry.slot);
            } else if leaving(header) {
                slots.push(entry.slot);
            } else {
                return true;
            }
            false
        });
        queue.restore_heap(ties(pool));
        slots.iter().for_each(|&slot| self.delist(slot));
        slots
    }

    /// Puts a pending event into whichever indexes it belongs in.
    #[inline]
    fn enlist(&mut self, slot: Slot) {
        if joins_set(&self[slot]) {
            self.members.insert(member(&self.pool[slot], slot));
        }
        self.index.offer(&mut self.pool, slot);
    }

    #[inline(never)]
    fn drop_entry(&mut self, first: QueueEntry) {
        self.queue.pop(first, ties(&self.pool));
        unqueue(&mut self.pool, (&mut self.stale, &mut self.index), first.slot);
    }
}

/// Notes that the queue has dropped the entry of an event that is not pending, and frees the slot
/// if the event is gone.
fn unqueue(pool: &mut Pool, (stale, index): (&mut usize, &mut CancelIndex), slot: Slot) {
    pool[slot].queued = false;
    match pool[slot].status {
        Status::Gone => {
            *stale -= 1;
            pool.free(slot);
        }
        // An earlier retraction may yet commit, and a search of the queue would miss it now.
        Status::Retracted => index.insert(pool, slot),
        Status::Pending | Status::Processed => {}
    }
}
