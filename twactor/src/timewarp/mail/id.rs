//! What matches a message with its antimessage.
//!
//! A position cannot do that: an event that runs again may send a twin of a cancelled message that
//! is still on its way. So each message gets an id that never rolls back.

use serde::{Deserialize, Serialize};

/// Names one message from one worker to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[repr(C, packed(2))] // The history holds a link of this size for every send, local ones too.
pub(crate) struct MessageId {
    /// The worker at the other end.
    pub(super) peer: u16,
    /// The sender's count of messages.
    pub(super) serial: u64,
}

impl MessageId {
    /// The same id as the other end knows it, if this end is `peer`.
    pub(super) fn with_peer(self, peer: u16) -> Self {
        Self { peer, ..self }
    }
}
