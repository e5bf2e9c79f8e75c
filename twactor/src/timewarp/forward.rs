//! Running forward: choosing the next event, recording it, and routing what it sent.

use std::mem;

use super::history::{Act, CausalLink};
use super::kernel::{Kernel, PendingHalt};
use super::ring::numbers;
use super::saving;
use crate::order::Position;
use crate::partition::{Load, QueueEntry};
use crate::runtime::{Effect, Fault, Fuel, Mode};
use crate::store::{Arguments, Delivery, EventFlags, Lifecycle, MessageHeader, ObjectKey, Slot};

/// A simultaneous set of more members than this is costly to run again.
const LARGE_SET: usize = 64;

/// What [`Kernel::step`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Ran,
    /// The kernel is too far ahead. Any advance of GVT may let it go on.
    Throttled,
    /// The next event must wait until GVT gets to it.
    AwaitsGvt,
    /// There is nothing to do until mail comes.
    Idle,
    /// The event at GVT has no room. Try again once the other kernels have had their mail.
    AwaitsCancelback,
    /// The event at GVT cannot run until all speculation is undone.
    OutOfMemory,
}

impl Kernel<'_> {
    /// Runs the earliest pending event, if it may run. `watch` sees it just before.
    #[inline(always)]
    pub fn step(&mut self, watch: impl FnOnce(&MessageHeader)) -> Step {
        let Some(next) = self.partition.peek_before(self.horizon) else { return self.why_idle() };
        let is_fast_path = self.partition.is_fast_path(next, &self.rules);
        if (!is_fast_path
            || !self.halts.is_empty()
            || self.history.weight >= self.policy.speculation_budget)
            && let Some(refusal) = self.refusal(next)
        {
            self.give_back_room();
            return refusal;
        }
        if self.quota.is_some()
            && let Some(refusal) = self.find_room(next)
        {
            self.give_back_room();
            return refusal;
        }
        self.partition.take(next);
        self.partition.events.pool.prefetch_free();
        watch(self.partition.header(next.slot));
        if next.time <= self.partition.objects.arena.get(next.object).core().time {
            self.roll_back_for_straggler(next);
        }
        let before = self.quota.is_some().then(|| self.load());
        let id = self.history.append(next, &mut self.partition.objects.arena);
        if is_fast_path {
            self.run_fast_path(id, next)
        } else {
            self.run_slow_path(id)
        }
        self.complete(id, before);
        Step::Ran
    }

    /// Tells why there is no event before the horizon.
    #[inline(never)]
    fn why_idle(&mut self) -> Step {
        self.give_back_room();
        if self.partition.peek_before(self.rules.end).is_some() {
            Step::Throttled
        } else {
            Step::Idle
        }
    }

    /// Why `next` may not run now, if it may not.
    #[inline(never)]
    fn refusal(&mut self, next: QueueEntry) -> Option<Step> {
        let header = self.partition.header(next.slot);
        if self.halts.last().is_some_and(|halt| halt.close < header.at) {
            return Some(Step::Idle);
        }
        // The event at GVT always runs, so a run always gets on.
        if header.at <= self.gvt {
            return None;
        }
        if header.flags.contains(EventFlags::AWAITS_GVT) {
            return Some(Step::AwaitsGvt);
        }
        // An event behind the frontier gets extra room: it is catching up, not running ahead.
        let behind = next.time < self.history.frontier;
        // No straggler can come for one at the time and depth of GVT. In a model that moves in steps,
        // all of one worker's such events may precede all of another's.
        let is_level = (next.time, header.at.depth()) == (self.gvt.time, self.gvt.depth());
        // Until then a set may gain members, and each batch of them would run all the others again.
        if !is_level
            && self.partition.objects.arena.get(next.object).meta().recent_rollbacks > 0
            && self.partition.events.members_with(next.slot).nth(LARGE_SET).is_some()
        {
            return Some(Step::Throttled);
        }
        let room = self.policy.speculation_budget.saturating_mul(if is_level {
            16
        } else {
            1 + usize::from(behind)
        });
        (self.history.weight >= room).then_some(Step::Throttled)
    }

    /// The interval at which a plain object saves its state.
    #[inline(always)]
    fn interval(&self, object: ObjectKey) -> u8 {
        match (&self.quota, self.policy.save_interval) {
            (Some(quota), _) if quota.is_pressed() => 1,
            (_, Some(interval)) => interval.get(),
            (_, None) => self.partition.objects.arena.get(object).meta().interval,
        }
    }

    /// Runs the event of a new record.
    #[inline(always)]
    fn run_fast_path(&mut self, id: u32, event: QueueEntry) {
        let handler = self.partition.header(event.slot).handler();
        let is_trivial = handler.is_trivial;
        let interval = self.interval(event.object);
        self.prepare(event);
        let record = &mut self.history.records[id];
        let saves = saving::plan(
            record,
            &mut self.partition.objects.arena.get_mut(event.object),
            Some(interval),
            &self.policy,
        );
        // One that saves for a checkpoint may follow unsaved events, whose trail it must clear.
        let stands_alone = (record.unsaved == 0) & record.closes;
        record.is_simple = stands_alone & is_trivial & !self.history.snapshots.counts_bytes;
        (record.act, record.weight, record.needs_release) = (Act::Ran, 2, handler.needs_drop());
        if interval > 1 {
            self.history.coast_logs.prefetch(event.object);
        }
        if !is_trivial
            && saves
            && saving::is_due(record, interval)
            && let Some(clock) = self.policy.clock
        {
            self.run_measured(id, clock);
        } else {
            let mode =
                Mode { arguments: Arguments::Keep, saved: saves.then_some(&mut record.saved) };
            self.partition.run_fast_path(event, mode, &mut self.frame);
        }
    }

    #[inline(never)]
    fn run_slow_path(&mut self, id: u32) {
        let (record, items) = (&mut self.history.records[id], self.partition.objects.items());
        let event = record.event;
        (record.is_simple, record.weight) = (false, 1);
        let header = self.partition.header(event.slot);
        // A sweep must see that the messages of a spawned object are gone.
        record.needs_release = header.handler().needs_drop() || header.to.is_spawned();
        let retracted = &self.retracted;
        let stands = |header: &MessageHeader| {
            !(header.flags.contains(EventFlags::INDEXED)
                && retracted.contains_key(&header.identity()))
        };
        if let Some(retraction) = self.partition.events.pool.retraction(event.slot) {
            // The event stays where it is until this commits, and is passed over if it comes up.
            self.partition.events.index_class_of(&retraction);
            self.partition.retract_waiting(&retraction, event.object, Some(&mut record.saved));
            *self.retracted.entry(retraction.identity()).or_default() += 1;
            (record.extras().retraction, record.act) = (Some(retraction), Act::Retracted);
        } else if stands(self.partition.header(event.slot)) {
            let others = self.partition.take_set(event.slot, stands);
            self.run_handler(id, others);
        } else {
            record.act = Act::Skipped;
        }
        self.partition.objects.arena.get_mut(event.object).core_mut().advance_to(event.time);
        self.retain_since(id, items);
    }

    /// Runs any event that takes a handler, with the `others` of its set.
    fn run_handler(&mut self, id: u32, others: Vec<Slot>) {
        let event = self.history[id].event;
        others.iter().for_each(|&other| self.give_up_kept(other));
        self.prepare(event);
        let header = self.partition.header(event.slot);
        let lifecycle = self.partition.objects.arena.get(event.object).lifecycle();
        // Between two saves such an event is coasted through like any other, for its draws.
        let reads_only = lifecycle == Lifecycle::Plain
            && header.handler().reads_only
            && self.history[id].unsaved == 0;
        let can_coast = lifecycle == Lifecycle::Plain
            && others.is_empty()
            && !header.flags.contains(EventFlags::AWAITS_GVT);
        let interval = can_coast.then(|| self.interval(event.object));
        let clock = self.policy.clock.filter(|_| !header.handler().is_trivial);

        let record = &mut self.history.records[id];
        if interval > Some(1) {
            self.history.coast_logs.prefetch(event.object);
        }
        record.act = if reads_only { Act::Read } else { Act::Ran };
        record.weight = 2 + others.len() as u32;
        let saves = !reads_only
            && saving::plan(
                record,
                &mut self.partition.objects.arena.get_mut(event.object),
                interval,
                &self.policy,
            );
        if let Some(clock) = clock
            && saves
            && interval.is_some_and(|interval| saving::is_due(record, interval))
        {
            return self.run_measured(id, clock);
        }
        let mode = Mode { arguments: Arguments::Keep, saved: saves.then_some(&mut record.saved) };
        self.partition.run(event, &others, mode, &self.rules, &mut self.frame);
        record.lifecycle = (self.partition.objects.arena.get(event.object).lifecycle()
            != lifecycle)
            .then_some(lifecycle);
        if !others.is_empty() {
            record.extras().others = others;
        }
    }

    /// Goes on counting what objects have let go of since they held `items`, until the record goes.
    fn retain_since(&mut self, id: u32, items: usize) {
        if let Some(retained @ 1..) = items.checked_sub(self.partition.objects.items()) {
            self.history[id].extras().retained += retained;
            self.history.snapshots.count += retained;
        }
    }

    /// Counts an event that is about to run, and gives it its fuel.
    #[inline(always)]
    fn prepare(&mut self, event: QueueEntry) {
        let is_certain =
            event.time == self.gvt.time && self.partition.header(event.slot).at <= self.gvt;
        self.frame.fuel = if is_certain { Fuel::ENDLESS } else { Fuel::SPECULATIVE };
        self.partition.count(event);
    }

    /// Completes a record, and passes on what its event did. Under a limit, `before` is the load
    /// from before the event.
    #[inline(always)]
    fn complete(&mut self, id: u32, before: Option<Load>) {
        let record = &mut self.history.records[id];
        record.depth = self.frame.at.depth();
        record.weight += self.frame.outbox.len() as u32;
        self.history.weight += record.weight as usize;
        self.history.snapshots.add(&record.saved);
        let slot = record.event.slot;
        if let Some(clock_changes) =
            self.frame.clock_changes.as_mut().filter(|clock_changes| !clock_changes.is_empty())
        {
            record.extras().clock_changes = mem::take(clock_changes);
        }
        if let Some(before) = before {
            let copies = if self.policy.is_lazy { self.frame.outbox.len() } else { 0 };
            if !self.can_keep(slot, before, copies) {
                return self.take_back(id);
            }
        }
        if let Some(results) = &self.frame.results {
            if let Some(Fault::Abandoned) = results.fault {
                self.take_back(id);
                return self.partition.events.pool[slot].flags.insert(EventFlags::AWAITS_GVT);
            }
            self.keep_results(id);
        }
        if self.policy.is_lazy {
            self.route_lazily(id);
        } else {
            self.route(id);
        }
    }

    /// Undoes an event that has just run, before anything has come of it.
    #[inline(never)]
    fn take_back(&mut self, id: u32) {
        let QueueEntry { slot, object, .. } = self.history[id].event;
        self.frame.results = None;
        self.frame.discard_sends(&mut self.partition.events.pool);
        self.roll_back(object, |_, record| record.event.slot == slot);
    }

    /// Holds the event's effects and its halt.
    #[inline(never)]
    fn keep_results(&mut self, id: u32) {
        let (QueueEntry { slot, object, .. }, items) =
            (self.history[id].event, self.partition.objects.items());
        let lifecycle = self.partition.objects.arena.get(object).lifecycle();
        self.partition.conclude(object, &mut self.frame);
        self.retain_since(id, items);
        let (record, results) = (&mut self.history.records[id], self.frame.results());
        record.is_simple = false;
        let retires = self.partition.objects.arena.get(object).lifecycle() != lifecycle;
        if retires {
            record.lifecycle = Some(lifecycle);
        }
        if !results.effects.is_empty() {
            let weight: usize = results.effects.iter().map(Effect::weight).sum();
            self.history.weight += weight;
            self.history.with_effects += 1;
            record.weight += weight as u32;
            record.extras().effects = mem::take(&mut results.effects);
        }
        let halt = self.partition.take_halt(object, &mut self.frame);
        // Such an event is never coasted through.
        if (retires || halt.is_some()) && record.act == Act::Ran {
            record.closes = true;
            self.partition.objects.arena.get_mut(object).meta_mut().unsaved = 0;
        }
        self.halts.extend(halt.map(|halt| PendingHalt {
            close: self.frame.at.close(),
            slot,
            halt,
        }));
    }

    #[inline(always)]
    fn route(&mut self, id: u32) {
        let mut joins_set = false;
        let record = &mut self.history.records[id];
        record.links = self.frame.outbox.len() as u32;
        for &slot in &self.frame.outbox {
            let header = self.partition.header(slot);
            let link = if header.to == self.frame.me.id {
                joins_set |= self.partition.admit_own(slot, record.event.object);
                CausalLink::Local(slot)
            } else if self.directory.get(header.home).worker == self.worker {
                joins_set |= self.partition.admit(slot, self.directory);
                CausalLink::Local(slot)
            } else {
                let worker = self.directory.get(header.home).worker;
                record.is_simple = false;
                CausalLink::Remote(self.outboxes.send(
                    worker,
                    &mut self.partition.events.pool,
                    slot,
                    (record.event.slot, &self.frame.at),
                    None,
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
            if let CausalLink::Local(slot) = self.history.links[number]
                && self.partition.header(slot).handler().delivery == Delivery::Simultaneous
            {
                self.reopen_set(slot);
            }
        }
    }

    /// Undoes what the receiver has done at the time and depth of a new member of a simultaneous
    /// set, or later: the set may have run without it, in an earlier member's place.
    pub(super) fn reopen_set(&mut self, member: Slot) {
        let (at, object) = (self.partition.header(member).at, self.receiver(member));
        self.roll_back_from(object, Position::first_at(at.time, at.depth()));
    }

    pub(super) fn receiver(&mut self, slot: Slot) -> ObjectKey {
        self.partition.objects.receiver(&self.partition.events[slot], self.directory)
    }

    /// Undoes the receiver's events that are later than `next`, if that is a straggler.
    #[inline(never)]
    fn roll_back_for_straggler(&mut self, next: QueueEntry) {
        let (&MessageHeader { at, to, .. }, before) =
            (self.partition.header(next.slot), self.rolled_back());
        self.roll_back(next.object, |kernel, record| kernel.position_of(record) > at);
        if let undone @ 1.. = self.rolled_back() - before
            && let Some(observer) = &mut self.partition.observer
        {
            observer.blame((at.stamp.sender, to), undone);
        }
    }
}
