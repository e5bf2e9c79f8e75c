//! One end of a link between a processor and its parent or child.
//!
//! Each end has an output buffer and an input buffer of routed messages. A message stays in them
//! until global time passes its cause, because a link can take back what it has carried. There are
//! two rules for that, which both ends apply alike:
//!
//! - DATA that goes down voids the messages that came up with causes at its effect or later.
//! - NULL DATA also voids the messages that went down with causes at its position or later.
//!
//! The receiver drops a void message. The sender sends it again, unless its cause is undone.

use crate::order::Position;
use crate::partition::Handle;
use crate::timewarp::{RoutedId, RoutedMessage};

/// What a link carries: the paper's DATA, NULL DATA, ACK and TIME messages.
pub(super) enum Packet {
    Data(Vec<RoutedMessage>),
    Null(Null),
    /// Acknowledges DATA or NULL DATA. A child's ACK carries its subtree time, which takes account
    /// of what it acknowledges.
    Ack(Position),
    /// Subtree time on the way up, and global time on the way down.
    Time(Position),
}

/// NULL DATA, by which a parent takes back messages that it has sent down.
#[derive(Clone, Copy)]
pub(super) struct Null {
    /// Messages with causes at this position or later are void.
    pub from: Position,
    /// How many links the rollback has crossed, this one included.
    pub distance: usize,
}

/// The earliest cause and the earliest effect in one DATA packet.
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

/// The record of a routed message that came in on a link, kept in case it becomes void.
pub(super) struct Arrived {
    pub cause: Position,
    pub effect: Position,
    pub id: RoutedId,
    /// Its event in this processor's kernel, or `None` if it was passed on to another link.
    pub accepted: Option<Handle>,
}

/// One processor's end of a link.
pub(super) struct TreeLink {
    /// The processor at the other end.
    pub peer: usize,
    pub is_to_parent: bool,
    /// The output buffer's messages that have yet to go, or must go again.
    pub unsent: Vec<RoutedMessage>,
    /// Those that have gone, each with whether it is in the DATA packet that awaits its ACK.
    sent: Vec<(RoutedMessage, bool)>,
    /// The input buffer.
    pub arrived: Vec<Arrived>,
    /// NULL DATA that has yet to go. It goes ahead of all messages.
    null: Option<Null>,
    /// The DATA or NULL DATA that awaits its ACK. No other may go until then.
    pub unacknowledged: Option<Span>,
    pub owes_ack: bool,
    /// The latest subtree time from the peer, if that is a child.
    pub child_time: Position,
    /// The latest time that was sent to the peer.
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

    /// The number of messages in the output buffer.
    pub fn messages(&self) -> usize {
        self.unsent.len() + self.sent.len()
    }

    /// Takes the next DATA or NULL DATA packet, if the link is free and there is something to send.
    /// DATA takes the messages with causes before `limit`.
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

    /// Counts the messages with causes at `from` or later as not sent.
    pub fn void_sent(&mut self, from: Position) {
        self.unsent.extend(
            self.sent
                .extract_if(.., |(message, _)| message.cause >= from)
                .map(|(message, _)| message),
        );
    }

    /// As [`Self::void_sent`], but only for the messages in the unacknowledged packet.
    pub fn void_crossed(&mut self, from: Position) {
        let crossed =
            self.sent.extract_if(.., |(message, is_latest)| *is_latest && message.cause >= from);
        self.unsent.extend(crossed.map(|(message, _)| message));
    }

    /// Takes back a message whose cause was undone. If it has been sent, this prepares NULL DATA.
    pub fn recall(&mut self, id: RoutedId, distance: usize) {
        if let Some((message, _)) = self.sent.iter().rfind(|(message, _)| message.id == id) {
            assert!(!self.is_to_parent, "a message goes up only when nothing below can undo it");
            let from = self.null.map_or(message.cause, |null| null.from.min(message.cause));
            self.null = Some(Null { from, distance });
            self.void_sent(from);
        }
        let place = self.unsent.iter().rposition(|message| message.id == id);
        self.unsent.swap_remove(place.expect("a message stays until its cause commits"));
    }

    /// Drops the messages with causes before `global` time, which can never be taken back.
    pub fn forget_before(&mut self, global: Position) {
        self.sent.retain(|(message, _)| message.cause >= global);
        self.arrived.retain(|arrived| arrived.cause >= global);
    }
}
