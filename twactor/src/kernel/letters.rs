//! A kernel's mail as single letters, for a protocol that has no antimessages.
//!
//! A letter may be delivered and dropped several times. So under a limit its room stays with its
//! sender until it is recalled, and a receiver gives up room only for one that it has kept.

use super::events::Handle;
use super::mail::Ticket;
use super::time_warp::Kernel;
use crate::model::{Delivery, Message, Position};

/// Tells a letter from all others that have not committed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct LetterId {
    from: u32,
    pub to: u32,
    ticket: Ticket,
}

/// A message for another worker.
#[derive(Clone)]
pub(crate) struct Letter {
    pub id: LetterId,
    /// The position of the event that sent it.
    pub cause: Position,
    message: Message,
}

impl Letter {
    /// The earliest position at which it can change anything. A set runs in its first member's place.
    pub fn effect(&self) -> Position {
        let at = self.message.at;
        let joins_set = self.message.payload.handler().delivery == Delivery::Simultaneous;
        if joins_set { Position::first_at(at.time, at.depth()) } else { at }
    }
}

/// A letter that a kernel has taken in.
#[derive(Clone, Copy)]
pub(crate) struct Receipt(Handle);

impl Kernel<'_> {
    /// Must be called before the first step, if [`Self::take_letters`] will be.
    pub fn use_letters(&mut self) {
        self.post.notes_causes = true;
    }

    /// Takes the letters that have been written, and the ids of those whose causes were undone.
    pub fn take_letters(&mut self) -> (Vec<Letter>, Vec<LetterId>) {
        let (mut letters, mut recalled) = (Vec::new(), Vec::new());
        let (from, simulation, pool) =
            (self.worker, self.frame.me.simulation, &mut self.partition.events.pool);
        self.post.flush(|to, batch| {
            let id = |ticket| LetterId { from, to: to as u32, ticket };
            let marks = batch.tickets.drain(..).zip(batch.causes.drain(..));
            let letter = |((ticket, cause), message)| Letter { id: id(ticket), cause, message };
            letters.extend(marks.zip(batch.messages.take_all(pool, simulation)).map(letter));
            recalled.extend(batch.antimessages.drain(..).map(id));
        });
        recalled.iter().for_each(|id| self.post.recycle(id.ticket.with_peer(id.to)));
        self.post.adjust_balance(-(recalled.len() as i64));
        (letters, recalled)
    }

    /// Takes in a letter. All that lies at its effect or later must have been undone.
    pub fn accept_letter(&mut self, letter: Letter) -> Receipt {
        let slot = self.partition.events.pool.put(letter.message);
        self.partition.admit(slot, self.directory);
        self.post.adjust_balance(-1);
        Receipt(self.partition.events.handle(slot))
    }

    /// Drops a letter whose cause has not committed.
    pub fn drop_letter(&mut self, Receipt(event): Receipt) {
        self.post.adjust_balance(1);
        self.doomed.push(event);
        self.annihilate_doomed();
    }
}
