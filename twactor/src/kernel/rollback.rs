//! Running backward: restoration, cancellation, coasting forward, and annihilation.

use super::events::Status;
use super::history::{Act, Sent};
use super::partition::digest_of;
use super::time_warp::Kernel;
use crate::model::{Arguments, Frame, Position, Withdrawal};

impl Kernel<'_> {
    /// Undoes an object's events from the latest back, for as long as they are `wrong`, and then
    /// all that followed from them on this worker.
    pub(super) fn roll_back(&mut self, object: u32, wrong: impl Fn(&Self, u32) -> bool) {
        self.rewind(object, wrong);
        self.annihilate_doomed();
    }

    pub(super) fn roll_back_from(&mut self, object: u32, from: Position) {
        self.roll_back(object, |kernel, record| kernel.position_of(record) >= from);
    }

    /// Undoes every event at `from` or later.
    pub fn undo_from(&mut self, from: Position) {
        for index in 0..self.history.log.len() {
            let record = &self.history[self.history.log[index]];
            if record.act != Act::Undone {
                self.roll_back_from(record.object, from);
            }
        }
    }

    /// Removes each doomed event, after undoing it if it has run. That may doom others, and a list
    /// in place of recursion lets such a cascade be of any length.
    pub(super) fn annihilate_doomed(&mut self) {
        while let Some(handle) = self.doomed.pop() {
            let Some(event) = self.partition.events.resolve(handle) else { continue };
            let object = self.directory[event.message.to.home as usize].object;
            self.rewind(object, |kernel, _| {
                kernel.partition.events[handle.slot].status == Status::Processed
            });
            if self.partition.events.resolve(handle).is_some() {
                self.partition.events.discard(handle.slot);
            }
        }
    }

    pub(super) fn position_of(&self, record: u32) -> Position {
        self.partition.message(self.history[record].slot).at
    }

    fn rewind(&mut self, object: u32, wrong: impl Fn(&Self, u32) -> bool) {
        let mut state_is_ahead = false;
        loop {
            let header = &self.partition.objects.headers[object as usize];
            let id = header.latest;
            if header.uncommitted == 0 || !wrong(self, id) {
                break;
            }
            state_is_ahead |= self.history[id].act == Act::Ran;
            if let Some(snapshot) = self.history[id].snapshot.take() {
                let (store, index) = self.partition.objects.state_mut(object);
                store.restore(index, snapshot);
                self.history.snapshots -= 1;
                state_is_ahead = false;
            }
            self.cancel_sends(id);
            self.undo(id);
        }
        if state_is_ahead {
            self.coast_forward(object);
        }
    }

    fn cancel_sends(&mut self, id: u32) {
        let cause = self.position_of(id);
        for sent in self.history[id].sent.drain(..) {
            match sent {
                Sent::Local(handle) => self.doomed.push(handle),
                Sent::Remote(ticket) => self.post.send_antimessage(ticket, &cause),
            }
        }
    }

    /// Undoes the bookkeeping for an object's latest record, and makes its event pending again.
    fn undo(&mut self, id: u32) {
        self.history.discharge(id);
        self.halts.retain(|halt| halt.record != id);
        let record = &mut self.history[id];
        let header = &mut self.partition.objects.headers[record.object as usize];
        header.core.clone_from(&record.core);
        header.latest = record.previous;
        header.unsaved = record.unsaved;
        header.uncommitted -= 1;
        for &slot in record.others().iter().chain([&record.slot]) {
            self.partition.events.requeue(slot, record.object);
        }
        let withdrawal = record.extras.take().and_then(|extras| extras.withdrawal);
        if std::mem::replace(&mut record.act, Act::Undone) == Act::Ran {
            let digest = digest_of(self.partition.message(record.slot), record.core.events);
            let tally = &mut self.partition.tally;
            tally.digest = tally.digest.wrapping_sub(digest);
            tally.events -= 1;
            tally.rolled_back += 1;
        }
        if let Some(withdrawal) = withdrawal {
            self.unmark(withdrawal);
        }
    }

    pub(super) fn unmark(&mut self, withdrawal: Withdrawal) {
        let requests = self.withdrawn.get_mut(&withdrawal).expect("a request leaves a mark");
        *requests -= 1;
        if *requests == 0 {
            self.withdrawn.remove(&withdrawal);
        }
    }

    /// Brings an object from its latest saved state up to its latest record. What those events
    /// sent still stands, so whatever they send or write this time is dropped.
    fn coast_forward(&mut self, object: u32) {
        let header = self.partition.objects.headers[object as usize].clone();
        let chain =
            std::iter::successors(Some(header.latest), |&id| Some(self.history[id].previous));
        let chain: Vec<u32> = chain.take(header.unsaved.into()).collect();
        let base = &mut self.history[*chain.last().expect("an unsaved state has a saved past")];
        let snapshot = base.snapshot.as_mut().expect("a run of records starts with a snapshot");
        let (store, index) = self.partition.objects.state_mut(object);
        store.restore(index, *snapshot);
        *snapshot = store.save(index);

        for record in chain.iter().rev().map(|&id| &self.history[id]) {
            self.partition.objects.core_mut(object).clone_from(&record.core);
            self.frame.fuel = Frame::ENDLESS_FUEL;
            let event = (record.slot, object);
            self.partition.run(
                event,
                record.others(),
                Arguments::Keep,
                &self.rules,
                &mut self.frame,
            );
            self.frame.discard();
        }
        *self.partition.objects.core_mut(object) = header.core;
    }
}
