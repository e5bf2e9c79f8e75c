//! What a resource knows of a request while it waits, while it holds, and after a pre-emption.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use crate::collections::queue::Member;
use crate::{ObjectId, Reply};

/// A request's position in the queue. The least goes first.
pub(super) type Rank = (Reverse<i32>, u64);

/// A request.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Ticket {
    /// Names the request in later calls.
    pub token: Reply,
    pub priority: i32,
    /// How many servers it wants.
    pub units: u32,
    /// Its number of arrival, which orders it among those of its priority.
    pub place: u64,
    /// When it was made.
    pub since: f64,
    /// Its asker expects a `bool` that tells whether it was granted, in place of `()`.
    pub expects_bool: bool,
}

impl Ticket {
    /// A request for one server.
    #[inline(always)]
    pub fn new(token: Reply, priority: i32, place: u64, since: f64) -> Self {
        Self { token, priority, units: 1, place, since, expects_bool: false }
    }

    pub fn rank(&self) -> Rank {
        (Reverse(self.priority), self.place)
    }
}

impl Member for Ticket {
    type Key = Reply;

    fn key(&self) -> Reply {
        self.token
    }

    fn priority(&self) -> i32 {
        self.priority
    }
}

/// A request that has been granted.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Holder {
    pub ticket: Ticket,
    /// Its place among all grants.
    pub number: u64,
    pub granted_at: f64,
    /// The wait of the latest `Permit::hold`, which is answered at a pre-emption.
    pub watcher: Option<Reply>,
    /// Its permit is a `DetachedPermit`, so the token does not tell who has it.
    pub is_detached: bool,
}

impl Member for Holder {
    type Key = Reply;

    fn key(&self) -> Reply {
        self.ticket.token
    }

    fn priority(&self) -> i32 {
        self.ticket.priority
    }
}

/// A holder that has lost its servers, and has not dropped its permit yet.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Victim {
    pub holder: Holder,
    pub preemption: Preemption,
    /// When it first began a `hold` from the time of the pre-emption on, which told it at once.
    pub told_at: Option<f64>,
}

/// How a holder lost its server, from [`Permit::preemption`](super::Permit::preemption).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Preemption {
    /// When the server was taken.
    pub time: f64,
    /// The process or object that took it, as [`Addr::id`](crate::Addr::id) gives it. It is `None`
    /// if the server went [off duty](super::Resource::preempting_off_duty).
    pub by: Option<ObjectId>,
    /// The priority of the request that took it, if one did.
    pub priority: Option<i32>,
}
