//! What happens as GVT passes: effects are released and fossils are collected.

use std::mem;

use super::history::{Act, CausalLink, Record};
use super::kernel::Kernel;
use super::ring::numbers;
use crate::order::{Position, Time};
use crate::partition::{Committed, Halt, Partition};

impl Kernel<'_> {
    /// Commits the events before `gvt`.
    pub fn commit(&mut self, gvt: Position) {
        debug_assert!(gvt >= self.gvt, "GVT went backward");
        let has_advanced = mem::replace(&mut self.gvt, gvt) < gvt;
        self.horizon = self.policy.horizon(gvt.time, &self.rules);
        self.peak_items = self.peak_items.max(self.items());
        self.collect_front();
        // Records that ran out of order can wait for those before them, unless they are wanted.
        let is_long = self.history.records.len() >= 2 * self.history.survivors + 8192;
        if is_long
            || self.holds_effects()
            || self.history.weight >= self.policy.speculation_budget / 4 * 3
        {
            self.collect_all();
        }
        self.give_up_orphans();
        self.partition.sweep_if_due();
        self.quota_after_commit(has_advanced);

        // All are waiting for this kernel, and it is full of a future that cannot commit yet. It
        // would crawl on at one event a round, so that future must go.
        if self.history.weight / 2 >= self.policy.speculation_budget
            && self.partition.next_position() <= gvt
        {
            self.undo_from(gvt.close());
        }
    }

    /// Takes the effects of the events that have committed. They are in no order.
    pub fn take_committed(&mut self) -> Vec<Committed> {
        mem::take(&mut self.committed)
    }

    /// Takes the halt whose event has committed, if it happened here. GVT may have come to rest
    /// before that event's cancellations.
    pub fn take_halt(&mut self) -> Option<Halt> {
        self.halts.pop_if(|halt| halt.close.of_retractions() <= self.gvt).map(|halt| halt.halt)
    }

    /// Drops the last of the history. Everything must have been committed or undone.
    pub fn forget_history(&mut self) {
        self.collect_front();
        debug_assert!(self.history.records.len() == 0 && self.retracted.is_empty());
        self.drop_idle_coast_logs();
        self.partition.apply_pending_retractions();
        debug_assert_eq!(self.partition.events.held(), self.partition.pending().count());
    }

    pub fn into_partition(self) -> Partition {
        self.partition
    }

    #[inline(always)]
    fn has_passed(&self, record: &Record) -> bool {
        let time = record.event.time;
        time < self.gvt.time || time == self.gvt.time && self.position_of(record) < self.gvt
    }

    fn collect_front(&mut self) {
        let (mut front, back) = (self.history.records.front, self.history.records.back);
        while front != back {
            let record = &self.history[front];
            if record.act == Act::Gone {
                self.history.holes -= 1;
            } else if !self.has_passed(record) {
                break;
            } else if record.is_simple {
                self.partition.counters.latest =
                    self.partition.counters.latest.max((record.event.time, record.depth));
                self.partition.events.pool.free(record.event.slot);
                self.history.weight -= record.weight as usize;
                self.history.snapshots.count -= 1;
            } else {
                self.collect(front);
                self.history.holes -= 1;
            }
            front = front.wrapping_add(1);
        }
        self.history.records.front = front;
        if front == back {
            (self.history.links.front, self.history.frontier) =
                (self.history.links.back, Time::ZERO);
        } else {
            self.history.links.front = self.history[front].first_link;
        }
    }

    /// Collects the records that GVT has passed and that lie behind one which it has not.
    pub fn collect_all(&mut self) {
        self.history.frontier = Time::ZERO;
        for id in self.history.records.numbers() {
            let record = &self.history[id];
            if record.act == Act::Gone {
                continue;
            }
            if self.has_passed(record) {
                self.collect(id);
            } else {
                self.history.frontier = self.history.frontier.max(record.event.time);
            }
        }
        self.history.compact_if_sparse(&mut self.partition.objects.arena);
        self.history.survivors = self.history.records.len();
    }

    /// Commits any record, and leaves a hole.
    #[inline(never)]
    fn collect(&mut self, id: u32) {
        let record = &self.history[id];
        let (act, event) = (record.act, record.event);
        for number in numbers(record.first_link, record.links) {
            if let CausalLink::Remote(message_id) = self.history.links[number] {
                self.outboxes.close(message_id, &mut self.partition.events.pool);
                self.outboxes.recycle(message_id);
            }
        }
        match act {
            Act::Skipped => self.partition.events.delist(event.slot),
            Act::Ran | Act::Read => {
                self.partition.counters.latest =
                    self.partition.counters.latest.max((event.time, record.depth));
            }
            Act::Retracted | Act::Gone => {}
        }
        if let Some(extras) = self.history.discharge(id) {
            let at = self.partition.header(event.slot).at;
            self.committed.extend(extras.effects.into_iter().map(|effect| (at, effect)));
            extras.others.into_iter().for_each(|slot| self.partition.release(slot));
            if let Some(retraction) = extras.retraction {
                self.partition.events.retract(&retraction);
                self.unmark(&retraction);
            }
        }

        let record = &mut self.history.records[id];
        if act == Act::Ran && (record.unsaved > 0 || !record.closes) {
            let coast_log = self.history.coast_logs.of(event.object);
            if record.unsaved > 0 && (record.closes || record.saved.is_some()) {
                coast_log.clear(&mut self.partition.events, &mut self.history.snapshots);
            }
            if !record.closes {
                return coast_log.extend(record);
            }
        }
        self.history.snapshots.remove(&record.saved);
        record.saved.clear();
        if record.needs_release {
            self.partition.release(event.slot);
        } else {
            self.partition.events.pool.free(event.slot);
        }
    }

    /// Drops what is kept for coasting forward, except where an uncommitted event may need it.
    pub(super) fn drop_idle_coast_logs(&mut self) {
        for object in self.history.coast_logs.owners() {
            let latest = self.partition.objects.arena.get(object).meta().latest;
            if self.history.find(object, latest, self.history.records.back).is_none() {
                self.history
                    .coast_logs
                    .of(object)
                    .clear(&mut self.partition.events, &mut self.history.snapshots);
                self.partition.objects.arena.get_mut(object).meta_mut().unsaved = 0;
            }
        }
    }
}
