//! One kernel's end of its connections to all others.
//!
//! A receiver remembers each message until GVT has passed its cause, since an antimessage holds GVT
//! at that cause. A sender remembers nothing but the link in its record, unless it
//! [keeps track](Outboxes::keeps_track). So committing a send usually costs nothing at either end.

use std::mem;
use std::ops::Range;

use foldhash::HashSet;

use super::batch::Batch;
use super::id::MessageId;
use super::ledger::Ledger;
use crate::order::{Position, Time};
use crate::partition::Handle;
use crate::store::{Pool, Slot, prefetch_for_writing};

/// What a receiver knows about a message.
struct Received {
    /// The time of the event that sent it.
    sent_at: Time,
    event: Handle,
}

/// What a sender that keeps track knows about a message, until it is cancelled or commits.
struct Sent {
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
    sent: Ledger<Option<Sent>>,
    received: Ledger<Received>,
    /// The serial numbers of the antimessages that have overtaken their messages.
    early: HashSet<u64>,
}

/// What a worker has exchanged with the others during a segment.
#[derive(Clone, Copy, Default)]
pub(crate) struct MailCounts {
    /// The messages and the antimessages that it has sent. The first numbers the next message too.
    sent: u64,
    cancelled: u64,
    /// Those of both kinds that it has received.
    received: u64,
}

impl MailCounts {
    /// The messages that it has sent and not cancelled.
    pub fn standing(self) -> u64 {
        self.sent - self.cancelled
    }

    pub fn total(self) -> u64 {
        self.sent + self.cancelled + self.received
    }
}

/// A worker's outgoing mail. It also has the tables of the messages that the worker has sent and
/// received, since matching an antimessage makes mail too.
pub(crate) struct Outboxes {
    me: u16,
    pub counts: MailCounts,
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
    /// Whether messages may be returned or compared, and so must be [committed](Self::commit).
    pub keeps_track: bool,
}

impl Outboxes {
    pub fn new(me: u32, workers: usize) -> Self {
        Self::with(me as u16, (0..workers).map(|_| Connection::default()).collect())
    }

    /// As new, once it has [forgotten its messages](Self::forget_messages), but with its buffers.
    pub fn renewed(self) -> Self {
        Self::with(self.me, self.connections)
    }

    /// Empties the tables of messages, all of which have committed or been annihilated.
    pub fn forget_messages(&mut self) {
        for Connection { sent, received, early, .. } in &mut self.connections {
            sent.clear();
            received.clear();
            early.clear();
        }
    }

    fn with(me: u16, connections: Vec<Connection>) -> Self {
        Self {
            me,
            counts: MailCounts::default(),
            sharers: 0..connections.len() as u16,
            connections,
            waiting: Vec::new(),
            earliest_cause: Position::NEVER,
            balance: 0,
            notes_causes: false,
            keeps_track: false,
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
    ) -> MessageId {
        let id = MessageId { peer: worker as u16, serial: self.counts.sent };
        self.counts.sent += 1;
        if self.keeps_track {
            self.connections[worker as usize].sent.add(
                id.serial,
                Some(Sent { cause, copy }),
                Option::is_some,
            );
        }
        self.balance += i64::from(self.sharers.contains(&id.peer));
        let (theirs, noted) = (id.with_peer(self.me), self.notes_causes.then_some(*at));
        let batch = self.outgoing(id.peer);
        batch.causes.extend(noted);
        batch.messages.pack(pool, slot);
        batch.message_ids.push(theirs);
        prefetch_for_writing(batch.message_ids.as_ptr_range().end.wrapping_add(3));
        self.hold_gvt_at(at);
        id
    }

    /// The home of a message's receiver, if the message is still in its outbox.
    pub fn home_of_unflushed(&self, id: MessageId) -> Option<u32> {
        let batch = &self.connections[usize::from(id.peer)].outgoing;
        let place = batch.message_ids.iter().rposition(|other| other.serial == id.serial)?;
        Some(batch.messages.headers()[place].home)
    }

    /// The clone of a sent message, if one was kept.
    pub fn copy_of(&mut self, id: MessageId) -> Option<Slot> {
        self.sent(id)?.as_ref()?.copy
    }

    /// The event that sent a returned message, unless the message has been cancelled.
    pub fn cause_of(&mut self, id: MessageId) -> Option<Slot> {
        Some(self.sent(id)?.as_ref()?.cause)
    }

    /// Forgets a message whose cause has committed.
    #[inline]
    pub fn commit(&mut self, id: MessageId, pool: &mut Pool) {
        let sent = self.sent(id).and_then(Option::take);
        sent.and_then(|sent| sent.copy).into_iter().for_each(|copy| pool.discard(copy));
    }

    /// Sends the antimessage of a message whose `cause` has been undone.
    pub fn cancel(&mut self, id: MessageId, cause: &Position, pool: &mut Pool) {
        self.commit(id, pool);
        self.counts.cancelled += 1;
        let theirs = id.with_peer(self.me);
        self.outgoing(id.peer).antimessages.push(theirs);
        self.hold_gvt_at(cause);
    }

    /// Notes an arriving message that was sent at this time, and gives false if its antimessage is
    /// here already.
    #[inline]
    pub fn accept(&mut self, id: MessageId, (event, sent_at): (Handle, Time), gvt: Time) -> bool {
        self.balance -= i64::from(self.sharers.contains(&id.peer));
        self.counts.received += 1;
        let Connection { received, early, .. } = &mut self.connections[usize::from(id.peer)];
        if !early.is_empty() && early.remove(&{ id.serial }) {
            return false;
        }
        received.add(id.serial, Received { sent_at, event }, |other| other.sent_at >= gvt);
        true
    }

    /// Notes an arriving antimessage, and gives the event to annihilate if its message is here.
    pub fn accept_antimessage(&mut self, id: MessageId) -> Option<Handle> {
        self.counts.received += 1;
        let Connection { received, early, .. } = &mut self.connections[usize::from(id.peer)];
        let event = received.get(id.serial).map(|received| received.event);
        if event.is_none() {
            early.insert(id.serial);
        }
        event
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

    #[inline]
    fn sent(&mut self, id: MessageId) -> Option<&mut Option<Sent>> {
        self.connections[usize::from(id.peer)].sent.get(id.serial)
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
