//! One worker's share of a model: its objects, their pending events, and how one event runs.
//!
//! This is all that the sequential engine needs. The Time Warp kernel wraps a partition, and adds
//! the history that lets it roll back.
//!
//! A [`Partition`] holds [`Objects`] and [`Events`]. `Events` keeps each message
//! in a slot of a pool, and orders the pending ones in a [`queue`]. The [`Counters`] count what has
//! run, and an [`Observer`] may note more. [`Load`] measures the memory in use.
//!
//! An *added* object is one that the program gave to the simulation, and a *spawned* one was made
//! by a handler. A spawned object lives on the same worker as the added object that it descends
//! from, which is called its *home*. So the [`Directory`], which all workers share, lists only
//! added objects. The [`Router`] looks there to decide where a message goes.
//!
//! An event's *position* is its place in the order of all events. An engine takes the events in
//! that order, as far as the [`Rules`] of the segment allow. An event that stops the model, asks
//! for real I/O or fails gives a [`Halt`].
//!
//! Two kinds of message need more than the queue, so `Events` has a way to find each:
//!
//! - A *retraction* is the message that `cx.cancel` sends. It must find the event that it cancels.
//! - A *simultaneous set* is the calls to one object's `#[handler(simultaneous)]` that share a time
//!   and a depth. They run as one event.

mod counters;
mod directory;
mod events;
mod execute;
mod halt;
mod load;
mod objects;
mod observer;
mod queue;
mod router;
mod rules;

pub(crate) use self::counters::Counters;
pub(crate) use self::directory::{Directory, Location};
pub(crate) use self::events::{Events, Handle};
pub(crate) use self::execute::{is_single, prepare, run_wrapped};
pub(crate) use self::halt::{Failure, Halt};
pub(crate) use self::load::Load;
pub(crate) use self::observer::{Observation, Observer};
pub(crate) use self::queue::rung::QueueEntry;
pub(crate) use self::router::{Route, Router};
pub(crate) use self::rules::Rules;
use std::collections::BTreeMap;

pub(crate) use self::objects::Objects;
use crate::order::{Position, Target, Time};
use crate::runtime::Effect;
use crate::store::{
    Lifecycle, Message, MessageBuffer, MessageHeader, ObjectKey, Pool, Retraction, Slot, Status,
    UndoLog,
};

/// An effect whose event has committed, with that event's position.
pub(crate) type Committed = (Position, Effect);

/// One worker's share of the model. Between segments it holds only what has committed.
///
/// An engine runs one event in these steps:
///
/// 1. [`peek_before`](Self::peek_before) finds it, [`observe`](Self::observe) shows it to an
///    observer, and [`take`](Self::take) takes it from the queue.
/// 2. [`count`](Self::count) counts it. [`run_fast_path`](Self::run_fast_path) runs it if it
///    [qualifies](Self::is_fast_path), and [`try_fast_path`](Self::try_fast_path) does both at
///    once. That one also takes a [single](is_single) message for an object that is not plain, by
///    [`run_wrapped`]. Any other event needs [`take_set`](Self::take_set) and [`run`](Self::run).
/// 3. If it has results other than sends, [`conclude`](Self::conclude) and
///    [`take_halt`](Self::take_halt) deal with them.
/// 4. The [`Router`] routes what it has sent.
#[derive(Default)]
pub(crate) struct Partition {
    pub objects: Objects,
    pub(crate) events: Events,
    pub counters: Counters,
    pub observer: Option<Box<Observer>>,
}

impl Partition {
    /// The number of messages and current states.
    #[inline(always)]
    pub fn items(&self) -> usize {
        self.objects.items() + self.events.held()
    }

    #[inline(always)]
    pub fn load(&self) -> Load {
        Load::of(self.items() as i64, self.objects.bytes())
    }

    /// The pending messages of a partition without history.
    pub fn pending(&self) -> impl Iterator<Item = &MessageHeader> {
        self.events.pool.headers().iter().filter(|header| header.status == Status::Pending)
    }

    pub fn pending_slots(&self) -> impl Iterator<Item = Slot> {
        let slots = (0..).zip(self.events.pool.headers());
        slots.filter(|(_, header)| header.status == Status::Pending).map(|(slot, _)| slot)
    }

    pub fn copy_pending(&self, simulation: u32) -> impl Iterator<Item = Message> {
        self.pending_slots().map(move |slot| self.events.pool.clone_message(slot, simulation))
    }

