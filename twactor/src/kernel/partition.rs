//! A set of objects with their pending events, and the running of one event.

use super::events::{Event, Events, Slot};
use super::objects::Objects;
use super::rung::Entry;
use crate::model::random::mix;
use crate::model::{
    Arguments, Delivery, Effect, Fault, Frame, Message, ObjectId, Payload, Position, Target, Time,
    Trace, Withdrawal,
};

/// What holds for one run on every engine.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    /// Events at this time or later do not run.
    pub end: Time,
    /// An event deeper than this fails.
    pub depth_limit: u32,
    /// Events of this depth or more leave an [`Effect::Trace`]. It is at most `depth_limit`.
    pub traced_depth: u32,
}

/// Counts since time zero. While a kernel runs, they include its speculation.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub events: u64,
    pub rolled_back: u64,
    /// A sum over events, so that workers need not agree on an order to add them up.
    pub digest: u64,
    /// The time and depth of the latest committed event.
    pub latest: Option<(Time, u32)>,
}

impl Tally {
    pub fn merge(self, other: Self) -> Self {
        Self {
            events: self.events + other.events,
            rolled_back: self.rolled_back + other.rolled_back,
            digest: self.digest.wrapping_add(other.digest),
            latest: self.latest.max(other.latest),
        }
    }
}

/// An event's share of the digest. `ordinal` is its place among its receiver's events.
#[inline]
pub(super) fn digest_of(message: &Message, ordinal: u32) -> u64 {
    let what = mix(message.at.time.bits() ^ message.payload.handler().name_hash);
    mix(what.wrapping_add(message.to.id.bits()) ^ u64::from(ordinal) << 32)
}

/// An effect whose event has committed.
pub(crate) type Committed = (Position, Effect);

/// How an event ends the run, if it commits.
pub(crate) enum Halt {
    Stop,
    Failure(Failure),
}

pub(crate) struct Failure {
    pub object: ObjectId,
    pub handler: &'static str,
    pub time: Time,
    pub fault: Fault,
}

impl Halt {
    /// Takes the halt out of a frame in which `handler` has run. A failed event sends nothing.
    pub fn take(frame: &mut Frame, handler: &'static str) -> Option<Self> {
        let stop = std::mem::take(&mut frame.stop).then_some(Self::Stop);
        let Some(fault) = frame.fault.take() else { return stop };
        frame.outbox.clear();
        Some(Self::Failure(Failure { object: frame.me.id, handler, time: frame.at.time, fault }))
    }
}

/// One worker's share of the model. Between runs it holds only what has committed.
#[derive(Default)]
pub(crate) struct Partition {
    pub objects: Objects,
    pub(super) events: Events,
    pub tally: Tally,
}

impl Partition {
    /// Messages and current states.
    #[inline]
    pub fn items(&self) -> usize {
        self.objects.len() + self.events.held()
    }

    #[inline]
    pub fn schedule(&mut self, message: Message, object: u32) {
        self.events.insert(message, object);
    }

    pub fn withdraw(&mut self, withdrawal: Withdrawal) {
        self.events.withdraw(withdrawal);
    }

    /// Completes the cancellations of the latest committed event, if a run was cut in between.
    pub(super) fn apply_pending_withdrawals(&mut self) {
        while let Some(first) = self.events.peek()
            && let Some(withdrawal) = self.message(first.slot).withdrawal()
        {
            self.events.discard(first.slot);
            self.withdraw(withdrawal);
        }
    }

    /// Hands over the pending messages that are `leaving`.
    pub fn extract(&mut self, leaving: impl Fn(&Message, u32) -> bool) -> Vec<Message> {
        self.events.extract(leaving)
    }

    #[inline]
    pub fn message(&self, slot: Slot) -> &Message {
        &self.events[slot].message
    }

    /// The position of the earliest pending event.
    pub fn next_position(&mut self) -> Position {
        self.events.peek().map_or(Position::NEVER, |first| self.message(first.slot).at)
    }

    /// Takes the earliest pending event if it lies before `end`. Gives its slot and its receiver.
    #[inline]
    pub fn take_before(&mut self, end: Time) -> Option<(Slot, u32)> {
        let first = self.events.peek().filter(|first| first.time < end)?;
        self.take(first);
        self.events.delist(first.slot);
        Some((first.slot, first.object))
    }

