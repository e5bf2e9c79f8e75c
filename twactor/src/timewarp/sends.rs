//! Cancels what undone events had sent.
//!
//! A record links straight to each message that its event sent. Cancelling a message on this worker
//! follows that link, which is *direct cancellation*. For one on another worker, an antimessage
//! goes out.

use std::mem;

use super::history::record::CausalLink;
use super::lazy::{HeldSends, LazySends};
use super::mail::id::MessageId;
use super::mail::outboxes::Outboxes;
use super::policy::Policy;
use crate::order::Position;
use crate::partition::{Events, Handle};
use crate::store::Slot;

/// One worker's messages from when they are routed until their causes commit or they are cancelled.
pub(super) struct Sends {
    pub outboxes: Outboxes,
    is_lazy: bool,
    lazy: LazySends,
    /// Messages here that have been cancelled, and that the next rollback step removes.
    to_annihilate: Vec<Handle>,
    /// Messages that have just joined a simultaneous set here, which may have run without them.
    new_members: Vec<Slot>,
}

impl Sends {
    pub fn new(outboxes: Outboxes) -> Self {
        let (lazy, to_annihilate, new_members) = Default::default();
        Self { outboxes, is_lazy: false, lazy, to_annihilate, new_members }
    }

    /// Takes up the parts of a policy that concern sending.
    pub fn follow(&mut self, policy: &Policy) {
        (self.is_lazy, self.outboxes.notes_causes) = (policy.is_lazy, policy.is_routed);
        self.outboxes.keeps_track |= policy.is_lazy;
    }

    /// Deals with the `links` of the event in the slot `cause`, which is being undone. Aggressive
    /// cancellation cancels all of them. Lazy cancellation holds those that it can compare later.
    pub fn undo(
        &mut self,
        cause: Slot,
        links: impl Iterator<Item = CausalLink>,
        events: &mut Events,
    ) {
        let at = events[cause].at;
        if !self.is_lazy {
            return links.for_each(|link| self.cancel(link, &at, events));
        }
        let hold = |link| {
            let slot = match link {
                CausalLink::Local(slot) => Some(slot),
                CausalLink::Remote(message) => self.outboxes.copy_of(message),
                CausalLink::Retracted(_) => None,
            };
            // Arguments without `PartialEq` are not even the same as themselves.
            let slot = slot.filter(|&slot| events.pool.are_same(slot, slot));
            if slot.is_none() {
                self.cancel(link, &at, events);
            }
            Some((link, events.handle(slot?)))
        };
        let sends = links.map(hold).collect();
        self.lazy.insert(HeldSends { cause: events.handle(cause), at, sends });
    }

    /// Marks a message here for annihilation, or sends its antimessage.
    fn cancel(&mut self, link: CausalLink, cause: &Position, events: &mut Events) {
        match link {
            CausalLink::Local(slot) => self.to_annihilate.push(events.handle(slot)),
            CausalLink::Remote(message) => self.outboxes.cancel(message, cause, &mut events.pool),
            CausalLink::Retracted(_) => {}
        }
    }

    pub fn accept_antimessage(&mut self, id: MessageId) {
        self.to_annihilate.extend(self.outboxes.accept_antimessage(id));
    }

    pub fn mark_to_annihilate(&mut self, message: Handle) {
        self.to_annihilate.push(message);
    }

    pub fn next_to_annihilate(&mut self) -> Option<Handle> {
        self.to_annihilate.pop()
    }

    #[inline(never)]
    pub fn note_new_member(&mut self, slot: Slot) {
        self.new_members.push(slot);
    }

    #[inline(always)]
    pub fn has_new_members(&self) -> bool {
        !self.new_members.is_empty()
    }

    pub fn take_new_members(&mut self) -> Vec<Slot> {
        mem::take(&mut self.new_members)
    }

    /// Whether lazy cancellation holds anything.
    pub fn holds_any(&self) -> bool {
        !self.lazy.is_empty()
    }

    /// Takes what is held for an event that has just run again. Pass it to [`Self::cancel_rest`].
    pub fn take_held(&mut self, cause: Slot) -> Option<HeldSends> {
        self.lazy.take(cause)
    }

    /// Cancels those of `held` that have not been sent again.
    pub fn cancel_rest(&mut self, held: HeldSends, events: &mut Events) {
        for (link, message) in held.sends.into_iter().flatten() {
            match link {
                // Its slot may have another message by now, which only the old handle can tell.
                CausalLink::Local(_) => self.to_annihilate.push(message),
                CausalLink::Remote(_) | CausalLink::Retracted(_) => {
                    self.cancel(link, &held.at, events)
                }
            }
        }
    }

    /// Cancels what is held for an event that will not run again by itself.
    #[inline]
    pub fn cancel_held(&mut self, cause: Slot, events: &mut Events) {
        if let Some(held) = self.lazy.take(cause) {
            self.cancel_rest(held, events);
        }
    }

    /// Cancels what is held for events that are gone.
    pub fn cancel_orphans(&mut self, events: &mut Events) {
        self.lazy.take_orphans(events).into_iter().for_each(|held| self.cancel_rest(held, events));
    }

    pub fn cancel_all_held(&mut self, events: &mut Events) {
        self.lazy.take_all().for_each(|held| self.cancel_rest(held, events));
    }
}
