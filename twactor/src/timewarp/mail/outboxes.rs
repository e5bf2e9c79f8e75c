//! Messages and antimessages between kernels, which may be delayed and reordered at will.
//!
//! A re-sent message can share its position with a cancelled one that is still on its way. So a
//! message is matched with its antimessage by a ticket, which never rolls back. The ticket indexes
//! a table at the receiver, which links straight to the event: nothing is searched or hashed.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::order::Position;
use crate::partition::Handle;
use crate::store::{MessageBuffer, Pool, Slot};

/// Names one message from one worker to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct MessageId {
    /// The worker at the other end.
    peer: u16,
    /// Tells this use of `number` from the one before.
    lease: u16,
    number: u32,
}

impl MessageId {
    /// The same ticket as the other end knows it, if that is `peer`.
    pub(super) fn with_peer(self, peer: u32) -> Self {
        Self { peer: peer as u16, ..self }
    }
}

/// Mail for one worker.
#[derive(Default)]
pub(crate) struct Batch {
    pub messages: MessageBuffer,
    /// One for each message, in the same order.
    pub message_ids: Vec<MessageId>,
    /// The same for the events that sent them, if the sender notes those.
    pub(super) causes: Vec<Position>,
    pub antimessages: Vec<MessageId>,
    /// Tickets whose message and antimessage have met, returned for reuse.
    pub freed_ids: Vec<MessageId>,
    /// Messages that their receivers have dropped for want of room.
    pub returns: Vec<MessageId>,
    /// Events at GVT that have no room.
    pub cancelback_requests: Vec<Position>,
}

impl Batch {
    pub fn is_empty(&self) -> bool {
        [&self.message_ids, &self.antimessages, &self.freed_ids, &self.returns]
            .iter()
            .all(|list| list.is_empty())
            && self.cancelback_requests.is_empty()
    }

    /// Moves one piece of mail to a batch of its own.
    pub fn pop(&mut self) -> Option<Self> {
        let mut one = Self::default();
        if let Some(message) = self.messages.pop() {
            one.messages = message;
            one.message_ids.extend(self.message_ids.pop());
        } else if let Some(message_id) = self.antimessages.pop() {
            one.antimessages.push(message_id);
        } else if let Some(message_id) = self.returns.pop() {
            one.returns.push(message_id);
        } else if let Some(request) = self.cancelback_requests.pop() {
            one.cancelback_requests.push(request);
        } else {
            one.freed_ids.push(self.freed_ids.pop()?);
        }
        Some(one)
    }

    /// Moves everything from `other` here. Both keep a buffer, so a steady flow allocates nothing.
    pub fn append(&mut self, other: &mut Self) {
        if self.is_empty() {
            return std::mem::swap(self, other);
        }
        self.messages.append(&mut other.messages);
        self.message_ids.append(&mut other.message_ids);
        self.antimessages.append(&mut other.antimessages);
        self.freed_ids.append(&mut other.freed_ids);
        self.returns.append(&mut other.returns);
        self.cancelback_requests.append(&mut other.cancelback_requests);
    }
}

/// What a receiver knows about a ticket number.
#[derive(Clone, Copy)]
enum Seen {
    Nothing,
    Message {
        lease: u16,
        event: Handle,
    },
    /// The antimessage came first.
    Antimessage,
}

/// What a sender knows about a ticket number.
#[derive(Clone, Copy, Default)]
struct Issued {
    lease: u16,
    /// No antimessage has followed the message.
    stands: bool,
    /// The event that sent it.
    cause: Slot,
    /// A clone of it, for lazy cancellation.
    copy: Option<Slot>,
}

#[derive(Default)]
struct Peer {
    outgoing: Batch,
    listed: bool,
    free_ids: Vec<MessageId>,
    issued: Vec<Issued>,
    seen: Vec<Seen>,
}

/// One kernel's end of its links to all others.
pub(crate) struct Outboxes {
    me: u16,
    peers: Vec<Peer>,
    /// The peers with outgoing mail.
    waiting: Vec<u16>,
    /// The earliest event that caused outgoing mail, by running or by being undone.
    minimum_in_transit: Position,
    /// The workers that share a budget with this one.
    pub sharers: Range<u16>,
    /// Messages sent to those, less messages received from them.
    balance: i64,
    pub notes_causes: bool,
}

impl Outboxes {
    pub fn new(me: u32, workers: usize) -> Self {
        let peers = (0..workers).map(|_| Peer::default()).collect();
        Self {
            me: me as u16,
            peers,
            waiting: Vec::new(),
            minimum_in_transit: Position::NEVER,
            sharers: 0..workers as u16,
            balance: 0,
            notes_causes: false,
        }
    }

    /// GVT must not pass this until the outgoing mail has arrived.
    ///
    /// Mail counts at its cause, not at its own position. So when an event commits, all that it
    /// sent has arrived, which cancellation and simultaneous sets rely on.
    pub fn minimum_in_transit(&self) -> Position {
        self.minimum_in_transit
    }

    #[inline(always)]
    pub fn balance(&self) -> i64 {
        self.balance
    }

    /// Counts room that comes or goes with letters.
    pub fn adjust_balance(&mut self, messages: i64) {
        self.balance += messages;
    }

