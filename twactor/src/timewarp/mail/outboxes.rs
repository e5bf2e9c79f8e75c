//! One kernel's end of its connections to all others.
//!
//! An id is in use from when its message is sent until neither end can hear of it again:
//!
//! | What becomes of the message | How its id is freed |
//! |---|---|
//! | Its cause commits | By the sender, at once. The receiver's entry stays until the next use. |
//! | It is cancelled | The receiver hands the id back once both message and antimessage have come, in either order. |
//! | The receiver returns it, for Cancelback | The sender undoes its cause, which cancels it as above. |

use std::mem;
use std::num::NonZeroU64;
use std::ops::Range;

use slab::Slab;

use super::batch::Batch;
use super::id::{MessageId, SentKey};
use crate::order::Position;
use crate::partition::Handle;
use crate::store::{Pool, Slot};

/// What a receiver knows about the key of an id.
#[derive(Clone, Copy)]
enum Seen {
    Nothing,
    Message {
        serial: NonZeroU64,
        event: Handle,
    },
    /// The antimessage came first.
    Antimessage,
}

/// What a sender knows about a message.
struct Sent {
    serial: NonZeroU64,
    /// No antimessage has followed the message.
    stands: bool,
    /// The event that sent it.
    cause: Slot,
    /// A clone of it, for lazy cancellation.
    copy: Option<Slot>,
}

/// The dealings with one other worker.
#[derive(Default)]
struct Connection {
    outgoing: Batch,
    /// Whether it is among [`Outboxes::waiting`].
    is_waiting: bool,
    sent: Slab<Sent>,
    /// By the keys of the other worker's slab.
    seen: Vec<Seen>,
}

/// A worker's outgoing mail. It also has the tables of the messages that the worker has sent and
/// received, since matching an antimessage makes mail too.
pub(crate) struct Outboxes {
    me: u16,
    next_serial: NonZeroU64,
    /// By worker.
    connections: Vec<Connection>,
    /// The workers for which there is mail.
    waiting: Vec<u16>,
    /// The earliest event that caused any of that mail, by running or by being undone.
    earliest_cause: Position,
    /// The workers that share a memory budget with this one.
    sharers: Range<u16>,
    /// Messages sent to those, less messages received from them.
    balance: i64,
    /// Whether batches give the cause of each message.
    pub notes_causes: bool,
}

impl Outboxes {
    pub fn new(me: u32, workers: usize) -> Self {
        Self {
            me: me as u16,
            next_serial: NonZeroU64::MIN,
            connections: (0..workers).map(|_| Connection::default()).collect(),
            waiting: Vec::new(),
            earliest_cause: Position::NEVER,
            sharers: 0..workers as u16,
            balance: 0,
            notes_causes: false,
        }
    }

    pub fn share_budget_with(&mut self, workers: Range<usize>) {
        self.sharers = workers.start as u16..workers.end as u16;
    }

    /// The messages that count in this worker's load though they lie elsewhere. It may be negative.
    #[inline(always)]
    pub fn balance(&self) -> i64 {
        self.balance
    }

    /// Counts room that comes or goes with routed messages.
    pub fn adjust_balance(&mut self, messages: i64) {
        self.balance += messages;
    }

    /// GVT must not pass this until the outgoing mail has arrived.
    pub fn earliest_cause(&self) -> Position {
        self.earliest_cause
    }

