//! The answers of a resource, which it gets back if their requests are dropped.

use serde::{Deserialize, Serialize};

use super::details::Details;
use super::extremes::Extremes;
use super::line::Line;
use super::request::Withdrawal;
use crate::collections::TrackedMap;
use crate::{Context, Reply, sim_object};

/// Answers the [requests](super::request()) to a resource of your own, so that nothing is lost if
/// one is dropped. Keep it in a field, and answer with [`grant`](Self::grant) in place of
/// `cx.reply`.
///
/// A request may be dropped while its answer is on its way, and its [`Withdrawal`] then lacks the
/// goods. An answer takes no time, so this remembers only those of the latest time that had any.
#[sim_object]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Grants<Answer: Clone + Send + Sync = ()> {
    time: f64,
    grants: TrackedMap<Reply<Answer>, Answer>,
}

impl<Answer: Clone + Send + Sync + 'static> Grants<Answer> {
    /// One that has granted nothing.
    pub fn new() -> Self {
        Self { time: 0.0, grants: TrackedMap::new() }
    }

    /// Answers the request that has this token. Answer each request once.
    pub fn grant<C>(&mut self, cx: &Context<C>, token: Reply<Answer>, answer: Answer) {
        if std::mem::replace(&mut self.time, cx.now()) != self.time {
            self.grants.clear();
        }
        cx.reply(token, answer.clone());
        self.grants.insert(token, answer);
    }

    /// What a dropped request was granted and never took, or `None` if it was granted nothing.
    #[must_use = "this is what the request was granted; put it back"]
    pub fn take_back(&mut self, withdrawal: Withdrawal<Answer>) -> Option<Answer> {
        self.grants.remove(&withdrawal.token()).or(withdrawal.into_answer())
    }

    /// As [`Self::take_back`], for a request that joined `line`. It leaves that if it still waits,
    /// and counts as having given up either way.
    pub(super) fn withdraw_from<Wish: Clone + Send + Sync>(
        &mut self,
        line: &mut Line<Wish, Answer>,
        now: f64,
        details: &mut Details,
        extremes: &mut Extremes,
        withdrawal: Withdrawal<Answer>,
    ) -> Option<Answer> {
        let (token, granted_at) = (withdrawal.token(), withdrawal.granted_at());
        if line.leave(now, details, token) {
            return None;
        }
        let answer = self.take_back(withdrawal)?;
        if let Some(granted_at) = granted_at {
            line.revoke(now, details, extremes, token, granted_at);
        }
        Some(answer)
    }
}

impl<Answer: Clone + Send + Sync + 'static> Default for Grants<Answer> {
    fn default() -> Self {
        Self::new()
    }
}
