//! What one worker sends to another in one go.

use super::id::MessageId;
use crate::order::Position;
use crate::store::MessageBuffer;

/// Mail for one worker, from one or several others.
#[derive(Default)]
pub(crate) struct Batch {
    pub messages: MessageBuffer,
    /// One for each message, in the same order.
    pub message_ids: Vec<MessageId>,
    /// The positions of the events that sent them, if the protocol routes single messages.
    pub(super) causes: Vec<Position>,
    pub antimessages: Vec<MessageId>,
    /// Messages that their receivers have dropped for want of room, for the sender to undo.
    pub returns: Vec<MessageId>,
    /// The positions of events at GVT that have no room.
    pub cancelback_requests: Vec<Position>,
}

impl Batch {
    pub fn is_empty(&self) -> bool {
        [&self.message_ids, &self.antimessages, &self.returns].iter().all(|list| list.is_empty())
            && self.cancelback_requests.is_empty()
    }

    /// Moves one piece of mail to a batch of its own.
    pub fn pop(&mut self) -> Option<Self> {
        debug_assert!(self.causes.is_empty(), "routed messages leave their batch at once");
        let mut one = Self::default();
        if let Some(message) = self.messages.pop() {
            one.messages = message;
            one.message_ids.extend(self.message_ids.pop());
        } else if let Some(id) = self.antimessages.pop() {
            one.antimessages.push(id);
        } else if let Some(id) = self.returns.pop() {
            one.returns.push(id);
        } else {
            one.cancelback_requests.push(self.cancelback_requests.pop()?);
        }
        Some(one)
    }

    /// Moves everything from `other` here. Both keep a buffer, so a steady flow allocates nothing.
    pub fn append(&mut self, other: &mut Self) {
        debug_assert!(other.causes.is_empty(), "routed messages leave their batch at once");
        if self.is_empty() {
            return std::mem::swap(self, other);
        }
        self.messages.append(&mut other.messages);
        self.message_ids.append(&mut other.message_ids);
        self.antimessages.append(&mut other.antimessages);
        self.returns.append(&mut other.returns);
        self.cancelback_requests.append(&mut other.cancelback_requests);
    }
}