    pub fn has_outgoing(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Hands each worker's mail to `carry`, which must empty the batch. Gives its earliest cause.
    pub fn flush(&mut self, mut carry: impl FnMut(usize, &mut Batch)) -> Position {
        for worker in self.waiting.drain(..).map(usize::from) {
            self.connections[worker].is_waiting = false;
            carry(worker, &mut self.connections[worker].outgoing);
        }
        mem::replace(&mut self.earliest_cause, Position::NEVER)
    }

    /// Moves the message in `slot` to the outgoing mail. Its cause is given by slot and position.
    #[inline(never)]
    pub fn send(
        &mut self,
        worker: u32,
        pool: &mut Pool,
        slot: Slot,
        (cause, at): (Slot, &Position),
        copy: Option<Slot>,
    ) -> SentKey {
        let serial = self.next_serial;
        self.next_serial = serial.saturating_add(1);
        let sent = Sent { serial, stands: true, cause, copy };
        let key = self.connections[worker as usize].sent.insert(sent) as u32;
        let id = MessageId { peer: worker as u16, key, serial };
        self.balance += i64::from(self.sharers.contains(&id.peer));
        let (theirs, noted) = (id.with_peer(self.me), self.notes_causes.then_some(*at));
        let batch = self.outgoing(id.peer);
        batch.causes.extend(noted);
        batch.messages.pack(pool, slot);
        batch.message_ids.push(theirs);
        self.hold_gvt_at(at);
        SentKey { peer: id.peer, key }
    }

    /// The clone of a sent message, if one was kept.
    pub fn copy_of(&mut self, id: SentKey) -> Option<Slot> {
        self.sent(id).copy
    }

    /// The event that sent a returned message, unless the message has been cancelled.
    pub fn cause_of(&mut self, id: MessageId) -> Option<Slot> {
        let sent = self.connections[usize::from(id.peer)].sent.get(id.key as usize)?;
        (sent.stands && sent.serial == id.serial).then_some(sent.cause)
    }

    /// Forgets a message whose cause has committed.
    #[inline]
    pub fn commit(&mut self, id: SentKey, pool: &mut Pool) {
        let sent = self.connections[usize::from(id.peer)].sent.remove(id.key as usize);
        sent.copy.into_iter().for_each(|copy| pool.discard(copy));
    }

    /// Sends the antimessage of a message whose `cause` has been undone.
    pub fn cancel(&mut self, id: SentKey, cause: &Position, pool: &mut Pool) {
        let sent = self.sent(id);
        sent.stands = false;
        sent.copy.take().into_iter().for_each(|copy| pool.discard(copy));
        let theirs = MessageId { serial: sent.serial, key: id.key, peer: self.me };
        self.outgoing(id.peer).antimessages.push(theirs);
        self.hold_gvt_at(cause);
    }

    /// Frees an id that its receiver will not hear of again.
    #[inline]
    pub fn free(&mut self, id: MessageId) {
        self.connections[usize::from(id.peer)].sent.remove(id.key as usize);
    }

    /// Notes an arriving message, and gives false if its antimessage is here already.
    #[inline]
    pub fn accept(&mut self, id: MessageId, event: Handle) -> bool {
        self.balance -= i64::from(self.sharers.contains(&id.peer));
        let seen = self.seen(id);
        if let Seen::Antimessage = seen {
            self.hand_back(id);
            return false;
        }
        *seen = Seen::Message { serial: id.serial, event };
        true
    }

    /// Notes an arriving antimessage, and gives the event to annihilate if its message is here.
    pub fn accept_antimessage(&mut self, id: MessageId) -> Option<Handle> {
        let seen = self.seen(id);
        match *seen {
            Seen::Message { serial, event } if serial == id.serial => {
                self.hand_back(id);
                Some(event)
            }
            _ => {
                *seen = Seen::Antimessage;
                None
            }
        }
    }

    /// Tells a sender that its message was dropped to make room for the event at `cause`.
    pub fn send_back(&mut self, id: MessageId, cause: &Position) {
        let theirs = id.with_peer(self.me);
        self.outgoing(id.peer).returns.push(theirs);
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

    #[inline]
    fn hold_gvt_at(&mut self, cause: &Position) {
        if *cause < self.earliest_cause {
            self.earliest_cause = *cause;
        }
    }

    /// Tells the sender that a message and its antimessage have met, so that it can free their id.
    fn hand_back(&mut self, id: MessageId) {
        *self.seen(id) = Seen::Nothing;
        let theirs = id.with_peer(self.me);
        self.outgoing(id.peer).freed_ids.push(theirs);
    }

    #[inline]
    fn sent(&mut self, id: SentKey) -> &mut Sent {
        &mut self.connections[usize::from(id.peer)].sent[id.key as usize]
    }

    #[inline]
    fn seen(&mut self, id: MessageId) -> &mut Seen {
        let (seen, key) = (&mut self.connections[usize::from(id.peer)].seen, id.key as usize);
        if key >= seen.len() {
            seen.resize(key + 1, Seen::Nothing);
        }
        &mut seen[key]
    }

    #[inline]
    fn outgoing(&mut self, worker: u16) -> &mut Batch {
        let connection = &mut self.connections[usize::from(worker)];
        if !mem::replace(&mut connection.is_waiting, true) {
            self.waiting.push(worker);
        }
        &mut connection.outgoing
    }
}
