//! Lazy cancellation: what an undone event sent stands until the event runs again, and is cancelled
//! only if that run sends something else.

use super::history::CausalLink;
use super::kernel::Kernel;
use crate::order::Position;
use crate::partition::Handle;
use crate::store::Slot;

/// What an event that is pending again had sent.
pub(super) struct LazySends {
    cause: Handle,
    at: Position,
    /// In the order sent, each with the message here to compare with. `None` has been cancelled.
    sends: Vec<Option<(CausalLink, Handle)>>,
}

impl Kernel<'_> {
    /// Keeps the messages that can be compared, and cancels the others.
    pub(super) fn keep_sends(&mut self, cause: Slot, links: Vec<CausalLink>) {
        let at = self.partition.header(cause).at;
        let mut keep = |link| {
            let slot = match link {
                CausalLink::Local(slot) => Some(slot),
                CausalLink::Remote(message_id) => self.outboxes.copy_of(message_id),
            };
            let slot = slot.filter(|&slot| self.partition.events.pool.are_same(slot, slot));
            if slot.is_none() {
                self.cancel(link, &at);
            }
            Some((link, self.partition.events.handle(slot?)))
        };
        let sends: Vec<_> = links.into_iter().map(&mut keep).collect();
        // An event that was abandoned sent nothing, and what it had sent before is still kept.
        if sends.iter().any(Option::is_some) {
            self.kept
                .insert(cause, LazySends { cause: self.partition.events.handle(cause), at, sends });
        }
    }

    /// Routes what an event has sent, except for what it had sent before.
    #[inline(never)]
    pub(super) fn route_lazily(&mut self, id: u32) {
        let (cause, at) = (self.history[id].event.slot, self.frame.at);
        let mut kept = self.kept.remove(&cause);
        let mut outbox = std::mem::take(&mut self.frame.outbox);
        (self.history[id].links, self.history[id].is_simple) = (outbox.len() as u32, false);
        let mut members = Vec::new();
        for (index, slot) in outbox.drain(..).enumerate() {
            // A message in another place has another send count, so only this one can be the same.
            let before = kept.as_mut().and_then(|kept| kept.sends.get_mut(index));
            let events = &mut self.partition.events;
            let same = before.and_then(|before| {
                before
                    .take_if(|(_, old)| events.holds(*old) && events.pool.are_same(old.slot, slot))
            });
            let worker = self.directory.get(events[slot].home).worker;
            let link = if let Some((link, _)) = same {
                events.pool.discard(slot);
                link
            } else if worker == self.worker {
                members.extend(self.partition.admit(slot, self.directory).then_some(slot));
                CausalLink::Local(slot)
            } else {
                let copy = events.pool.are_same(slot, slot).then(|| events.pool.copy(slot));
                CausalLink::Remote(self.outboxes.send(
                    worker,
                    &mut events.pool,
                    slot,
                    (cause, &at),
                    copy,
                ))
            };
            let number = self.history.links.extend();
            self.history.links[number] = link;
        }
        self.frame.outbox = outbox;
        kept.into_iter().for_each(|kept| self.cancel_kept(kept));
        self.annihilate();
        members.into_iter().for_each(|member| self.reopen_set(member));
    }

    /// Dooms what is kept for an event that will not run by itself.
    #[inline]
    pub(super) fn give_up_kept(&mut self, cause: Slot) {
        if !self.kept.is_empty()
            && let Some(kept) = self.kept.remove(&cause)
        {
            self.cancel_kept(kept);
        }
    }

    /// Cancels what is kept for events whose own cancellation has just committed.
    pub(super) fn give_up_orphans(&mut self) {
        if !self.kept.is_empty() {
            let events = &self.partition.events;
            let orphans: Vec<_> =
                self.kept.extract_if(|_, kept| !events.holds(kept.cause)).collect();
            orphans.into_iter().for_each(|(_, kept)| self.cancel_kept(kept));
            self.annihilate();
        }
    }

    pub(super) fn give_up_all_kept(&mut self) {
        while !self.kept.is_empty() {
            std::mem::take(&mut self.kept).into_values().for_each(|kept| self.cancel_kept(kept));
            self.annihilate();
        }
    }

    fn cancel_kept(&mut self, kept: LazySends) {
        for (link, message) in kept.sends.into_iter().flatten() {
            match link {
                CausalLink::Local(_) => self.to_annihilate.push(message),
                CausalLink::Remote(_) => self.cancel(link, &kept.at),
            }
        }
    }
}
