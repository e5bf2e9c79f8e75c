//! The table that peers keep in shared memory to find GVT and deadlocks, as in Fujimoto's testbed.

use std::collections::VecDeque;

use crate::order::{Position, Time};

/// The state of all peers as each last reported it. One lock guards all of it.
pub(super) struct SharedTable {
    pub entries: Vec<PeerEntry>,
    /// How many packets have been sent that their receivers have not yet reported here.
    pub in_flight: usize,
    /// How many of those bring GVT. No new GVT is announced until this is 0.
    pub announcements: usize,
    /// The latest GVT that was announced.
    pub gvt: Position,
}

/// One peer's row of the table.
pub(super) struct PeerEntry {
    pub local_minimum: Position,
    /// It can do nothing until a packet comes.
    pub is_blocked: bool,
    /// It is blocked because its next event is not safe, or a queue is full.
    pub awaits_safety: bool,
    pub wants_gvt: bool,
    /// The latest safe time that it was sent under the blocking-table discipline.
    pub safe: Time,
    /// For each of its batches in transit, oldest first, the receiver and the minimum in transit.
    pub mail: VecDeque<(usize, Position)>,
}

impl PeerEntry {
    /// The least of this peer's local minimum and its minima in transit. GVT must not pass it.
    pub fn minimum(&self) -> Position {
        self.mail
            .iter()
            .map(|&(_, minimum_in_transit)| minimum_in_transit)
            .fold(self.local_minimum, Position::min)
    }
}

impl SharedTable {
    pub fn new(local_minima: impl Iterator<Item = Position>) -> Self {
        let entry = |local_minimum| PeerEntry {
            local_minimum,
            is_blocked: false,
            awaits_safety: false,
            wants_gvt: false,
            safe: Time::ZERO,
            mail: VecDeque::new(),
        };
        Self {
            entries: local_minima.map(entry).collect(),
            in_flight: 0,
            announcements: 0,
            gvt: Position::START,
        }
    }

    /// GVT as the table shows it now.
    pub fn least(&self) -> Position {
        self.entries.iter().map(PeerEntry::minimum).min().unwrap_or(Position::NEVER)
    }

    pub fn is_deadlocked(&self) -> bool {
        self.in_flight == 0 && self.entries.iter().all(|entry| entry.is_blocked)
    }

    /// Notes that the oldest batch in transit from one peer to another has arrived.
    pub fn arrived(&mut self, from: usize, to: usize) {
        let mail = &mut self.entries[from].mail;
        mail.remove(
            mail.iter().position(|mail| mail.0 == to).expect("mail is noted when it is sent"),
        );
    }
}
