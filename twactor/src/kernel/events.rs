//! The messages that one partition holds: pending ones in order, and processed ones for rollback.

use std::collections::BTreeSet;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::queue::Queue;
use super::rung::{Entry, Ties};
use crate::model::{Delivery, Message, ObjectId, Position, Withdrawal};

/// Where an event lies for as long as it is held.
pub(crate) type Slot = u32;

/// A reference to an event that can outlive it: the direct link of direct cancellation.
#[derive(Clone, Copy)]
pub(super) struct Handle {
    pub slot: Slot,
    generation: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Pending,
    Processed,
    /// Released. Its slot is free once the queue has let go of it too.
    Gone,
}

#[repr(align(64))]
pub(super) struct Event {
    pub message: Message,
    generation: u32,
    pub status: Status,
    /// The queue has an entry for the event. Entries are dropped when they come to the front, or
    /// in a sweep, so that nothing ever searches the queue.
    queued: bool,
    /// The event can be found by its stamp.
    pub indexed: bool,
    pub restraint: Restraint,
}

/// What keeps an event from running like any other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Restraint {
    None,
    /// It must not run speculatively.
    AwaitsGvt,
    /// It was passed over, and its cancellation has committed.
    Void,
}

/// A pending member of a simultaneous set: receiver, handler, and place.
type Member = (ObjectId, &'static str, Position, Slot);

#[derive(Default)]
pub(super) struct Events {
    slots: Vec<Event>,
    free: Vec<Slot>,
    queue: Queue,
    /// Events that are not gone.
    held: usize,
    /// Queue entries of events that are gone.
    stale: usize,
    /// The events that `cancel` may look for, and that have not run. Most models cancel few kinds
    /// of event or none, so a class of handlers is indexed only from its first cancellation on.
    index: HashTable<Slot>,
    indexed_classes: u64,
    members: BTreeSet<Member>,
}

fn ties(slots: &[Event]) -> impl Ties {
    |a, b| slots[a as usize].message.at.cmp(&slots[b as usize].message.at)
}

fn index_hash(key: Withdrawal) -> u64 {
    FixedState::default().hash_one(key.stamp)
}

fn member(message: &Message, slot: Slot) -> Member {
    (message.to.id, message.payload.handler().name, message.at, slot)
}

impl std::ops::Index<Slot> for Events {
    type Output = Event;

    #[inline]
    fn index(&self, slot: Slot) -> &Event {
        &self.slots[slot as usize]
    }
}

impl std::ops::IndexMut<Slot> for Events {
    #[inline]
    fn index_mut(&mut self, slot: Slot) -> &mut Event {
        &mut self.slots[slot as usize]
    }
}

impl Events {
    /// How many messages are held, pending or processed.
    #[inline]
    pub fn held(&self) -> usize {
        self.held
    }

    /// Adds a pending event for the partition's object number `object`.
    #[inline(always)]
    pub fn insert(&mut self, message: Message, object: u32) -> Handle {
        let (time, handler) = (message.at.time, message.payload.handler());
        let restraint = if handler.at_gvt { Restraint::AwaitsGvt } else { Restraint::None };
        let event = |generation| Event {
            message,
            generation,
            status: Status::Pending,
            queued: true,
            indexed: false,
            restraint,
        };
        let handle = if let Some(slot) = self.free.pop() {
            let generation = self[slot].generation;
            self[slot] = event(generation);
            Handle { slot, generation }
        } else {
            let slot =
                Slot::try_from(self.slots.len()).expect("a worker holds under 2^32 messages");
            self.slots.push(event(0));
            Handle { slot, generation: 0 }
        };
        self.held += 1;
        self.queue.push(Entry { time, slot: handle.slot, object }, ties(&self.slots));
        if self.indexed_classes != 0 || handler.delivery == Delivery::Simultaneous {
            self.enlist(handle.slot);
        }
        handle
    }

    /// The event behind `handle`, unless it is gone.
    pub fn resolve(&self, handle: Handle) -> Option<&Event> {
        Some(&self[handle.slot]).filter(|event| event.generation == handle.generation)
    }

    /// The earliest pending event.
    #[inline]
    pub fn peek(&mut self) -> Option<Entry> {
        loop {
            let first = self.queue.peek(ties(&self.slots))?;
            if self[first.slot].status == Status::Pending {
                return Some(first);
            }
            self.queue.pop(first, ties(&self.slots));
            self.unqueue(first.slot);
        }
    }

    /// Marks the event that [`Self::peek`] just gave as processed.
    #[inline]
    pub fn pop(&mut self, first: Entry) {
        self.queue.pop(first, ties(&self.slots));
        let event = &mut self[first.slot];
        event.queued = false;
        event.status = Status::Processed;
    }

    /// An event that will probably be first after `distance` more have run.
    #[inline]
    pub fn ahead(&self, distance: usize) -> Option<&Entry> {
        self.queue.ahead(distance)
    }

    /// Puts a processed event back among the pending ones, unless it is void.
    pub fn requeue(&mut self, slot: Slot, object: u32) {
        let event = &mut self[slot];
        if event.restraint == Restraint::Void {
            return self.release(slot);
        }
        event.status = Status::Pending;
        if !std::mem::replace(&mut event.queued, true) {
            let time = event.message.at.time;
            self.queue.push(Entry { time, slot, object }, ties(&self.slots));
        }
        self.enlist(slot);
    }

    /// Drops an event that has been delisted.
    #[inline]
    pub fn release(&mut self, slot: Slot) {
        let event = &mut self.slots[slot as usize];
        event.status = Status::Gone;
        event.generation = event.generation.wrapping_add(1);
        self.held -= 1;
        event.message.payload.clear();
        if !event.queued {
            return self.free.push(slot);
        }
        self.stale += 1;
        if self.stale > 64 + self.queue.len() / 2 {
            self.sweep();
        }
    }

    /// Drops an event that has not run.
    pub fn discard(&mut self, slot: Slot) {
        self.delist(slot);
        self.release(slot);
    }

    /// Takes an event out of the indexes, as it runs or goes.
    #[inline]
    pub fn delist(&mut self, slot: Slot) {
        if self[slot].indexed {
            self.unindex(slot);
        }
        if self[slot].message.payload.handler().delivery == Delivery::Simultaneous {
            self.leave_set(slot);
        }
    }

    /// Makes the events that `withdrawal` might mean findable.
    pub fn index_class_of(&mut self, withdrawal: Withdrawal) {
        if self.indexed_classes & 1 << withdrawal.class == 0 {
            self.indexed_classes |= 1 << withdrawal.class;
            for slot in 0..self.slots.len() as Slot {
                if self[slot].status == Status::Pending {
                    self.enlist(slot);
                }
            }
        }
    }

    /// Makes a cancellation final: drops the event if it is pending, and voids it if it was passed
    /// over, in case a rollback brings it back.
    pub fn withdraw(&mut self, withdrawal: Withdrawal) {
        self.index_class_of(withdrawal);
        // An event and a twin whose antimessage is on its way can share a stamp.
        while let Some(&slot) = self
            .index
            .find(index_hash(withdrawal), |&slot| Withdrawal::of(&self[slot].message) == withdrawal)
        {
            if self[slot].status == Status::Pending {
                self.discard(slot);
            } else {
                self.delist(slot);
                self[slot].restraint = Restraint::Void;
            }
        }
    }

    /// Marks the other members of the simultaneous set of `first` as processed, if `wanted`, and
    /// gives them in order.
    pub fn take_set(&mut self, first: Slot, wanted: impl Fn(&Event) -> bool) -> Vec<Slot> {
        let (receiver, handler, at, _) = member(&self[first].message, first);
        let from = |depth| (receiver, handler, Position::first_at(at.time, depth), 0);
        let members = self.members.range(from(at.depth())..from(at.depth() + 1));
        let others: Vec<Slot> = members
            .map(|&(.., slot)| slot)
            .filter(|&slot| self[slot].status == Status::Pending && wanted(&self[slot]))
            .collect();
        for &slot in &others {
            self.delist(slot);
            self[slot].status = Status::Processed;
        }
        others
    }

    /// Hands over the pending messages that are `leaving`, which is asked with each one's object
    /// number.
    pub fn extract(&mut self, leaving: impl Fn(&Message, u32) -> bool) -> Vec<Message> {
        let mut messages = Vec::new();
        for entry in self.queue.take_all() {
            let event = &mut self.slots[entry.slot as usize];
            if event.status != Status::Pending {
                self.unqueue(entry.slot);
            } else if leaving(&event.message, entry.object) {
                event.queued = false;
                self.delist(entry.slot);
                let message = &mut self[entry.slot].message;
                messages.push(Message { payload: message.payload.take(), ..*message });
                self.release(entry.slot);
            } else {
                self.queue.push(entry, ties(&self.slots));
            }
        }
        messages
    }

    #[inline(never)]
    fn enlist(&mut self, slot: Slot) {
        let Self { slots, index, .. } = self;
        let event = &slots[slot as usize];
        let handler = event.message.payload.handler();
        if handler.delivery == Delivery::Simultaneous {
            self.members.insert(member(&event.message, slot));
        }
        let cancellable = handler.delivery != Delivery::Withdrawal;
        if cancellable && !event.indexed && self.indexed_classes & 1 << handler.class() != 0 {
            let hash = |&slot: &Slot| index_hash(Withdrawal::of(&slots[slot as usize].message));
            index.insert_unique(hash(&slot), slot, hash);
            slots[slot as usize].indexed = true;
        }
    }

    #[inline(never)]
    fn unindex(&mut self, slot: Slot) {
        self[slot].indexed = false;
        let hash = index_hash(Withdrawal::of(&self[slot].message));
        self.index.find_entry(hash, |&other| other == slot).expect("an indexed event").remove();
    }

    #[inline(never)]
    fn leave_set(&mut self, slot: Slot) {
        self.members.remove(&member(&self.slots[slot as usize].message, slot));
    }

    fn unqueue(&mut self, slot: Slot) {
        self[slot].queued = false;
        if self[slot].status == Status::Gone {
            self.stale -= 1;
            self.free.push(slot);
        }
    }

    /// Rebuilds the queue without its stale entries. They are half of it, which pays for this.
    #[cold]
    fn sweep(&mut self) {
        self.extract(|_, _| false);
    }
}
