//! One end of a link between a processor and its parent or child: its two buffers.
//!
//! Letters stay in the output buffer until global time passes their causes, because a link can take
//! back what it has carried, in two ways that both ends apply alike:
//!
//! - DATA that goes down voids the letters that came up with causes at its effect or later.
//! - NULL DATA also voids the letters that went down with causes at its time or later.
//!
//! A void letter that is still wanted is sent again.

use crate::order::Position;
use crate::partition::Handle;
use crate::timewarp::{RoutedId, RoutedMessage};

/// A message between processors.
pub(super) enum Packet {
    Data(Vec<RoutedMessage>),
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
    pub fn of(messages: &[RoutedMessage]) -> Self {
        let earliest = |position: fn(&RoutedMessage) -> Position| {
            messages.iter().map(position).min().unwrap_or(Position::NEVER)
        };
        Self { cause: earliest(|message| message.cause), effect: earliest(RoutedMessage::effect) }
    }
}

/// A letter that came in on this link.
pub(super) struct Arrived {
    pub cause: Position,
    pub effect: Position,
    pub id: RoutedId,
    /// `None` if it was passed on to another link.
    pub accepted: Option<Handle>,
}

pub(super) struct TreeLink {
    pub peer: usize,
    pub is_to_parent: bool,
    pub unsent: Vec<RoutedMessage>,
    /// Each with whether it is in the DATA message that awaits its ACK.
    sent: Vec<(RoutedMessage, bool)>,
    pub arrived: Vec<Arrived>,
    /// It goes ahead of all letters.
    null: Option<Null>,
    pub unacknowledged: Option<Span>,
    pub owes_ack: bool,
    /// The latest TIME from a child, and the latest to the peer.
    pub child_time: Position,
    pub told: Position,
}

impl TreeLink {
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
    pub fn minimum_in_transit(&self) -> Position {
        let unsent = self.unsent.iter().map(|message| message.cause);
        let others = self
            .null
            .map(|null| null.from)
            .into_iter()
            .chain(self.unacknowledged.map(|span| span.cause));
        unsent.chain(others).min().unwrap_or(Position::NEVER)
    }

    pub fn messages(&self) -> usize {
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
            let messages: Vec<_> =
                self.unsent.extract_if(.., |message| message.cause < limit).collect();
            let span = Some(&messages)
                .filter(|messages| !messages.is_empty())
                .map(|messages| Span::of(messages))?;
            self.sent.extend(messages.iter().map(|message| (message.clone(), true)));
            (Packet::Data(messages), span)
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
            self.sent
                .extract_if(.., |(message, _)| message.cause >= from)
                .map(|(message, _)| message),
        );
    }

    /// The same for the unacknowledged letters alone.
    pub fn void_crossed(&mut self, from: Position) {
        let crossed =
            self.sent.extract_if(.., |(message, is_latest)| *is_latest && message.cause >= from);
        self.unsent.extend(crossed.map(|(message, _)| message));
    }

    /// Takes back a letter. If it has gone, that takes NULL DATA.
    pub fn recall(&mut self, id: RoutedId, distance: usize) {
        if let Some((message, _)) = self.sent.iter().rfind(|(message, _)| message.id == id) {
            assert!(!self.is_to_parent, "a letter goes up only when nothing below can undo it");
            let from = self.null.map_or(message.cause, |null| null.from.min(message.cause));
            self.null = Some(Null { from, distance });
            self.void_sent(from);
        }
        let place = self.unsent.iter().rposition(|message| message.id == id);
        self.unsent.swap_remove(place.expect("a letter stays until its cause commits"));
    }

    /// Drops what can never be taken back.
    pub fn forget_before(&mut self, global: Position) {
        self.sent.retain(|(message, _)| message.cause >= global);
        self.arrived.retain(|arrived| arrived.cause >= global);
    }
}