    /// Takes the other members of the simultaneous set that the event in `slot` begins, if any.
    #[inline]
    pub fn take_set(&mut self, slot: Slot) -> Vec<Slot> {
        self.take_set_where(slot, |_| true)
    }

    /// Drops an event that has run.
    #[inline]
    pub fn release(&mut self, slot: Slot) {
        self.events.release(slot);
    }

    /// Counts the event in `slot`, which is about to run.
    #[inline]
    pub fn count(&mut self, slot: Slot, object: u32) {
        let ordinal = self.objects.core_mut(object).events;
        self.tally.events += 1;
        self.tally.digest = self.tally.digest.wrapping_add(digest_of(self.message(slot), ordinal));
    }

    /// Runs the event in `slot`, with the `others` of its set, and leaves its results in `frame`.
    #[inline(always)]
    pub fn run(
        &mut self,
        (slot, object): (Slot, u32),
        others: &[Slot],
        arguments: Arguments,
        rules: &Rules,
        frame: &mut Frame,
    ) {
        let message = &self.events[slot].message;
        frame.at = message.at;
        frame.me = message.to;
        let unusual = message.is_periodic() | !others.is_empty();
        if unusual | (message.at.depth() >= rules.traced_depth) {
            return self.run_unusual((slot, object), others, arguments, rules, frame);
        }
        let payload = &mut self.events[slot].message.payload;
        deliver(&mut self.objects, object, payload, arguments, frame);
    }

    #[inline(never)]
    fn run_unusual(
        &mut self,
        (slot, object): (Slot, u32),
        others: &[Slot],
        arguments: Arguments,
        rules: &Rules,
        frame: &mut Frame,
    ) {
        if frame.at.depth() >= rules.traced_depth {
            let handler = self.message(slot).payload.handler().name;
            frame.effects.push(Effect::Trace(Trace { object: frame.me.id, handler }));
            if frame.at.depth() > rules.depth_limit {
                self.objects.core_mut(object).advance_to(frame.at.time);
                frame.fault = Some(Fault::TooDeep);
                return;
            }
        }
        let members = [slot].into_iter().chain(others.iter().copied());
        for message in members.map(|slot| self.message(slot)).filter(|m| m.is_periodic()) {
            frame.outbox.push(message.next_tick(&frame.at));
        }
        if others.is_empty() {
            let payload = &mut self.events[slot].message.payload;
            return deliver(&mut self.objects, object, payload, arguments, frame);
        }
        let mut set = self.message(slot).payload.clone();
        others.iter().for_each(|&other| set.merge(&self.message(other).payload));
        deliver(&mut self.objects, object, &mut set, Arguments::Move, frame);
    }

    /// Takes the event that `peek` just gave, and starts to fetch what later ones will touch.
    #[inline(always)]
    pub(super) fn take(&mut self, first: Entry) {
        self.events.pop(first);
        if let Some(soon) = self.events.ahead(4) {
            let event = std::ptr::from_ref(&self.events[soon.slot]).cast::<u8>();
            prefetch(event);
            prefetch(event.wrapping_add(64));
            prefetch(self.objects.headers.as_ptr().wrapping_add(soon.object as usize).cast());
        }
    }

    #[inline]
    pub(super) fn take_set_where(
        &mut self,
        slot: Slot,
        wanted: impl Fn(&Event) -> bool,
    ) -> Vec<Slot> {
        if self.message(slot).payload.handler().delivery == Delivery::Simultaneous {
            self.events.take_set(slot, wanted)
        } else {
            Vec::new()
        }
    }
}

#[inline(always)]
fn deliver(
    objects: &mut Objects,
    object: u32,
    payload: &mut Payload,
    arguments: Arguments,
    frame: &mut Frame,
) {
    let header = &mut objects.headers[object as usize];
    let (store, index) = (&mut objects.stores[usize::from(header.store)], header.index);
    let me: Target = frame.me;
    frame.core.clone_from(&header.core);
    frame.core.advance_to(frame.at.time);
    frame.enter(|| store.deliver(index, me, payload, arguments));
    header.core.clone_from(&frame.core);
    header.core.events = header.core.events.wrapping_add(1);
}

#[inline(always)]
fn prefetch(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that never faults, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(_address.cast(), _MM_HINT_T0);
    }
}
