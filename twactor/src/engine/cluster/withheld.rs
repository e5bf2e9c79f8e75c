//! Messages that cannot go to another rank, because they cannot be written as bytes or would change.
//!
//! Speculation may have made such a message, and then it must not fail the run. So it stays behind, and
//! holds GVT back as a pending event would. If its antimessage follows, it is forgotten. If GVT reaches
//! it, or it is still there at rest, its sender has committed and the run fails.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::order::Position;
use crate::persist::CodecError;
use crate::store::Message;
use crate::sync::lock;
use crate::timewarp::{MessageId, earliest_effect};

struct WithheldMessage {
    /// The receiving worker, and the ticket as it would have known it.
    id: (usize, MessageId),
    /// The earliest position at which the message would have changed anything.
    at: Position,
    error: CodecError,
}

#[derive(Default)]
pub(super) struct Withheld {
    entries: Mutex<Vec<WithheldMessage>>,
    /// Spares a sound model the lock.
    is_used: AtomicBool,
}

impl Withheld {
    pub fn add(&self, id: (usize, MessageId), message: &Message, error: CodecError) {
        let at = earliest_effect(message);
        lock(&self.entries).push(WithheldMessage { id, at, error: describe(message, &error) });
        self.is_used.store(true, SeqCst);
    }

    pub fn cancel(&self, worker: usize, antimessages: &[MessageId]) {
        if self.is_used.load(SeqCst) {
            lock(&self.entries)
                .retain(|entry| entry.id.0 != worker || !antimessages.contains(&entry.id.1));
        }
    }

    /// GVT must not pass this.
    pub fn local_minimum(&self) -> Position {
        let least = || lock(&self.entries).iter().map(|entry| entry.at).min();
        self.is_used.load(SeqCst).then(least).flatten().unwrap_or(Position::NEVER)
    }

    /// What is wrong with the earliest.
    pub fn error(&self) -> Option<CodecError> {
        lock(&self.entries).iter().min_by_key(|entry| entry.at).map(|entry| entry.error.clone())
    }
}

pub(super) fn describe(message: &Message, error: &str) -> CodecError {
    let (handler, time) = (message.payload.handler().name, message.at.time.get());
    format!("the message `{handler}` for time {time} cannot go to another rank: {error}")
}
