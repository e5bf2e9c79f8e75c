//! What peers keep in shared memory, as Fujimoto's testbed does: enough to find GVT and deadlocks.

use std::collections::VecDeque;

use crate::order::{Position, Time};

pub(super) struct SharedTable {
    pub entries: Vec<PeerEntry>,
    /// Packets of any kind that their receivers have not accounted for, and those that bring GVT.
    pub in_flight: usize,
    pub announcements: usize,
    /// The latest that was announced.
    pub gvt: Position,
}

pub(super) struct PeerEntry {
    pub local_minimum: Position,
    /// It can do nothing until a packet comes.
    pub is_blocked: bool,
    /// That is because its next event is not safe, or a queue is full.
    pub is_unsafe: bool,
    pub wants_gvt: bool,
    /// What the blocking table has told it.
    pub safe: Time,
    /// For each piece of its mail that is on its way, the receiver and the earliest cause.
    pub mail: VecDeque<(usize, Position)>,
}

impl PeerEntry {
    /// Nothing that has yet to come of this worker's doings has an earlier cause.
    pub fn minimum_in_transit(&self) -> Position {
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
            is_unsafe: false,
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

    pub fn least(&self) -> Position {
        self.entries.iter().map(PeerEntry::minimum_in_transit).min().unwrap_or(Position::NEVER)
    }

    pub fn is_deadlocked(&self) -> bool {
        self.in_flight == 0 && self.entries.iter().all(|entry| entry.is_blocked)
    }

    /// Notes that the oldest mail on a link has arrived.
    pub fn arrived(&mut self, from: usize, to: usize) {
        let mail = &mut self.entries[from].mail;
        mail.remove(
            mail.iter().position(|mail| mail.0 == to).expect("mail is noted when it is sent"),
        );
    }
}
