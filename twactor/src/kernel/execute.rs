//! Running forward: choosing the next event, recording it, and routing what it sent.

use std::mem;

use super::history::{Act, Link};
use super::ring::numbers;
use super::rung::Entry;
use super::time_warp::{Kernel, PendingHalt};
use crate::model::{
    Arguments, Delivery, Effect, Fault, Frame, Head, Life, Marks, Mode, ObjectKey, Position, Slot,
};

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
    #[inline(always)]
    pub fn step(&mut self, watch: impl FnOnce(&Head)) -> Step {
        let Some(next) = self.partition.peek_before(self.rules.end) else { return Step::Idle };
        let is_usual = self.partition.is_usual(next, &self.rules);
        if (!is_usual || !self.halts.is_empty() || self.history.weight >= self.policy.allowance)
            && let Some(refusal) = self.refusal(next)
        {
            return refusal;
        }
        self.partition.take(next);
        self.partition.events.pool.prefetch_free();
        watch(self.partition.head(next.slot));
        if next.time <= self.partition.objects.arena.get(next.object).core().time {
            self.make_way(next);
        }
        if is_usual {
            self.process_usual(next);
        } else {
            self.process_unusual(next);
        }
        Step::Ran
    }

    /// Why `next` may not run now, if it may not.
    #[inline(never)]
    fn refusal(&mut self, next: Entry) -> Option<Step> {
        let head = self.partition.head(next.slot);
        if self.halts.last().is_some_and(|halt| halt.close < head.at) {
            return Some(Step::Idle);
        }
        // The event at GVT always runs, so a run always gets on.
        if head.at <= self.gvt {
            return None;
        }
        if head.marks.contains(Marks::AWAITS_GVT) {
            return Some(Step::AwaitsGvt);
        }
        // An event behind the frontier gets extra room: it is catching up, not running ahead.
        let behind = next.time < self.history.frontier;
        let room = self.policy.allowance.saturating_mul(1 + usize::from(behind));
        (self.history.weight >= room).then_some(Step::Throttled)
    }

    #[inline(always)]
    fn process_usual(&mut self, event: Entry) {
        let id = self.history.append(event, &mut self.partition.objects.arena);
        let is_trivial = self.partition.head(event.slot).handler().is_trivial;
        self.prepare(event);
        let record = &mut self.history.records[id];
        let saves = record.unsaved == 0;
        record.closes = record.unsaved + 1 >= self.policy.save_interval.get();
        record.is_simple = saves & record.closes & is_trivial;
        record.act = Act::Ran;
        self.partition.objects.arena.get_mut(event.object).notes_mut().unsaved =
            if record.closes { 0 } else { record.unsaved + 1 };
        let mode = Mode { arguments: Arguments::Keep, saved: saves.then_some(&mut record.saved) };
        self.partition.run_usual(event, mode, &mut self.frame);
        self.complete(id, 0);
    }

    #[inline(never)]
    fn process_unusual(&mut self, event: Entry) {
        let id = self.history.append(event, &mut self.partition.objects.arena);
        let withdrawn = &self.withdrawn;
        let stands = |head: &Head| {
            !(head.marks.contains(Marks::INDEXED) && withdrawn.contains_key(&head.identity()))
        };
        let (record, head) = (&mut self.history.records[id], self.partition.head(event.slot));
        record.is_simple = false;
        if let Some(withdrawal) = self.partition.events.pool.withdrawal(event.slot) {
            // The event stays where it is until this commits, and is passed over if it comes up.
            self.partition.events.index_class_of(&withdrawal);
            self.partition.withdraw_waiting(&withdrawal, event.object, Some(&mut record.saved));
            *self.withdrawn.entry(withdrawal.identity()).or_default() += 1;
            record.extras().withdrawal = Some(withdrawal);
            return self.pass(id, Act::Withdrew);
        }
        if !stands(head) {
            return self.pass(id, Act::Skipped);
        }
        let (handler, runs_once) = (head.handler(), head.marks.contains(Marks::AWAITS_GVT));
        let others = self.partition.take_set(event.slot, stands);
        if !others.is_empty() {
            record.extras().others.clone_from(&others);
        }
        self.prepare(event);

        let record = &mut self.history.records[id];
        let mut object = self.partition.objects.arena.get_mut(event.object);
        let life = object.shared().life();
        let reads_only = life == Life::Plain && handler.reads_only;
        let can_coast = life == Life::Plain && others.is_empty() && !runs_once;
        let saves = !reads_only && (record.unsaved == 0 || !can_coast);
        record.act = if reads_only { Act::Read } else { Act::Ran };
        record.closes = !can_coast || record.unsaved + 1 >= self.policy.save_interval.get();
        if !reads_only {
            object.notes_mut().unsaved = if record.closes { 0 } else { record.unsaved + 1 };
        }
        let mode = Mode { arguments: Arguments::Keep, saved: saves.then_some(&mut record.saved) };
        self.partition.run(event, &others, mode, &self.rules, &mut self.frame);
        record.life =
            (self.partition.objects.arena.get(event.object).life() != life).then_some(life);
        self.complete(id, others.len() as u32);
    }

    /// Completes the record of an event that runs no handler.
    fn pass(&mut self, id: u32, act: Act) {
        let record = &mut self.history.records[id];
        (record.act, record.weight) = (act, 1);
        self.partition
            .objects
            .arena
            .get_mut(record.event.object)
            .core_mut()
            .advance_to(record.event.time);
        self.history.snapshots += usize::from(record.saved.is_some());
        self.history.weight += 1;
    }

    /// Counts an event that is about to run, and gives it its fuel.
    #[inline(always)]
    fn prepare(&mut self, event: Entry) {
        let is_certain =
            event.time == self.gvt.time && self.partition.head(event.slot).at <= self.gvt;
        self.frame.fuel = if is_certain { Frame::ENDLESS_FUEL } else { FUEL };
        self.partition.count(event);
    }

    /// Completes the record of an event that has run, and passes on what it did.
    #[inline(always)]
    fn complete(&mut self, id: u32, others: u32) {
        let record = &mut self.history.records[id];
        record.depth = self.frame.at.depth();
        record.weight = 2 + others + self.frame.outbox.len() as u32;
        self.history.weight += record.weight as usize;
        self.history.snapshots += usize::from(record.saved.is_some());
        if self.frame.results.is_some() && !self.keep_results(id) {
            return;
        }
        self.route(id);
    }

    /// Holds the event's effects and its halt. Gives false if the event was abandoned.
    #[inline(never)]
    fn keep_results(&mut self, id: u32) -> bool {
        let Entry { slot, object, .. } = self.history[id].event;
        if let Some(Fault::Abandoned) = self.frame.results().fault {
            self.frame.results = None;
            self.frame.discard_sends(&mut self.partition.events.pool);
            self.roll_back(object, |_, record| record.event.slot == slot);
            self.partition.events.pool[slot].marks.insert(Marks::AWAITS_GVT);
            return false;
        }
        let life = self.partition.objects.arena.get(object).life();
        self.partition.conclude(object, &mut self.frame);
        let (record, results) = (&mut self.history.records[id], self.frame.results());
        record.is_simple = false;
        let retires = self.partition.objects.arena.get(object).life() != life;
        if retires {
            record.life = Some(life);
        }
        if !results.effects.is_empty() {
            let weight: usize = results.effects.iter().map(Effect::weight).sum();
            self.history.weight += weight;
            self.history.with_effects += 1;
            record.weight += weight as u32;
            record.extras().effects = mem::take(&mut results.effects);
        }
        let handler = self.partition.head(slot).handler().name;
        let halt = self.partition.take_halt(handler, object, &mut self.frame);
        // Such an event is never coasted through.
        if (retires || halt.is_some()) && record.act == Act::Ran {
            record.closes = true;
            self.partition.objects.arena.get_mut(object).notes_mut().unsaved = 0;
        }
        self.halts.extend(halt.map(|halt| PendingHalt {
            close: self.frame.at.close(),
            slot,
            halt,
        }));
        true
    }

    #[inline(always)]
    fn route(&mut self, id: u32) {
        let mut joins_set = false;
        let record = &mut self.history.records[id];
        record.links = self.frame.outbox.len() as u32;
        for &slot in &self.frame.outbox {
            let worker = self.directory[self.partition.head(slot).home as usize].worker;
            let link = if worker == self.worker {
                joins_set |= self.partition.admit(slot, self.directory);
                Link::Local(slot)
            } else {
                record.is_simple = false;
                Link::Remote(self.post.send(
                    worker,
                    &mut self.partition.events.pool,
                    slot,
                    &self.frame.at,
                ))
            };
            let number = self.history.links.extend();
            self.history.links[number] = link;
        }
        self.frame.outbox.clear();
        if joins_set {
            self.reopen_sets_joined_by(id);
        }
    }

    #[inline(never)]
    fn reopen_sets_joined_by(&mut self, id: u32) {
        let record = &self.history[id];
        for number in numbers(record.first_link, record.links) {
            if let Link::Local(slot) = self.history.links[number]
                && self.partition.head(slot).handler().delivery == Delivery::Simultaneous
            {
                self.reopen_set(slot);
            }
        }
    }

    /// Undoes what the receiver has done at the time and depth of a new member of a simultaneous
    /// set, or later: the set may have run without it, in an earlier member's place.
    pub(super) fn reopen_set(&mut self, member: Slot) {
        let (at, object) = (self.partition.head(member).at, self.receiver(member));
        self.roll_back_from(object, Position::first_at(at.time, at.depth()));
    }

    pub(super) fn receiver(&mut self, slot: Slot) -> ObjectKey {
        self.partition.objects.receiver(&self.partition.events[slot], self.directory)
    }

    /// Undoes the receiver's events that are later than `next`, if that is a straggler.
    #[inline(never)]
    fn make_way(&mut self, next: Entry) {
        let at = self.partition.head(next.slot).at;
        self.roll_back(next.object, |kernel, record| kernel.position_of(record) > at);
    }
}
