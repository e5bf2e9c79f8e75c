//! One end of a link between a processor and its parent or child: its two buffers.
//!
//! Letters stay in the output buffer until global time passes their causes, because a link can take
//! back what it has carried, in two ways that both ends apply alike:
//!
//! - DATA that goes down voids the letters that came up with causes at its effect or later.
//! - NULL DATA also voids the letters that went down with causes at its time or later.
//!
//! A void letter that is still wanted is sent again.

use crate::kernel::{Letter, LetterId, Receipt};
use crate::model::Position;

/// A message between processors.
pub(super) enum Packet {
    Data(Vec<Letter>),
    Null(Null),
    /// From a child it brings a subtree time that takes account of what it acknowledges.
    Ack(Position),
    /// Subtree time on the way up, and global time on the way down.
    Time(Position),
}

#[derive(Clone, Copy)]
pub(super) struct Null {
    pub from: Position,
    /// The links that the rollback has crossed, this one included.
    pub distance: usize,
}

/// The earliest cause and the earliest effect in one DATA message.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub cause: Position,
    pub effect: Position,
}

impl Span {
    pub fn of(letters: &[Letter]) -> Self {
        let earliest = |position: fn(&Letter) -> Position| {
            letters.iter().map(position).min().unwrap_or(Position::NEVER)
        };
        Self { cause: earliest(|letter| letter.cause), effect: earliest(Letter::effect) }
    }
}

/// A letter that came in on this link.
pub(super) struct Arrived {
    pub cause: Position,
    pub effect: Position,
    pub id: LetterId,
    /// `None` if it was passed on to another link.
    pub receipt: Option<Receipt>,
}

pub(super) struct Link {
    pub peer: usize,
    pub is_to_parent: bool,
    pub unsent: Vec<Letter>,
    /// Each with whether it is in the DATA message that awaits its ACK.
    sent: Vec<(Letter, bool)>,
    pub arrived: Vec<Arrived>,
    /// It goes ahead of all letters.
    null: Option<Null>,
    pub unacknowledged: Option<Span>,
    pub owes_ack: bool,
    /// The latest TIME from a child, and the latest to the peer.
    pub child_time: Position,
    pub told: Position,
}

impl Link {
    pub fn new(peer: usize, is_to_parent: bool) -> Self {
        Self {
            peer,
            is_to_parent,
            unsent: Vec::new(),
            sent: Vec::new(),
            arrived: Vec::new(),
            null: None,
            unacknowledged: None,
            owes_ack: false,
            child_time: Position::START,
            told: Position::START,
        }
    }

    /// The earliest cause of what has yet to reach the peer.
    pub fn floor(&self) -> Position {
        let unsent = self.unsent.iter().map(|letter| letter.cause);
        let others = self
            .null
            .map(|null| null.from)
            .into_iter()
            .chain(self.unacknowledged.map(|span| span.cause));
        unsent.chain(others).min().unwrap_or(Position::NEVER)
    }

    pub fn letters(&self) -> usize {
        self.unsent.len() + self.sent.len()
    }

    /// The next DATA message, if the link is free. It takes the letters with causes before `limit`.
    pub fn next_data(&mut self, limit: Position) -> Option<(Packet, Span)> {
        if self.unacknowledged.is_some() {
            return None;
        }
        let (packet, span) = if let Some(null) = self.null.take() {
            (Packet::Null(null), Span { cause: null.from, effect: null.from })
        } else {
            let letters: Vec<_> =
                self.unsent.extract_if(.., |letter| letter.cause < limit).collect();
            let span = Some(&letters)
                .filter(|letters| !letters.is_empty())
                .map(|letters| Span::of(letters))?;
            self.sent.extend(letters.iter().map(|letter| (letter.clone(), true)));
            (Packet::Data(letters), span)
        };
        self.unacknowledged = Some(span);
        Some((packet, span))
    }

    pub fn acknowledged(&mut self) {
        self.unacknowledged = None;
        self.sent
            .iter_mut()
            .rev()
            .take_while(|(_, is_latest)| *is_latest)
            .for_each(|(_, is_latest)| *is_latest = false);
    }

    /// Counts the letters with causes at `from` or later as not sent.
    pub fn void_sent(&mut self, from: Position) {
        self.unsent.extend(
            self.sent.extract_if(.., |(letter, _)| letter.cause >= from).map(|(letter, _)| letter),
        );
    }

    /// The same for the unacknowledged letters alone.
    pub fn void_crossed(&mut self, from: Position) {
        let crossed =
            self.sent.extract_if(.., |(letter, is_latest)| *is_latest && letter.cause >= from);
        self.unsent.extend(crossed.map(|(letter, _)| letter));
    }

    /// Takes back a letter. If it has gone, that takes NULL DATA.
    pub fn recall(&mut self, id: LetterId, distance: usize) {
        if let Some((letter, _)) = self.sent.iter().rfind(|(letter, _)| letter.id == id) {
            assert!(!self.is_to_parent, "a letter goes up only when nothing below can undo it");
            let from = self.null.map_or(letter.cause, |null| null.from.min(letter.cause));
            self.null = Some(Null { from, distance });
            self.void_sent(from);
        }
        let place = self.unsent.iter().rposition(|letter| letter.id == id);
        self.unsent.swap_remove(place.expect("a letter stays until its cause commits"));
    }

    /// Drops what can never be taken back.
    pub fn forget_before(&mut self, global: Position) {
        self.sent.retain(|(letter, _)| letter.cause >= global);
        self.arrived.retain(|arrived| arrived.cause >= global);
    }
}
