//! Messages that cannot go to another rank, because they cannot be written as bytes or would change.
//!
//! Speculation may have made such a message, and then it must not fail the run. So it stays behind, and
//! holds GVT back as a pending event would. If its antimessage follows, it is forgotten. If GVT reaches
//! it, or it is still there at rest, its sender has committed and the run fails.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use super::desk::lock;
use crate::kernel::Ticket;
use crate::model::persist::Trouble;
use crate::model::{Delivery, Message, Position};

struct Entry {
    /// The receiving worker, and the ticket as it would have known it.
    id: (usize, Ticket),
    /// The earliest position at which the message would have changed anything.
    at: Position,
    trouble: Trouble,
}

#[derive(Default)]
pub(super) struct Withheld {
    entries: Mutex<Vec<Entry>>,
    /// Spares a sound model the lock.
    is_used: AtomicBool,
}

impl Withheld {
    pub fn add(&self, id: (usize, Ticket), message: &Message, trouble: Trouble) {
        // A simultaneous set runs in its first member's place.
        let at = match message.payload.handler().delivery {
            Delivery::Simultaneous => Position::first_at(message.at.time, message.at.depth()),
            _ => message.at,
        };
        lock(&self.entries).push(Entry { id, at, trouble: describe(message, &trouble) });
        self.is_used.store(true, SeqCst);
    }

    pub fn cancel(&self, worker: usize, antimessages: &[Ticket]) {
        if self.is_used.load(SeqCst) {
            lock(&self.entries)
                .retain(|entry| entry.id.0 != worker || !antimessages.contains(&entry.id.1));
        }
    }

    /// GVT must not pass this.
    pub fn bound(&self) -> Position {
        let least = || lock(&self.entries).iter().map(|entry| entry.at).min();
        self.is_used.load(SeqCst).then(least).flatten().unwrap_or(Position::NEVER)
    }

    /// What is wrong with the earliest.
    pub fn trouble(&self) -> Option<Trouble> {
        lock(&self.entries).iter().min_by_key(|entry| entry.at).map(|entry| entry.trouble.clone())
    }
}

pub(super) fn describe(message: &Message, trouble: &str) -> Trouble {
    let (handler, time) = (message.payload.handler().name, message.at.time.get());
    format!("the message `{handler}` for time {time} cannot go to another rank: {trouble}")
}
