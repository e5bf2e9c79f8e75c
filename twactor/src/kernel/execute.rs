//! Running forward: choosing the next event, recording it, and routing what it sent.

use std::mem;

use super::events::{Event, Restraint, Slot};
use super::history::{Act, Extras, Sent};
use super::partition::Halt;
use super::rung::Entry;
use super::time_warp::{Kernel, PendingHalt};
use crate::model::{Arguments, Delivery, Effect, Fault, Frame, Message, Position, Withdrawal};

/// What a speculating handler may spend: about four million random draws, or 65,000 sends.
const FUEL: i64 = 1 << 22;

/// What [`Kernel::step`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Ran,
    /// The allowance is used up. Any advance of GVT may free some.
    Throttled,
    /// The next event must wait until GVT gets to it.
    AwaitsGvt,
    /// There is nothing to do until mail comes.
    Idle,
}

impl Kernel<'_> {
    /// Runs the earliest pending event, if it may run. `watch` sees it just before.
    #[inline]
    pub fn step(&mut self, watch: impl FnOnce(&Message)) -> Step {
        let Some(next) = self.partition.events.peek().filter(|next| next.time < self.rules.end)
        else {
            return Step::Idle;
        };
        let event = &self.partition.events[next.slot];
        let restrained = (event.restraint != Restraint::None) | !self.halts.is_empty();
        if restrained | (self.history.weight >= self.policy.allowance)
            && let Some(refusal) = self.refusal(next)
        {
            return refusal;
        }
        self.partition.take(next);
        watch(self.partition.message(next.slot));
        let header = &self.partition.objects.headers[next.object as usize];
        if (next.time <= header.core.time) & (header.uncommitted > 0) {
            self.make_way(next.slot, next.object);
        }
        self.process(next);
        Step::Ran
    }

    /// Why `next` may not run now, if it may not.
    #[inline(never)]
    fn refusal(&mut self, next: Entry) -> Option<Step> {
        let event = &self.partition.events[next.slot];
        let at = event.message.at;
        if self.halts.last().is_some_and(|halt| halt.close < at) {
            return Some(Step::Idle);
        }
        // The event at GVT always runs, so a run always gets on.
        if at <= self.gvt {
            return None;
        }
        if event.restraint == Restraint::AwaitsGvt {
            return Some(Step::AwaitsGvt);
        }
        // An event behind the frontier gets extra room: it is catching up, not running ahead.
        let behind = Some(next.time) < self.history.frontier;
        let room = self.policy.allowance.saturating_mul(1 + usize::from(behind));
        (self.history.weight >= room).then_some(Step::Throttled)
    }

    #[inline(always)]
    fn process(&mut self, Entry { time, slot, object }: Entry) {
        let id = self.history.append(time);
        let header = &mut self.partition.objects.headers[object as usize];
        let record = &mut self.history[id];
        (record.time, record.slot, record.object) = (time, slot, object);
        record.previous = mem::replace(&mut header.latest, id);
        record.unsaved = header.unsaved;
        record.core.clone_from(&header.core);
        header.uncommitted += 1;

        let event = &self.partition.events[slot];
        let plain = event.message.payload.handler().delivery == Delivery::Single;
        if plain & !event.indexed & (event.restraint == Restraint::None) {
            self.run(id, &[]);
        } else {
            self.process_unusual(id);
        }
    }

    #[inline(never)]
    fn process_unusual(&mut self, id: u32) {
        let (slot, withdrawn) = (self.history[id].slot, &self.withdrawn);
        let stands = |event: &Event| {
            !(event.indexed && withdrawn.contains_key(&Withdrawal::of(&event.message)))
        };
        let event = &self.partition.events[slot];
        if let Some(withdrawal) = event.message.withdrawal() {
            // The event stays where it is until this commits, and is passed over if it comes up.
            self.partition.events.index_class_of(withdrawal);
            *self.withdrawn.entry(withdrawal).or_default() += 1;
            self.history[id].extras.get_or_insert_default().withdrawal = Some(withdrawal);
            return self.pass(id, Act::Withdrew);
        }
        if !stands(event) {
            return self.pass(id, Act::Skipped);
        }
        let run_once = event.restraint == Restraint::AwaitsGvt;
        let others = self.partition.take_set_where(slot, stands);
        self.partition.events.delist(slot);
        if !others.is_empty() {
            self.history[id].extras =
                Some(Box::new(Extras { others: others.clone(), ..Extras::default() }));
        }
        self.run(id, &others);
        if run_once {
            self.close(id);
        }
    }

    /// Completes the record of an event that runs no handler.
    fn pass(&mut self, id: u32, act: Act) {
        let record = &mut self.history[id];
        (record.act, record.snapshot, record.weight) = (act, None, 1);
        let header = &mut self.partition.objects.headers[record.object as usize];
        header.core.advance_to(record.time);
        header.unsaved = 0;
        record.closes = true;
        self.history.weight += 1;
    }

    /// Saves the state if that is due, runs the handler, and completes the record.
    #[inline(always)]
    fn run(&mut self, id: u32, others: &[Slot]) {
        let record = &mut self.history.records[id as usize];
        let (slot, object) = (record.slot, record.object);
        record.act = Act::Ran;
        record.snapshot = (record.unsaved == 0).then(|| {
            self.history.snapshots += 1;
            let (store, index) = self.partition.objects.state_mut(object);
            store.save(index)
        });
        record.closes = record.unsaved + 1 >= self.policy.save_interval.get();
        self.partition.objects.headers[object as usize].unsaved =
            if record.closes { 0 } else { record.unsaved + 1 };

        let certain = record.time == self.gvt.time && self.partition.message(slot).at <= self.gvt;
        self.frame.fuel = if certain { Frame::ENDLESS_FUEL } else { FUEL };
        self.partition.count(slot, object);
        self.partition.run((slot, object), others, Arguments::Keep, &self.rules, &mut self.frame);

        record.weight = 2 + others.len() as u32 + self.frame.outbox.len() as u32;
        self.history.weight += record.weight as usize;
        if self.frame.is_eventful() {
            self.keep_effects(id);
        }
        self.route(id);
    }

    #[inline(never)]
    fn keep_effects(&mut self, id: u32) {
        let (slot, object) = (self.history[id].slot, self.history[id].object);
        if let Some(Fault::Abandoned) = self.frame.fault {
            self.frame.discard();
            self.roll_back(object, |_, record| record == id);
            self.partition.events[slot].restraint = Restraint::AwaitsGvt;
            return;
        }
        if !self.frame.effects.is_empty() {
            let weight: usize = self.frame.effects.iter().map(Effect::weight).sum();
            self.history.weight += weight;
            self.history.with_effects += 1;
            let record = &mut self.history[id];
            record.weight += weight as u32;
            record.extras.get_or_insert_default().effects = mem::take(&mut self.frame.effects);
        }
        let handler = self.partition.message(slot).payload.handler().name;
        if let Some(halt) = Halt::take(&mut self.frame, handler) {
            self.halts.push(PendingHalt { close: self.frame.at.close(), record: id, halt });
            self.close(id);
        }
    }

    /// Makes sure that the event of this record, its object's latest, is never coasted through.
    fn close(&mut self, id: u32) {
        let record = &mut self.history[id];
        if record.act != Act::Undone {
            record.closes = true;
            self.partition.objects.headers[record.object as usize].unsaved = 0;
        }
    }

    #[inline(always)]
    fn route(&mut self, id: u32) {
        let mut joins_set = false;
        let sent = &mut self.history[id].sent;
        // Backwards is as good as forwards, since positions fix the order.
        while let Some(message) = self.frame.outbox.pop() {
            let place = self.directory[message.to.home as usize];
            sent.push(if place.worker == self.worker {
                joins_set |= message.payload.handler().delivery == Delivery::Simultaneous;
                Sent::Local(self.partition.events.insert(message, place.object))
            } else {
                Sent::Remote(self.post.send(place.worker, message, &self.frame.at))
            });
        }
        if joins_set {
            self.reopen_sets_joined_by(id);
        }
    }

    #[inline(never)]
    fn reopen_sets_joined_by(&mut self, id: u32) {
        for sent in self.history[id].sent.clone() {
            let Sent::Local(handle) = sent else { continue };
            let message = self.partition.message(handle.slot);
            if message.payload.handler().delivery == Delivery::Simultaneous {
                self.reopen_set(handle.slot, self.directory[message.to.home as usize].object);
            }
        }
    }

    /// Undoes what the receiver has done at the time and depth of a new member of a simultaneous
    /// set, or later: the set may have run without it, in an earlier member's place.
    pub(super) fn reopen_set(&mut self, member: Slot, object: u32) {
        let at = self.partition.message(member).at;
        self.roll_back_from(object, Position::first_at(at.time, at.depth()));
    }

    /// Undoes the receiver's events that are later than the one in `slot`, if that is a straggler.
    #[inline(never)]
    fn make_way(&mut self, slot: Slot, object: u32) {
        let at = self.partition.message(slot).at;
        self.roll_back(object, |kernel, record| kernel.position_of(record) > at);
    }
}
