//! Mail as single messages, for a protocol that routes them itself and has no antimessages.
//!
//! Such a message may be delivered and dropped several times. So under a memory limit its room
//! stays with its sender until it is recalled, and a receiver gives up room only for one that it
//! has kept.

use super::id::MessageId;
use super::outboxes::Outboxes;
use crate::order::Position;
use crate::store::{Delivery, Message, Pool};

/// Tells a routed message from all others whose causes have not committed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct RoutedId {
    from: u32,
    pub to: u32,
    id: MessageId,
}

/// A message for another worker.
#[derive(Clone)]
pub(crate) struct RoutedMessage {
    pub id: RoutedId,
    /// The position of the event that sent it.
    pub cause: Position,
    pub(in crate::timewarp) message: Message,
}

impl RoutedMessage {
    /// The earliest position at which it can change anything.
    pub fn effect(&self) -> Position {
        earliest_effect(&self.message)
    }
}

/// The earliest position at which a message can change anything. That is its own, except that a
/// simultaneous set runs in its first member's place.
pub(crate) fn earliest_effect(message: &Message) -> Position {
    let joins_set = message.payload.handler().delivery == Delivery::Simultaneous;
    if joins_set { Position::first_at(message.at.time, message.at.depth()) } else { message.at }
}

impl Outboxes {
    /// Empties the outboxes of the worker `from`. Gives the messages, and in place of antimessages
    /// the ids of the messages that are recalled.
    pub fn take_routed(
        &mut self,
        from: u32,
        pool: &mut Pool,
        simulation: u32,
    ) -> (Vec<RoutedMessage>, Vec<RoutedId>) {
        let (mut messages, mut recalled) = (Vec::new(), Vec::new());
        self.flush(|to, batch| {
            let routed_id = |id| RoutedId { from, to: to as u32, id };
            let labels = batch.message_ids.drain(..).zip(batch.causes.drain(..));
            let routed =
                |((id, cause), message)| RoutedMessage { id: routed_id(id), cause, message };
            messages.extend(labels.zip(batch.messages.take_all(pool, simulation)).map(routed));
            recalled.extend(batch.antimessages.drain(..).map(routed_id));
        });
        self.adjust_balance(-(recalled.len() as i64));
        (messages, recalled)
    }
}
