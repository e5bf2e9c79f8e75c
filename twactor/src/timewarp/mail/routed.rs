//! A kernel's mail as single letters, for a protocol that has no antimessages.
//!
//! A letter may be delivered and dropped several times. So under a limit its room stays with its
//! sender until it is recalled, and a receiver gives up room only for one that it has kept.

use super::outboxes::MessageId;
use crate::order::Position;
use crate::partition::Handle;
use crate::store::{Delivery, Message};
use crate::timewarp::kernel::Kernel;

/// Tells a letter from all others that have not committed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct RoutedId {
    from: u32,
    pub to: u32,
    message_id: MessageId,
}

/// A message for another worker.
#[derive(Clone)]
pub(crate) struct RoutedMessage {
    pub id: RoutedId,
    /// The position of the event that sent it.
    pub cause: Position,
    message: Message,
}

impl RoutedMessage {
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
    /// Must be called before the first step, if [`Self::take_routed`] will be.
    pub fn use_routing(&mut self) {
        self.outboxes.notes_causes = true;
    }

    /// Takes the letters that have been written, and the ids of those whose causes were undone.
    pub fn take_routed(&mut self) -> (Vec<RoutedMessage>, Vec<RoutedId>) {
        let (mut messages, mut recalled) = (Vec::new(), Vec::new());
        let (from, simulation, pool) =
            (self.worker, self.frame.me.simulation, &mut self.partition.events.pool);
        self.outboxes.flush(|to, batch| {
            let id = |message_id| RoutedId { from, to: to as u32, message_id };
            let flags = batch.message_ids.drain(..).zip(batch.causes.drain(..));
            let message = |((message_id, cause), message)| RoutedMessage {
                id: id(message_id),
                cause,
                message,
            };
            messages.extend(flags.zip(batch.messages.take_all(pool, simulation)).map(message));
            recalled.extend(batch.antimessages.drain(..).map(id));
        });
        recalled.iter().for_each(|id| self.outboxes.recycle(id.message_id.with_peer(id.to)));
        self.outboxes.adjust_balance(-(recalled.len() as i64));
        (messages, recalled)
    }

    /// Takes in a letter. All that lies at its effect or later must have been undone.
    pub fn accept_routed(&mut self, message: RoutedMessage) -> Receipt {
        let slot = self.partition.events.pool.put(message.message);
        self.partition.admit(slot, self.directory);
        self.outboxes.adjust_balance(-1);
        Receipt(self.partition.events.handle(slot))
    }

    /// Drops a letter whose cause has not committed.
    pub fn drop_routed(&mut self, Receipt(event): Receipt) {
        self.outboxes.adjust_balance(1);
        self.to_annihilate.push(event);
        self.annihilate();
    }
}
