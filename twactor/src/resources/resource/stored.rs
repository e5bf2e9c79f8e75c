//! A resource as a checkpoint holds it.
//!
//! Format 1 has no room for options, for several servers in one request, or for places in the
//! queue. Those come in a last field, as [`appended`] explains. It is left out while it would say
//! nothing that reading does not supply.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Resource;
use super::extras::Extras;
use super::tickets::{Holder, Ticket, Victim};
use crate::Reply;
use crate::collections::queue::TrackedQueue;
use crate::resources::extremes::Extremes;
use crate::resources::line::Waiter;
use crate::resources::{QueueStats, appended};
use crate::stats::Level;

#[derive(Serialize, Deserialize)]
struct Stored {
    capacity: usize,
    holders: BTreeMap<Reply, StoredHolder>,
    line: StoredLine,
    in_use: Level,
    grants: u64,
    preemptions: u64,
    #[serde(deserialize_with = "appended::read", skip_serializing_if = "Appendix::is_empty")]
    appendix: Appendix,
}

#[derive(Serialize, Deserialize)]
struct StoredHolder {
    priority: i32,
    number: u64,
    watcher: Option<Reply>,
}

#[derive(Serialize, Deserialize)]
struct StoredLine {
    waiters: Vec<Waiter<(), ()>>,
    stats: QueueStats,
}

#[derive(Default, Serialize, Deserialize)]
struct Appendix {
    extremes: Extremes,
    preempted: BTreeMap<Reply, ()>,
    #[serde(deserialize_with = "appended::read", skip_serializing_if = "Option::is_none")]
    whole: Option<Whole>,
}

impl Appendix {
    fn is_empty(&self) -> bool {
        appended::is_default(&self.extremes) && self.preempted.is_empty() && self.whole.is_none()
    }
}

/// All requests in full. The lists before it are then empty.
#[derive(Serialize, Deserialize)]
struct Whole {
    waiters: Vec<Ticket>,
    holders: Vec<Holder>,
    victims: BTreeMap<Reply, Option<Victim>>,
    requests: u64,
    extras: Option<Arc<Extras>>,
}

impl Stored {
    fn of(resource: &Resource) -> Self {
        let &Resource { capacity, stats, in_use, requests, grants, preemptions, .. } = resource;
        let Resource { waiters, holders, victims, extremes, extras, .. } = resource;
        let mut stored = Self {
            capacity,
            holders: BTreeMap::new(),
            line: StoredLine { waiters: Vec::new(), stats },
            in_use,
            grants,
            preemptions,
            appendix: Appendix { extremes: extremes.clone(), ..Appendix::default() },
        };
        if extras.is_some() || victims.values().any(Option::is_some) {
            stored.appendix.whole = Some(Whole {
                waiters: waiters.iter().copied().collect(),
                holders: holders.iter().copied().collect(),
                victims: (**victims).clone(),
                requests,
                extras: extras.clone(),
            });
            return stored;
        }
        stored.holders.extend(holders.iter().map(|&Holder { ticket, number, watcher, .. }| {
            (ticket.token, StoredHolder { priority: ticket.priority, number, watcher })
        }));
        stored.line.waiters.extend(waiters.iter().map(
            |&Ticket { token, priority, since, .. }| Waiter {
                wish: (),
                reply: token,
                priority,
                since,
            },
        ));
        stored.appendix.preempted.extend(victims.keys().map(|&token| (token, ())));
        stored
    }

    /// Supplies what format 1 lacks. Each request is for one server. Among equals the holders came
    /// first, in the order granted. The time of a grant is read only by options, which it has not.
    fn migrate(&self) -> Whole {
        let holders =
            self.holders.iter().map(|(&token, &StoredHolder { priority, number, watcher })| {
                let since = token.asked_at().unwrap_or(0.0);
                let ticket = Ticket::new(token, priority, number, since);
                Holder { ticket, number, granted_at: since, watcher, is_detached: false }
            });
        let waiters = (self.grants + 1..)
            .zip(&self.line.waiters)
            .map(|(place, waiter)| Ticket::new(waiter.reply, waiter.priority, place, waiter.since));
        Whole {
            waiters: waiters.collect(),
            holders: holders.collect(),
            victims: self.appendix.preempted.keys().map(|&token| (token, None)).collect(),
            requests: self.grants + self.line.waiters.len() as u64,
            extras: None,
        }
    }
}

impl Serialize for Resource {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored::of(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Resource {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut stored = Stored::deserialize(deserializer)?;
        let whole = stored.appendix.whole.take().unwrap_or_else(|| stored.migrate());
        let (mut waiters, mut holders) = (TrackedQueue::new(), TrackedQueue::new());
        whole.waiters.into_iter().for_each(|ticket| waiters.insert(ticket.place, ticket));
        whole.holders.iter().for_each(|&holder| holders.insert(holder.number, holder));
        Ok(Self {
            capacity: stored.capacity,
            busy: whole.holders.iter().map(|holder| holder.ticket.units as usize).sum(),
            waiters,
            holders,
            victims: whole.victims.into(),
            stats: stored.line.stats,
            extremes: stored.appendix.extremes,
            in_use: stored.in_use,
            requests: whole.requests,
            grants: stored.grants,
            preemptions: stored.preemptions,
            extras: whole.extras,
        })
    }
}
