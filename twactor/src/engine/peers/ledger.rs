//! What peers keep in shared memory, as Fujimoto's testbed does: enough to find GVT and deadlocks.

use std::collections::VecDeque;

use crate::model::{Position, Time};

pub(super) struct Ledger {
    pub seats: Vec<Seat>,
    /// Packets of any kind that their receivers have not accounted for, and those that bring GVT.
    pub in_flight: usize,
    pub announcements: usize,
    /// The latest that was announced.
    pub gvt: Position,
}

pub(super) struct Seat {
    pub bound: Position,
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

impl Seat {
    /// Nothing that has yet to come of this worker's doings has an earlier cause.
    pub fn floor(&self) -> Position {
        self.mail.iter().map(|&(_, floor)| floor).fold(self.bound, Position::min)
    }
}

impl Ledger {
    pub fn new(bounds: impl Iterator<Item = Position>) -> Self {
        let seat = |bound| Seat {
            bound,
            is_blocked: false,
            is_unsafe: false,
            wants_gvt: false,
            safe: Time::ZERO,
            mail: VecDeque::new(),
        };
        Self {
            seats: bounds.map(seat).collect(),
            in_flight: 0,
            announcements: 0,
            gvt: Position::START,
        }
    }

    pub fn least(&self) -> Position {
        self.seats.iter().map(Seat::floor).min().unwrap_or(Position::NEVER)
    }

    pub fn is_deadlocked(&self) -> bool {
        self.in_flight == 0 && self.seats.iter().all(|seat| seat.is_blocked)
    }

    /// Notes that the oldest mail on a link has arrived.
    pub fn arrived(&mut self, from: usize, to: usize) {
        let mail = &mut self.seats[from].mail;
        mail.remove(
            mail.iter().position(|mail| mail.0 == to).expect("mail is noted when it is sent"),
        );
    }
}
