//! What matches a message with its antimessage.
//!
//! A position cannot do that: an event that runs again may send a twin of a cancelled message that
//! is still on its way. So each message gets an id that never rolls back.

use std::num::NonZeroU64;

use serde::{Deserialize, Serialize};

/// Names one message from one worker to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct MessageId {
    /// The worker at the other end.
    pub(super) peer: u16,
    /// The message's key in the sender's slab. It indexes a table at the receiver too, so nothing
    /// is searched or hashed.
    pub(super) key: u32,
    /// The sender's count of messages, which tells this use of the key from all others.
    pub(super) serial: NonZeroU64,
}

/// A message as its sender knows it, while it stands.
#[derive(Clone, Copy)]
#[repr(Rust, packed(2))]
pub(crate) struct SentKey {
    pub(super) peer: u16,
    pub(super) key: u32,
}

impl MessageId {
    /// The same id as the other end knows it, if this end is `peer`.
    pub(super) fn with_peer(self, peer: u16) -> Self {
        Self { peer, ..self }
    }
}
