//! Messages that cannot go to another rank, because writing them as bytes fails or would change
//! them.
//!
//! A speculative event may have sent such a message, and then it must not fail the run. So the
//! message is *withheld*: it stays on its sender's rank, and holds GVT back as a pending event
//! would. If its antimessage follows, it is forgotten. If GVT reaches it, or it is still there once
//! the ranks have quiesced, its sender has committed and the run fails.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::order::Position;
use crate::persist::CodecError;
use crate::store::Message;
use crate::sync::lock;
use crate::timewarp::{MessageId, earliest_effect};

struct WithheldMessage {
    /// The receiving worker, and the message id by which that would have known it.
    id: (usize, MessageId),
    /// The earliest position at which the message would have changed anything.
    at: Position,
    error: CodecError,
}

/// The withheld messages of one rank.
#[derive(Default)]
pub(super) struct Withheld {
    entries: Mutex<Vec<WithheldMessage>>,
    /// Whether any message has been withheld. Most models never have one, and so never take the
    /// lock.
    is_used: AtomicBool,
}

impl Withheld {
    pub fn add(&self, id: (usize, MessageId), message: &Message, error: CodecError) {
        let at = earliest_effect(message);
        lock(&self.entries).push(WithheldMessage { id, at, error: describe(message, &error) });
        self.is_used.store(true, SeqCst);
    }

    /// Forgets the withheld messages for `worker` that these antimessages annihilate.
    pub fn cancel(&self, worker: usize, antimessages: &[MessageId]) {
        if self.is_used.load(SeqCst) {
            lock(&self.entries)
                .retain(|entry| entry.id.0 != worker || !antimessages.contains(&entry.id.1));
        }
    }

    /// The earliest position of a withheld message. GVT must not pass it.
    pub fn earliest(&self) -> Position {
        let least = || lock(&self.entries).iter().map(|entry| entry.at).min();
        self.is_used.load(SeqCst).then(least).flatten().unwrap_or(Position::NEVER)
    }

    /// Why the earliest withheld message could not be sent.
    pub fn error(&self) -> Option<CodecError> {
        lock(&self.entries).iter().min_by_key(|entry| entry.at).map(|entry| entry.error.clone())
    }
}

/// The error that the user sees for a message that cannot be sent.
pub(super) fn describe(message: &Message, error: &str) -> CodecError {
    let (handler, time) = (message.payload.handler().name, message.at.time.get());
    format!("the message `{handler}` for time {time} cannot go to another rank: {error}")
}
