//! The messages that a partition holds: pending ones in order, and processed ones for rollback.

use std::any::TypeId;
use std::collections::BTreeSet;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::queue::Queue;
use super::queue::rung::{QueueEntry, Ties};
use crate::order::{ObjectId, Position};
use crate::store::{
    Delivery, EventFlags, Identity, MessageHeader, ObjectKey, Pool, Retraction, Slot, Status,
};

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
    /// The events that a retraction may look for, and that have not run. Most models cancel calls
    /// of few handlers or none, so a class of handlers is indexed only from its first retraction
    /// on.
    index: HashTable<Slot>,
    /// One bit for each [class of handlers](crate::store::HandlerInfo::class) that is in `index`.
    indexed_classes: u64,
    /// The pending members of simultaneous sets. Those of one set are adjacent.
    members: BTreeSet<Member>,
}

/// How the queue orders events of equal time: by their whole positions.
#[inline(always)]
fn ties(pool: &Pool) -> impl Ties {
    |slot| pool[slot].at.to_words()
}

fn index_hash((_, stamp, _): Identity) -> u64 {
    FixedState::default().hash_one(stamp)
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
        let (time, joins_set) = (header.at.time, joins_set(header));
        self.queue.push(QueueEntry { time, slot, object }, ties(&self.pool));
        if joins_set | (self.indexed_classes != 0) {
            self.enlist(slot);
        }
        joins_set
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
        let header = &mut self.pool[first.slot];
        (header.status, header.queued) = (Status::Processed, false);
        self.queue.pop(first, ties(&self.pool));
    }

    /// The event that will probably be first after `distance` more have run. It is for prefetching.
    #[inline(always)]
    pub fn ahead(&self, distance: usize) -> Option<&QueueEntry> {
        self.queue.ahead(distance)
    }

    #[inline(always)]
    pub fn not_prefetched(&self, distance: usize) -> &[QueueEntry] {
        self.queue.not_prefetched(distance)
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
            self.extract(|_, _| false);
        }
    }

    /// Drops an event that has not run, and invalidates the handles to it.
    pub fn discard(&mut self, slot: Slot) {
        if self.generations.len() <= slot as usize {
            self.generations.resize(slot as usize + 1, 0);
        }
        let generation = &mut self.generations[slot as usize];
        *generation = generation.wrapping_add(1);
        self.delist(slot);
        self.release(slot);
    }

    /// Takes an event out of both indexes, because it is about to run or to be dropped.
    #[inline]
    pub fn delist(&mut self, slot: Slot) {
        if self[slot].flags.contains(EventFlags::INDEXED) {
            self.pool[slot].flags.set(EventFlags::INDEXED, false);
            let entry =
                self.index.find_entry(index_hash(self[slot].identity()), |&other| other == slot);
            entry.expect("an indexed event").remove();
        }
        if joins_set(&self[slot]) {
            self.members.remove(&member(&self.pool[slot], slot));
        }
    }

    /// Starts to index the class of handlers that `retraction` is for, so that it can find its
    /// event.
    pub fn index_class_of(&mut self, retraction: &Retraction) {
        if self.indexed_classes & 1 << retraction.class == 0 {
            self.indexed_classes |= 1 << retraction.class;
            for slot in 0..self.pool.headers().len() as Slot {
                if self[slot].status == Status::Pending {
                    self.enlist(slot);
                }
            }
        }
    }

    /// Carries out a retraction that has committed. A pending event is dropped. One that the kernel
    /// has already skipped is marked void, in case a rollback brings it back.
    pub fn retract(&mut self, retraction: &Retraction) {
        self.index_class_of(retraction);
        let identity = retraction.identity();
        // There may be more than one match. An event that runs again sends a message with the same
        // stamp as before, which can arrive ahead of the antimessage for the first.
        while let Some(&slot) =
            self.index.find(index_hash(identity), |&slot| self[slot].identity() == identity)
        {
            if self[slot].status == Status::Pending {
                self.discard(slot);
            } else {
                self.delist(slot);
                self.pool[slot].flags.set(EventFlags::VOID, true);
            }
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
    pub fn extract(
        &mut self,
        mut leaving: impl FnMut(&MessageHeader, ObjectKey) -> bool,
    ) -> Vec<Slot> {
        let (Self { queue, pool, stale, .. }, mut slots) = (&mut *self, Vec::new());
        queue.retain(|entry| {
            let header = &pool[entry.slot];
            if header.status != Status::Pending {
                unqueue(pool, stale, entry.slot);
            } else if leaving(header, entry.object) {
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
    #[inline(never)]
    fn enlist(&mut self, slot: Slot) {
        let Self { pool, index, .. } = self;
        let header = &pool[slot];
        let handler = header.handler();
        if handler.delivery == Delivery::Simultaneous {
            self.members.insert(member(header, slot));
        }
        let is_wanted = self.indexed_classes & 1 << handler.class() != 0;
        if is_wanted
            && handler.delivery != Delivery::Retraction
            && !header.flags.contains(EventFlags::INDEXED)
        {
            let hash = |&slot: &Slot| index_hash(pool[slot].identity());
            index.insert_unique(hash(&slot), slot, hash);
            pool[slot].flags.set(EventFlags::INDEXED, true);
        }
    }

    #[inline(never)]
    fn drop_entry(&mut self, first: QueueEntry) {
        self.queue.pop(first, ties(&self.pool));
        unqueue(&mut self.pool, &mut self.stale, first.slot);
    }
}

/// Notes that the queue has dropped the entry of an event that is not pending, and frees the slot
/// if the event is gone.
fn unqueue(pool: &mut Pool, stale: &mut usize, slot: Slot) {
    pool[slot].queued = false;
    if pool[slot].status == Status::Gone {
        *stale -= 1;
        pool.free(slot);
    }
}