    /// Moves the message in `slot` to the outgoing mail.
    #[inline(never)]
    pub fn send(
        &mut self,
        worker: u32,
        pool: &mut Pool,
        slot: Slot,
        (cause, at): (Slot, &Position),
        copy: Option<Slot>,
    ) -> MessageId {
        let peer = &mut self.peers[worker as usize];
        let message_id = match peer.free_ids.pop() {
            Some(used) => MessageId { lease: used.lease.wrapping_add(1), ..used },
            None => {
                peer.issued.push(Issued::default());
                MessageId { peer: worker as u16, lease: 0, number: peer.issued.len() as u32 - 1 }
            }
        };
        peer.issued[message_id.number as usize] =
            Issued { lease: message_id.lease, stands: true, cause, copy };
        self.balance += i64::from(self.sharers.contains(&message_id.peer));
        let theirs = MessageId { peer: self.me, ..message_id };
        let cause = self.notes_causes.then_some(*at);
        let batch = self.outgoing(message_id.peer);
        batch.causes.extend(cause);
        batch.messages.pack(pool, slot);
        batch.message_ids.push(theirs);
        self.hold_gvt_at(at);
        message_id
    }

    /// The event that sent a message, unless the message has been cancelled.
    pub fn cause_of(&mut self, message_id: MessageId) -> Option<Slot> {
        let issued = self.issued(message_id);
        (issued.stands && issued.lease == message_id.lease).then_some(issued.cause)
    }

    pub fn copy_of(&mut self, message_id: MessageId) -> Option<Slot> {
        self.issued(message_id).copy
    }

    /// Notes that a message has committed or been cancelled, and drops its copy.
    #[inline]
    pub fn close(&mut self, message_id: MessageId, pool: &mut Pool) {
        let issued = self.issued(message_id);
        issued.stands = false;
        issued.copy.take().into_iter().for_each(|copy| pool.discard(copy));
    }

    /// Tells a sender that its message was dropped to make room for the event at `cause`. The
    /// sender answers with an antimessage, which settles the ticket as always.
    pub fn send_back(&mut self, message_id: MessageId, cause: &Position) {
        let theirs = MessageId { peer: self.me, ..message_id };
        self.outgoing(message_id.peer).returns.push(theirs);
        self.hold_gvt_at(cause);
    }

    /// Asks the others that share the budget to make room for the event at `cause`.
    pub fn request_cancelback(&mut self, cause: &Position) {
        for worker in self.sharers.clone() {
            if worker != self.me {
                self.outgoing(worker).cancelback_requests.push(*cause);
                self.hold_gvt_at(cause);
            }
        }
    }

    pub fn send_antimessage(&mut self, message_id: MessageId, cause: &Position) {
        let theirs = MessageId { peer: self.me, ..message_id };
        self.outgoing(message_id.peer).antimessages.push(theirs);
        self.hold_gvt_at(cause);
    }

    /// Takes back a ticket that its receiver will not hear of again.
    #[inline]
    pub fn recycle(&mut self, message_id: MessageId) {
        self.peers[usize::from(message_id.peer)].free_ids.push(message_id);
    }

    /// Notes an arriving message, and gives false if its antimessage is here already.
    #[inline]
    pub fn accept(&mut self, message_id: MessageId, event: Handle) -> bool {
        self.balance -= i64::from(self.sharers.contains(&message_id.peer));
        let seen = self.seen(message_id);
        if let Seen::Antimessage = seen {
            self.settle(message_id);
            return false;
        }
        *seen = Seen::Message { lease: message_id.lease, event };
        true
    }

    /// Notes an arriving antimessage, and gives the event to annihilate if its message is here.
    pub fn accept_antimessage(&mut self, message_id: MessageId) -> Option<Handle> {
        let seen = self.seen(message_id);
        match *seen {
            Seen::Message { lease, event } if lease == message_id.lease => {
                self.settle(message_id);
                Some(event)
            }
            _ => {
                *seen = Seen::Antimessage;
                None
            }
        }
    }

    /// Hands each peer's mail to `carry`, which must empty the batch. Gives the mail's floor.
    pub fn flush(&mut self, mut carry: impl FnMut(usize, &mut Batch)) -> Position {
        for worker in self.waiting.drain(..).map(usize::from) {
            self.peers[worker].listed = false;
            carry(worker, &mut self.peers[worker].outgoing);
        }
        std::mem::replace(&mut self.minimum_in_transit, Position::NEVER)
    }

    pub fn has_outgoing(&self) -> bool {
        !self.waiting.is_empty()
    }

    #[inline]
    fn hold_gvt_at(&mut self, cause: &Position) {
        if *cause < self.minimum_in_transit {
            self.minimum_in_transit = *cause;
        }
    }

    fn settle(&mut self, message_id: MessageId) {
        *self.seen(message_id) = Seen::Nothing;
        let theirs = MessageId { peer: self.me, ..message_id };
        self.outgoing(message_id.peer).freed_ids.push(theirs);
    }

    #[inline]
    fn issued(&mut self, message_id: MessageId) -> &mut Issued {
        &mut self.peers[usize::from(message_id.peer)].issued[message_id.number as usize]
    }

    #[inline]
    fn seen(&mut self, message_id: MessageId) -> &mut Seen {
        let (seen, number) =
            (&mut self.peers[usize::from(message_id.peer)].seen, message_id.number as usize);
        if number >= seen.len() {
            seen.resize(number + 1, Seen::Nothing);
        }
        &mut seen[number]
    }

    #[inline]
    fn outgoing(&mut self, worker: u16) -> &mut Batch {
        let peer = &mut self.peers[usize::from(worker)];
        if !std::mem::replace(&mut peer.listed, true) {
            self.waiting.push(worker);
        }
        &mut peer.outgoing
    }
}
