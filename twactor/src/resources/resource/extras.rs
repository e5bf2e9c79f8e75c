//! The state of a resource that has an option, or has met more than plain requests.

use rpds::{RedBlackTreeMapSync, VectorSync};
use serde::{Deserialize, Serialize};

use super::Status;
use super::duty::Duty;
use super::joint::{Joint, Offer, Parts};
use super::messages::Manner;
use super::monitor::Monitor;
use super::tickets::{Rank, Ticket};
use crate::resources::details::Details;
use crate::{EventId, Reply};

/// A plain resource has none of this, and so pays nothing for it.
///
/// It lies in an `Arc`, and is cloned at its first change after a save. Its collections are
/// persistent ones, whose clones share all that has not changed, since a tracked collection cannot
/// note its changes from in there.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Extras {
    pub is_fair: bool,
    pub preempts_off_duty: bool,
    pub queue_limit: Option<usize>,
    pub turned_away: u64,
    pub duty: Duty,
    /// The call of `change_shift` that is on its way.
    pub alarm: Option<EventId>,
    pub details: Details,
    pub monitor: Monitor,
    pub joint: Joint,
    pub instant: Instant,
}

/// What has come in at the present time and is not decided yet. It is empty whenever time moves on.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Instant {
    /// A call of `settle` is on its way.
    pub is_due: bool,
    /// The requests that a fair resource keeps for that call.
    pub arrivals: RedBlackTreeMapSync<Reply, Arrival>,
    /// The offers that wait for that call, or for a verdict.
    pub offers: VectorSync<Offer>,
    /// The requests that have just joined the queue, and may not simply stay there.
    pub newcomers: RedBlackTreeMapSync<Rank, (Ticket, Manner)>,
    pub questions: VectorSync<Question>,
}

/// A request on its way into the queue.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Arrival {
    pub ticket: Ticket,
    pub manner: Manner,
    pub kind: Kind,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Kind {
    New,
    /// It was pre-empted, and its ticket has its old place.
    Returning,
    /// It is for several resources. Its ticket has the token that all of them know it by.
    Joint {
        reply: Reply,
        parts: Parts,
    },
}

/// An `ask` that is answered once everything before it is decided.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Question {
    Balk(Reply),
    Status(Reply<Status>),
}
