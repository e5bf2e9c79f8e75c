//! What a resource publishes about itself: figures, and a row for each request.

use serde::{Deserialize, Serialize};

use super::Resource;
use super::tickets::Ticket;
use crate::Context;

/// One request to a [logged](Resource::logged) resource. It is emitted as a record when the request
/// ends, and fits a [`Csv`](crate::sinks::Csv) sink.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RequestRecord {
    /// The name of the resource.
    pub resource: String,
    /// The priority of the request.
    pub priority: i32,
    /// How many servers it asked for.
    pub units: usize,
    /// When it was made.
    pub requested: f64,
    /// When it was granted, if it was.
    pub granted: Option<f64>,
    /// When it left the queue, or released or lost its servers.
    pub ended: f64,
    /// How it ended.
    pub outcome: RequestOutcome,
}

/// How a request ended, in a [`RequestRecord`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum RequestOutcome {
    /// It was served, and its permit was dropped.
    Released,
    /// It was served until it was pre-empted.
    Preempted,
    /// It was dropped before it had taken a grant, or found no server free and would not wait.
    GaveUp,
    /// It found the queue at its [limit](Resource::queue_limit).
    TurnedAway,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Monitor {
    pub publishes: bool,
    pub logs: bool,
    /// The numbers of waiters and of busy servers that were published last.
    levels: Option<[usize; 2]>,
}

impl Monitor {
    pub fn show(&mut self, cx: &Context<Resource>, waiting: usize, busy: usize) {
        if !self.publishes {
            return;
        }
        let before = self.levels.replace([waiting, busy]);
        for (index, (what, level)) in
            [("waiting", waiting), ("in use", busy)].into_iter().enumerate()
        {
            if before.is_none_or(|before| before[index] != level) {
                cx.set_level(format!("{} {what}", cx.name()), level as f64);
            }
        }
    }

    /// Reports a request that has ended. Only then is it certain that its grant was taken.
    pub fn close(
        &self,
        cx: &Context<Resource>,
        ticket: &Ticket,
        granted: Option<f64>,
        ended: f64,
        outcome: RequestOutcome,
    ) {
        let &Ticket { priority, units, since: requested, .. } = ticket;
        if let Some(granted) = granted.filter(|_| self.publishes) {
            cx.observe(format!("{} wait", cx.name()), granted - requested);
        }
        if self.logs {
            let (resource, units) = (cx.name(), units as usize);
            cx.emit(RequestRecord {
                resource,
                priority,
                units,
                requested,
                granted,
                ended,
                outcome,
            });
        }
    }
}
