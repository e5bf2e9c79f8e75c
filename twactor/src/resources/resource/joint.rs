//! Requests for several resources at once, as each of those resources sees them.
//!
//! Such a request stands at all its resources, beside their queues. They grant it together, by
//! calls that take no simulated time:
//!
//! 1. A resource at which it is the next that fits starts an [`Offer`], and grants nothing until
//!    the verdict.
//! 2. The offer visits the resources in the order of their ids, so that two offers cannot wait for
//!    each other's reservations. Each reserves its servers and passes it on. One that has started
//!    an offer for a more urgent request keeps it until that verdict.
//! 3. The last of them, or the first that cannot serve, sends the verdict to all. They grant the
//!    request, or free what they have reserved.
//!
//! Requests for the same servers form a *group*, of which only the first is ever tried. After a
//! failure the group is *armed* at the resource that blocked it, which tries again when it can. At
//! the others it is *parked*, and costs nothing. All resources get their verdicts in the same
//! order, so the last one leaves the group armed somewhere.

use std::cmp::Reverse;
use std::sync::Arc;

use rpds::RedBlackTreeMapSync as Map;
use serde::{Deserialize, Serialize};

use super::Resource;
use super::tickets::{Rank, Ticket};
use crate::{Addr, Reply};

/// How many of the first parked groups are armed again when their servers go to somebody else. They
/// then keep their turn if all that they want is released at one instant.
const REARMED: usize = 8;

const FIRST: Rank = (Reverse(i32::MAX), 0);

/// The resources of a request, in the order of their ids, each with the number of servers wanted.
pub type Parts = Arc<[(Addr<Resource>, u32)]>;

/// An attempt to grant the request with this token, on its way to `parts[next]`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Offer {
    pub(super) token: Reply,
    pub(super) parts: Parts,
    pub(super) next: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct JointRequest {
    pub ticket: Ticket,
    /// Takes this resource's answer.
    pub reply: Reply,
    pub parts: Parts,
    pub stage: Stage,
}

/// What this resource has said to an offer for a request, until the verdict. It takes no second
/// offer meanwhile, since the first one's verdict would free what that has reserved.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Stage {
    Waiting,
    Reserved,
    Blocked,
}

/// The joint requests that wait at one resource. All maps give their tokens.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Joint {
    requests: Map<Reply, JointRequest>,
    groups: Map<(Parts, Rank), Reply>,
    /// The first of each armed group, by the servers that it wants here.
    armed: Map<(u32, Rank), Reply>,
    /// The first of each other group.
    parked: Map<Rank, Reply>,
    /// How many servers offers have reserved.
    reserved: usize,
    /// The request whose offer this resource has started.
    awaited: Option<Reply>,
}

impl Joint {
    pub fn len(&self) -> usize {
        self.requests.size()
    }

    pub fn requests(&self) -> impl Iterator<Item = &JointRequest> {
        self.requests.values()
    }

    pub fn get(&self, token: Reply) -> Option<&JointRequest> {
        self.requests.get(&token)
    }

    pub fn reserved(&self) -> usize {
        self.reserved
    }

    /// Whether a verdict is to come, before which nothing else is decided.
    pub fn is_negotiating(&self) -> bool {
        self.awaited.is_some() || self.reserved > 0
    }

    /// Whether an offer for `ticket` must wait for the one that this resource has started, as the
    /// `free` servers are too few for both. All resources agree on which of two goes first.
    pub fn puts_off(&self, ticket: &Ticket, free: usize) -> bool {
        let urgency = |ticket: &Ticket| (ticket.priority, Reverse(ticket.token));
        self.awaited.and_then(|awaited| self.get(awaited)).is_some_and(|awaited| {
            let wanted =
                if awaited.stage == Stage::Reserved { 0 } else { awaited.ticket.units as usize };
            urgency(&awaited.ticket) > urgency(ticket)
                && self.reserved + wanted + ticket.units as usize > free
        })
    }

    /// The fewest servers that an armed group wants.
    pub fn least_wanted(&self) -> Option<u32> {
        self.armed.first().map(|(&(units, _), _)| units)
    }

