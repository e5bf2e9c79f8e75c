//! Running backward: restoration, cancellation, coasting forward, and annihilation.

use std::{mem, panic};

use super::history::{Act, CausalLink, Record};
use super::kernel::Kernel;
use super::ring::numbers;
use crate::order::Position;
use crate::partition::{Failure, QueueEntry};
use crate::runtime::{Fuel, Mode};
use crate::store::{Arguments, Core, ObjectKey, Retraction, Saved, Status};

impl Kernel<'_> {
    /// Undoes an object's events from the latest back, for as long as they are `wrong`, and then
    /// all that followed from them on this worker.
    #[inline]
    pub(super) fn roll_back(&mut self, object: ObjectKey, wrong: impl Fn(&Self, &Record) -> bool) {
        self.rewind(object, wrong);
        self.annihilate();
    }

    pub(super) fn roll_back_from(&mut self, object: ObjectKey, from: Position) {
        self.roll_back(object, |kernel, record| kernel.position_of(record) >= from);
    }

    /// Undoes every event at `from` or later, and cancels all that they sent.
    pub fn undo_from(&mut self, from: Position) {
        let is_ahead = self.history.frontier >= from.time;
        for id in self.history.records.numbers().take_while(|_| is_ahead) {
            if self.history[id].act != Act::Gone && self.history[id].event.time >= from.time {
                self.roll_back_from(self.history[id].event.object, from);
            }
        }
        self.give_up_all_kept();
    }

    /// Removes each doomed event, after undoing it if it has run. That may doom others, and a list
    /// in place of recursion lets such a cascade be of any length.
    pub(super) fn annihilate(&mut self) {
        while let Some(handle) = self.to_annihilate.pop() {
            if self.partition.events.holds(handle) {
                let object = self.receiver(handle.slot);
                self.rewind(object, |kernel, _| {
                    let events = &kernel.partition.events;
                    events.holds(handle) && events[handle.slot].status == Status::Processed
                });
            }
            if self.partition.events.holds(handle) {
                self.give_up_kept(handle.slot);
                self.partition.events.discard(handle.slot);
            }
        }
    }

    #[inline]
    pub(super) fn position_of(&self, record: &Record) -> Position {
        self.partition.header(record.event.slot).at
    }

    #[inline]
    fn rewind(&mut self, object: ObjectKey, wrong: impl Fn(&Self, &Record) -> bool) {
        let (mut state_is_ahead, before) = (false, self.rolled_back());
        loop {
            let id = self.partition.objects.arena.get(object).meta().latest;
            let latest = self.history.find(object, id, self.history.records.back);
            let Some(record) = latest.filter(|record| wrong(self, record)) else { break };
            if record.act == Act::Ran {
                state_is_ahead = !record.saved.is_some() && record.unsaved > 0;
            }
            self.cancel_sends(id);
            self.undo(id);
        }
        if self.rolled_back() > before {
            self.partition.counters.rollbacks += 1;
            let mut object = self.partition.objects.arena.get_mut(object);
            object.meta_mut().recent_rollbacks =
                object.shared().meta().recent_rollbacks.saturating_add(1);
        }
        if state_is_ahead {
            self.coast_forward(object);
        }
    }

    fn cancel_sends(&mut self, id: u32) {
        let record = &self.history[id];
        let (cause, numbers) = (self.position_of(record), numbers(record.first_link, record.links));
        if self.policy.is_lazy {
            let links = numbers.map(|number| self.history.links[number]).collect();
            return self.keep_sends(record.event.slot, links);
        }
        numbers.for_each(|number| self.cancel(self.history.links[number], &cause));
    }

    /// Dooms a message here, or sends its antimessage.
    pub(super) fn cancel(&mut self, link: CausalLink, cause: &Position) {
        match link {
            CausalLink::Local(slot) => self.to_annihilate.push(self.partition.events.handle(slot)),
            CausalLink::Remote(message_id) => {
                self.outboxes.close(message_id, &mut self.partition.events.pool);
                self.outboxes.send_antimessage(message_id, cause);
            }
        }
    }

    /// Undoes an object's latest record, and makes its event pending again.
    fn undo(&mut self, id: u32) {
        let act = self.history[id].act;
        let extras = self.history.discharge(id);
        let record = &mut self.history.records[id];
        let event = record.event;
        self.halts.retain(|halt| halt.slot != event.slot);
        self.history.snapshots.remove(&record.saved);
        self.partition.objects.changing(event.object, |object| {
            object.restore(&mut record.saved);
            record.lifecycle.into_iter().for_each(|before| object.go_back_to(before));
            object.core_mut().clone_from(&record.core);
            let meta = object.meta_mut();
            (meta.latest, meta.unsaved) = (record.previous, record.unsaved);
        });
        if matches!(act, Act::Ran | Act::Read) {
            self.partition.uncount(event);
        }
        self.partition.events.requeue(event.slot, event.object);
        if let Some(extras) = extras {
            self.frame.restore_clocks(&extras.clock_changes);
            extras
                .others
                .iter()
                .for_each(|&slot| self.partition.events.requeue(slot, event.object));
            extras.retraction.iter().for_each(|retraction| self.unmark(retraction));
        }
    }

    pub(super) fn unmark(&mut self, retraction: &Retraction) {
        let identity = retraction.identity();
        let requests = self.retracted.get_mut(&identity).expect("a request leaves a mark");
        *requests -= 1;
        if *requests == 0 {
            self.retracted.remove(&identity);
        }
    }

    /// Brings an object from its latest saved state up to its latest record. What those events
    /// sent still stands, so whatever they send or write this time is dropped.
    ///
    /// If one of them fails this time, this unwinds with the [`Failure`].
    #[inline(never)]
    fn coast_forward(&mut self, object: ObjectKey) {
        let current = self.partition.objects.arena.get(object);
        let (core, mut id, mut end) =
            (current.core().clone(), current.meta().latest, self.history.records.back);
        let (mut slots, mut base) = (Vec::new(), None);
        while base.is_none()
            && let Some(record) = self.history.find(object, id, end)
        {
            if record.act == Act::Ran {
                slots.push(record.event.slot);
                base = record.saved.is_some().then_some(id);
            }
            (id, end) = (record.previous, id);
        }
        if base.is_none() {
            slots.extend(self.history.coast_logs.of(object).events.iter().rev());
        }

        let (start, saved) = self.base_of(object, base);
        let (start, mut saved) = (start.clone(), mem::take(saved));
        self.history.snapshots.remove(&saved);
        self.partition.objects.arena.get_mut(object).restore(&mut saved);
        *self.partition.objects.arena.get_mut(object).core_mut() = start;
        // The sends were checked the first time, and the clocks of their links have moved on.
        let (mut place, links) = (Some(&mut saved), self.frame.links.take());
        self.coasted += slots.len() as u64;
        for slot in slots.into_iter().rev() {
            self.frame.fuel = Fuel::ENDLESS;
            let event = QueueEntry { time: self.partition.header(slot).at.time, slot, object };
            let mode = Mode { arguments: Arguments::Keep, saved: place.take() };
            self.partition.run(event, &[], mode, &self.rules, &mut self.frame);
            if let Some(fault) = self.frame.results.take().and_then(|results| results.fault) {
                // The true state is lost, whether or not this event commits, so the run must end.
                let object = self.partition.objects.arena.get(object);
                panic::resume_unwind(Box::new(Failure::of(fault.on_repeat(), object, &self.frame)));
            }
            self.frame.discard_sends(&mut self.partition.events.pool);
        }
        self.frame.links = links;
        self.history.snapshots.add(&saved);
        *self.base_of(object, base).1 = saved;
        *self.partition.objects.arena.get_mut(object).core_mut() = core;
    }

    /// The core and the snapshot in a record, or else in the object's trail.
    fn base_of(&mut self, object: ObjectKey, record: Option<u32>) -> (&Core, &mut Saved) {
        if let Some(id) = record {
            let record = &mut self.history.records[id];
            return (&record.core, &mut record.saved);
        }
        let base = self.history.coast_logs.of(object).base.as_mut().expect("a trail has a base");
        (&base.core, &mut base.saved)
    }
}
