//! What happens as GVT passes: effects are released and fossils are collected.

use std::mem;

use super::history::{Act, Sent};
use super::partition::{Committed, Halt, Partition};
use super::time_warp::Kernel;
use crate::model::Position;

impl Kernel<'_> {
    /// Commits the events before `gvt`.
    pub fn commit(&mut self, gvt: Position) {
        debug_assert!(gvt >= self.gvt, "GVT went backward");
        self.gvt = gvt;
        self.peak_items = self.peak_items.max(self.items());
        self.history.frontier = None;
        let mut log = mem::take(&mut self.history.log);
        log.retain(|&id| {
            let record = &self.history[id];
            if record.act == Act::Undone {
                self.history.recycle(id);
                return false;
            }
            let passed =
                record.time < gvt.time || record.time == gvt.time && self.position_of(id) < gvt;
            if passed {
                self.commit_record(id);
            } else {
                self.history.frontier = self.history.frontier.max(Some(record.time));
            }
            !passed
        });
        self.history.log = log;

        // All are waiting for this kernel, and it is full of a future that cannot commit yet. It
        // would crawl on at one event a round, so that future must go.
        if self.history.weight / 2 >= self.policy.allowance && self.partition.next_position() <= gvt
        {
            self.undo_from(gvt.close());
        }
    }

    /// Takes the effects of the events that have committed. They are in no order.
    pub fn take_committed(&mut self) -> Vec<Committed> {
        mem::take(&mut self.committed)
    }

    /// Takes the stop or failure that GVT has come to rest behind, if it happened here.
    pub fn take_halt(&mut self) -> Option<Halt> {
        self.halts.pop_if(|halt| halt.close == self.gvt).map(|halt| halt.halt)
    }

    /// Drops the last of the history. Everything must have been committed or undone.
    pub fn forget_history(&mut self) {
        self.commit(self.gvt);
        debug_assert!(self.history.log.is_empty() && self.withdrawn.is_empty());
        // What is left was kept for coasting forward.
        if self.history.snapshots > 0 {
            for object in 0..self.partition.objects.headers.len() {
                let header = &mut self.partition.objects.headers[object];
                let latest = header.latest;
                if mem::take(&mut header.unsaved) > 0 {
                    self.collect_run(latest);
                }
            }
        }
        self.partition.apply_pending_withdrawals();
    }

    pub fn into_partition(self) -> Partition {
        self.partition
    }

    #[inline(always)]
    fn commit_record(&mut self, id: u32) {
        if self.history[id].extras.is_some() | (self.history[id].act != Act::Ran) {
            self.commit_unusual(id);
        } else {
            self.history.discharge(id);
        }
        let record = &self.history[id];
        self.partition.objects.headers[record.object as usize].uncommitted -= 1;
        for sent in &record.sent {
            if let Sent::Remote(ticket) = sent {
                self.post.recycle(*ticket);
            }
        }
        if record.act == Act::Ran {
            let latest = Some((record.time, self.partition.message(record.slot).at.depth()));
            self.partition.tally.latest = self.partition.tally.latest.max(latest);
        }
        if record.closes {
            self.collect_run(id);
        }
    }

    #[inline(never)]
    fn commit_unusual(&mut self, id: u32) {
        let at = self.position_of(id);
        self.committed.extend(self.history.discharge(id).into_iter().map(|effect| (at, effect)));
        let record = &self.history[id];
        if record.act == Act::Skipped {
            self.partition.events.delist(record.slot);
        }
        if let Some(withdrawal) = record.extras.as_ref().and_then(|extras| extras.withdrawal) {
            self.partition.events.withdraw(withdrawal);
            self.unmark(withdrawal);
        }
    }

    /// Frees a committed record, and those before it back to the one that holds their snapshot.
    #[inline(always)]
    fn collect_run(&mut self, mut id: u32) {
        loop {
            let record = &self.history.records[id as usize];
            let previous = (record.unsaved > 0).then_some(record.previous);
            self.partition.events.release(record.slot);
            record.others().iter().for_each(|&slot| self.partition.events.release(slot));
            if let Some(snapshot) = record.snapshot {
                self.partition.objects.state_mut(record.object).0.forget(snapshot);
                self.history.snapshots -= 1;
            }
            self.history.recycle(id);
            let Some(previous) = previous else { return };
            id = previous;
        }
    }
}