    /// Starts an offer for the first armed request that wants at most `free` servers, unless a
    /// waiter of the rank `rival` is ahead of it.
    pub fn start_offer(&mut self, free: usize, rival: Option<Rank>) -> Option<Offer> {
        self.armed.first()?;
        let from = |units: u32| self.armed.range((units, FIRST)..).next();
        let (&(_, rank), &token) =
            std::iter::successors(from(0), |((units, _), _)| from(units.checked_add(1)?))
                .take_while(|((units, _), _)| *units as usize <= free)
                .min_by_key(|((_, rank), _)| rank)?;
        rival.is_none_or(|rival| rank < rival).then(|| {
            self.awaited = Some(token);
            Offer { token, parts: self.requests[&token].parts.clone(), next: 0 }
        })
    }

    pub fn insert(&mut self, ticket: Ticket, reply: Reply, parts: Parts) {
        let was_armed = self.unlist(&parts);
        self.groups.insert_mut((parts.clone(), ticket.rank()), ticket.token);
        let request = JointRequest { ticket, reply, parts: parts.clone(), stage: Stage::Waiting };
        self.requests.insert_mut(ticket.token, request);
        self.list(&parts, was_armed);
    }

    pub fn remove(&mut self, token: Reply) -> Option<JointRequest> {
        self.end_offer(token);
        let request = self.get(token)?.clone();
        let was_armed = self.unlist(&request.parts);
        self.groups.remove_mut(&(request.parts.clone(), request.ticket.rank()));
        self.requests.remove_mut(&token);
        self.list(&request.parts, was_armed);
        Some(request)
    }

    /// Reserves the servers for an offer if it `fits`, and otherwise notes that it is blocked.
    pub fn judge(&mut self, token: Reply, fits: bool) {
        let request = self.requests.get_mut(&token).expect("only a waiter is offered servers");
        request.stage = if fits { Stage::Reserved } else { Stage::Blocked };
        self.reserved += if fits { request.ticket.units as usize } else { 0 };
    }

    /// Frees what is reserved for a request, and stops waiting for its verdict.
    pub fn end_offer(&mut self, token: Reply) {
        self.awaited.take_if(|awaited| *awaited == token);
        if let Some(request) = self.requests.get_mut(&token)
            && std::mem::replace(&mut request.stage, Stage::Waiting) == Stage::Reserved
        {
            self.reserved -= request.ticket.units as usize;
        }
    }

    /// Arms the group of `parts` if it wants more than `free` servers here, and parks it otherwise.
    pub fn arm_above(&mut self, parts: &Parts, free: usize) {
        self.unlist(parts);
        let is_armed = self.first_of(parts).is_some_and(|first| first.units as usize > free);
        self.list(parts, is_armed);
    }

    /// After a grant, arms the first parked groups for which only `free` servers are too few.
    pub fn rearm(&mut self, free: usize) {
        self.arm_first(|ticket| ticket.units as usize > free);
    }

    /// Arms the first parked groups that are ahead of a waiter of this rank.
    pub fn arm_ahead_of(&mut self, rank: Rank) {
        self.arm_first(|ticket| ticket.rank() < rank);
    }

    fn arm_first(&mut self, is_wanted: impl Fn(&Ticket) -> bool) {
        if self.parked.is_empty() {
            return;
        }
        let first = self.parked.values().take(REARMED).map(|token| &self.requests[token]);
        let wanted = first.filter(|request| is_wanted(&request.ticket));
        for parts in Vec::from_iter(wanted.map(|request| request.parts.clone())) {
            self.arm_above(&parts, 0);
        }
    }

    fn first_of(&self, parts: &Parts) -> Option<Ticket> {
        let ((found, _), token) = self.groups.range((parts.clone(), FIRST)..).next()?;
        (found == parts).then(|| self.requests[token].ticket)
    }

    /// Takes a group out of `armed` or `parked`, and tells whether it was armed. A new one is.
    fn unlist(&mut self, parts: &Parts) -> bool {
        self.first_of(parts).is_none_or(|first| {
            self.parked.remove_mut(&first.rank());
            self.armed.remove_mut(&(first.units, first.rank()))
        })
    }

    fn list(&mut self, parts: &Parts, is_armed: bool) {
        match self.first_of(parts) {
            Some(first) if is_armed => {
                self.armed.insert_mut((first.units, first.rank()), first.token)
            }
            Some(first) => self.parked.insert_mut(first.rank(), first.token),
            None => {}
        }
    }
}
