//! A set of objects with their pending events, and the running of one event.

use std::collections::BTreeMap;

use super::counters::Counters;
use super::directory::Directory;
use super::events::Events;
use super::halt::Halt;
use super::load::Load;
use super::objects::Objects;
use super::observer::Observer;
use super::queue::rung::QueueEntry;
use super::rules::Rules;
use crate::order::{Position, Target, Time};
use crate::runtime::{Effect, Fault, Frame, Mode, ObjectLabel};
use crate::store::{
    Arguments, Lifecycle, Message, MessageBuffer, MessageHeader, ObjectKey, Pool, Retraction,
    Saved, Slot, Status,
};

/// An event's message and object are prefetched so many events before it runs.
const PREFETCH_DISTANCE: usize = 8;

/// An effect whose event has committed, with that event's position.
pub(crate) type Committed = (Position, Effect);

/// One worker's share of the model. Between segments it holds only what has committed.
///
/// An engine runs one event in these steps:
///
/// 1. [`peek_before`](Self::peek_before) finds it, [`take`](Self::take) takes it from the queue,
///    and [`count`](Self::count) counts it.
/// 2. [`run_fast_path`](Self::run_fast_path) runs it if it [qualifies](Self::is_fast_path). Any
///    other event needs [`take_set`](Self::take_set) and [`run`](Self::run).
/// 3. If it has results other than sends, [`conclude`](Self::conclude) and
///    [`take_halt`](Self::take_halt) deal with them.
/// 4. The [`Router`](super::Router) routes what it has sent.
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

    pub fn copy_pending(&self, simulation: u32) -> impl Iterator<Item = Message> {
        let slots = (0..)
            .zip(self.events.pool.headers())
            .filter(|(_, header)| header.status == Status::Pending);
        slots.map(move |(slot, _)| self.events.pool.clone_message(slot, simulation))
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
        let slot = self.events.pool.put(message);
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
        let header = &self.events[slot];
        let object = self.objects.receiver(header, home);
        if header.at.depth() > 0 {
            // An event without delay runs too soon for the prefetching in `take` to see it.
            self.objects.arena.prefetch(object);
        }
        self.events.admit(slot, object)
    }

    /// Carries out a committed retraction, whether its event is pending or waits at a busy
    /// receiver.
    pub fn retract(&mut self, retraction: &Retraction, to: Target, directory: &Directory) {
        self.events.retract(retraction);
        let added = || Some(directory.get(to.home).object);
        if let Some(object) =
            if to.id.is_spawned() { self.objects.find_spawned(to.id) } else { added() }
        {
            self.retract_waiting(retraction, object, None);
        }
    }

    /// Carries out a retraction among the calls that wait at a busy object. To make that undoable,
    /// pass a `saved` for the object's snapshot.
    pub(crate) fn retract_waiting(
        &mut self,
        retraction: &Retraction,
        object: ObjectKey,
        saved: Option<&mut Saved>,
    ) {
        if self.objects.arena.get(object).lifecycle() == Lifecycle::Process {
            self.objects.changing(object, |object| {
                object.erased_mut().map(|erased| erased.retract(retraction, saved))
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
            self.events.retract(&retraction);
            self.retract_waiting(&retraction, first.object, None);
        }
    }

    /// Takes out the pending messages whose receivers have moved, and packs each into the buffer
    /// for its new worker. `worker` is this partition's own.
    pub fn pack_moved(
        &mut self,
        worker: u32,
        directory: &Directory,
        buffers: &mut BTreeMap<u32, MessageBuffer>,
    ) {
        // An object that left and came back has a new key, so its events must be queued again too.
        let leaving = |header: &MessageHeader, object| {
            let home = directory.get(header.home);
            home.worker != worker || !header.to.is_spawned() && home.object != object
        };
        for slot in self.events.extract(leaving) {
            let worker = directory.get(self.events[slot].home).worker;
            buffers.entry(worker).or_default().pack(&mut self.events.pool, slot);
        }
    }

    /// Queues the messages that [`Self::pack_moved`] has packed for this partition.
    pub fn unpack(&mut self, buffer: &mut MessageBuffer, directory: &Directory) {
        let mut slots = Vec::new();
        buffer.unpack(&mut self.events.pool, &mut slots);
        slots.into_iter().for_each(|slot| _ = self.admit(slot, directory));
    }

    /// Frees the spawned objects whose retirement has committed.
    pub fn sweep(&mut self) {
        self.objects.sweep(&self.events.pool);
    }

    #[inline]
    pub fn sweep_if_due(&mut self) {
        self.objects.sweep_if_due(&self.events.pool);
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

    /// Whether an event needs nothing but [`Self::run_fast_path`].
    #[inline(always)]
    pub fn is_fast_path(&self, event: QueueEntry, rules: &Rules) -> bool {
        let header = self.header(event.slot);
        header.flags.is_empty()
            && header.at.depth() < rules.traced_depth
            && self.objects.arena.get(event.object).lifecycle() == Lifecycle::Plain
    }

    /// Takes the event that was just peeked at from the queue, and prefetches for later ones.
    #[inline(always)]
    pub fn take(&mut self, first: QueueEntry) {
        self.events.pop(first);
        if let Some(soon) = self.events.ahead(PREFETCH_DISTANCE) {
            self.events.pool.prefetch(soon.slot);
            self.objects.arena.prefetch(soon.object);
        }
        for soon in self.events.not_prefetched(PREFETCH_DISTANCE) {
            self.events.pool.prefetch(soon.slot);
            self.objects.arena.prefetch(soon.object);
        }
        if self.objects.has_processes() {
            self.prefetch_processes();
        }
    }

    /// Prefetches for processes. A process lies behind a chain of pointers, so this follows one
    /// more of them each time that its event comes nearer.
    #[inline(never)]
    fn prefetch_processes(&mut self) {
        for (distance, is_fetched) in [(2, false), (0, true)] {
            let Some(soon) = self.events.ahead(distance) else { continue };
            let mut object = self.objects.arena.get_mut(soon.object);
            if object.shared().lifecycle() == Lifecycle::Process
                && let Some(erased) = object.erased_mut()
            {
                erased.prefetch(is_fetched);
            }
        }
    }

    /// Takes an event on the slow path out of the indexes. Gives the other members of its
    /// simultaneous set that are `wanted`, if it has one.
    #[inline]
    pub fn take_set(&mut self, slot: Slot, wanted: impl Fn(&MessageHeader) -> bool) -> Vec<Slot> {
        let others = self.events.take_set(slot, wanted);
        self.events.delist(slot);
        others
    }

    /// Drops an event that has run.
    #[inline]
    pub fn release(&mut self, slot: Slot) {
        self.events.release(slot);
    }

    /// Counts an event that is about to run.
    #[inline(always)]
    pub fn count(&mut self, event: QueueEntry) {
        // The observer goes first, so that the checks of the count serve the run that follows too.
        if let Some(observer) = &mut self.observer {
            observer.note(&self.events[event.slot], self.objects.arena.get(event.object), false);
        }
        self.counters.count(&self.events[event.slot], self.objects.arena.get(event.object));
    }

    /// Takes back the count of an event that has been undone.
    pub(crate) fn uncount(&mut self, event: QueueEntry) {
        let (header, object) = (&self.events[event.slot], self.objects.arena.get(event.object));
        self.counters.uncount(header, object);
        if let Some(observer) = &mut self.observer {
            observer.note(header, object, true);
        }
    }

    /// Runs an event that [qualifies](Self::is_fast_path), and leaves its results in `frame` for
    /// [`Self::conclude`].
    #[inline(always)]
    pub fn run_fast_path(&mut self, event: QueueEntry, mode: Mode<'_>, frame: &mut Frame) {
        let (pool, mut object) = (&mut self.events.pool, self.objects.arena.get_mut(event.object));
        frame.begin_event(&pool[event.slot]);
        frame.deliver(pool, event.slot, &mut object, mode);
    }

    /// The slow path: runs any event, together with the `others` of its simultaneous set. It leaves
    /// the results in `frame` too.
    #[inline(never)]
    pub fn run(
        &mut self,
        event: QueueEntry,
        others: &[Slot],
        mode: Mode<'_>,
        rules: &Rules,
        frame: &mut Frame,
    ) {
        let (pool, moves) = (&mut self.events.pool, mode.arguments == Arguments::Move);
        frame.begin_event(&pool[event.slot]);
        let is_used_up = self.objects.changing(event.object, |object| {
            if rules.chain_length(&frame.at) >= rules.traced_depth {
                frame.trace(object);
                frame.show_calls(pool, event.slot, others);
                if rules.chain_length(&frame.at) > rules.depth_limit {
                    object.core_mut().advance_to(event.time);
                    frame.fail(Fault::TooDeep);
                    return false;
                }
            }
            frame.apply_send_mode(pool, event.slot);
            if others.is_empty() {
                frame.deliver(pool, event.slot, object, mode);
                return moves;
            }
            let mut set = pool.clone_payload(event.slot);
            for &other in others {
                frame.apply_send_mode(pool, other);
                set.merge(&pool.clone_payload(other));
            }
            let slot = pool.put(Message::once(frame.at, frame.me, set));
            frame.deliver(pool, slot, object, Mode { arguments: Arguments::Move, ..mode });
            false
        });
        frame.end_event();
        if moves && !is_used_up {
            others.iter().chain([&event.slot]).for_each(|&slot| self.release(slot));
        }
    }

    /// Retires the object if the event that just ran asks for that and has not failed.
    pub fn conclude(&mut self, object: ObjectKey, frame: &mut Frame) {
        let id = frame.me.id;
        let results = frame.results();
        if results.retire && results.fault.is_none() {
            if id.is_spawned() {
                results
                    .effects
                    .push(Effect::Retirement(ObjectLabel::of(id, self.objects.arena.get(object))));
            }
            self.objects.changing(object, |object| object.retire());
        }
    }

    /// Takes the halt out of an event's results, once its effects have been taken.
    pub fn take_halt(&mut self, object: ObjectKey, frame: &mut Frame) -> Option<Halt> {
        let (results, object) = (*frame.results.take()?, self.objects.arena.get(object));
        Halt::of(results, object, frame, &mut self.events.pool)
    }
}