    pub fn clear_pending(&mut self) {
        self.events = Events::default();
    }

    #[inline(always)]
    pub fn header(&self, slot: Slot) -> &MessageHeader {
        &self.events[slot]
    }

    pub fn pool_mut(&mut self) -> &mut Pool {
        &mut self.events.pool
    }

    /// Puts a message into the pool, and queues it.
    pub fn schedule(&mut self, message: Message, directory: &Directory) {
        let slot = self.events.pool.put_displaced(message);
        self.admit(slot, directory);
    }

    /// Queues a message that is in the pool. Tells whether it joins a simultaneous set.
    #[inline(always)]
    pub fn admit(&mut self, slot: Slot, directory: &Directory) -> bool {
        self.admit_at(slot, directory.get(self.events[slot].home).object)
    }

    /// As [`Self::admit`], given the key of the receiver's [home](Target::home).
    #[inline(always)]
    pub(super) fn admit_at(&mut self, slot: Slot, home: ObjectKey) -> bool {
        let object = self.objects.receiver(&self.events.pool, slot, home);
        if self.events[slot].at.depth() > 0 {
            // An event without delay runs too soon for the prefetching in `take` to see it.
            self.objects.arena.prefetch(object);
        }
        self.events.admit(slot, object)
    }

    /// Carries out a committed retraction, whether its event is pending or waits at a busy
    /// receiver.
    pub fn retract(&mut self, retraction: &Retraction, to: Target, directory: &Directory) {
        self.events.retract(retraction, Events::remove);
        if retraction.never_waits {
            return;
        }
        let added = || Some(directory.get(to.home).object);
        if let Some(object) =
            if to.id.is_spawned() { self.objects.find_spawned(to.id) } else { added() }
        {
            self.retract_waiting(retraction, object, None);
        }
    }

    /// Carries out a retraction among the calls that wait at a busy object. To make that undoable,
    /// pass the undo `log`.
    pub(crate) fn retract_waiting(
        &mut self,
        retraction: &Retraction,
        object: ObjectKey,
        log: Option<&mut UndoLog>,
    ) {
        if self.objects.arena.get(object).lifecycle() == Lifecycle::Wrapped {
            self.objects.changing(object, |object| {
                object.erased_mut().map(|erased| erased.retract(retraction, log))
            });
        }
    }

    /// Carries out the retractions at the front of the queue. They are left there when a segment
    /// ends between a committed event and the retractions that it sent.
    pub(crate) fn apply_pending_retractions(&mut self) {
        while let Some(first) = self.events.peek()
            && let Some(retraction) = self.events.pool.retraction(first.slot)
        {
            self.events.discard(first.slot);
            self.events.retract(&retraction, Events::remove);
            self.retract_waiting(&retraction, first.object, None);
        }
    }

    /// Takes out the pending messages whose receivers have moved, and packs each into a buffer
    /// for its new worker. `worker` is this partition's own.
    pub fn pack_moved(
        &mut self,
        worker: u32,
        directory: &Directory,
    ) -> BTreeMap<u32, MessageBuffer> {
        let mut buffers = BTreeMap::<u32, MessageBuffer>::new();
        for slot in self.events.extract(|header| directory.get(header.home).worker != worker) {
            let worker = directory.get(self.events[slot].home).worker;
            buffers.entry(worker).or_default().pack(&mut self.events.pool, slot);
        }
        buffers
    }

    /// Queues the messages that [`Self::pack_moved`] has packed for this partition.
    pub fn unpack(&mut self, buffer: &mut MessageBuffer, directory: &Directory) {
        let mut slots = Vec::new();
        buffer.unpack(&mut self.events.pool, &mut slots);
        slots.into_iter().for_each(|slot| _ = self.admit(slot, directory));
    }

    /// Frees the spawned objects whose retirement has committed.
    pub fn sweep(&mut self) {
        self.objects.sweep(&mut self.events.pool);
    }

    #[inline]
    pub fn sweep_if_due(&mut self) {
        self.objects.sweep_if_due(&mut self.events.pool);
    }

    /// The position of the earliest pending event.
    pub fn next_position(&mut self) -> Position {
        self.events.peek().map_or(Position::NEVER, |first| self.header(first.slot).at)
    }

    /// The earliest pending event, if it lies before `end`.
    #[inline(always)]
    pub fn peek_before(&mut self, end: Time) -> Option<QueueEntry> {
        self.events.peek().filter(|first| first.time < end)
    }
}
