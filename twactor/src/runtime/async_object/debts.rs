//! The answers that an object owes to those who have used `try_ask`.
//!
//! Such an asker must hear if its answer will never come. The askers of a waiting call are in the
//! queue, and those of a running handler in its run. But a deferred handler hands its token to the
//! model, where the runtime cannot find it. So its asker is listed as a *creditor*, until the object
//! has sent the answer.

use std::collections::BTreeMap;

use super::AsyncObject;
use super::undo::{Step, Steps};
use crate::order::Stamp;
use crate::runtime::death::may_be_dropped;
use crate::runtime::scope::Scope;
use crate::runtime::signal::{Answer, Asker};
use crate::runtime::snapshot::Object;
use crate::store::{Cause, Recycled};

/// By the stamps of their asks.
pub(super) type Creditors = BTreeMap<Stamp, Asker>;

impl<T: Object> AsyncObject<T> {
    pub(super) fn creditors(&mut self) -> &mut Creditors {
        &mut self.backlog.get_or_insert_default().creditors
    }

    /// Lists the askers of a deferred handler that is about to start.
    #[inline(never)]
    pub(super) fn owe(&mut self, askers: &[Asker], steps: &mut Steps<T>) {
        for &asker in askers.iter().filter(|asker| asker.is_trying()) {
            let twin = self.creditors().insert(asker.wait, asker);
            steps.note(|| Step::Owed(Recycled::new((asker.wait, twin))));
        }
    }

    /// Takes the asker with this stamp off the list, and gives it if it was there.
    fn strike(&mut self, wait: Stamp, steps: &mut Steps<T>) -> Option<Asker> {
        let asker = self.backlog.as_mut()?.creditors.remove(&wait)?;
        steps.note(|| Step::Owed(Recycled::new((wait, Some(asker)))));
        Some(asker)
    }

    /// Takes those off the list whom the running event has answered.
    #[inline(never)]
    pub(super) fn strike_answered(&mut self, steps: &mut Steps<T>) {
        Scope::with(|scope| {
            for &slot in &scope.frame.outbox {
                scope.pool.data::<Answer>(slot).and_then(|answer| self.strike(answer.wait, steps));
            }
        });
    }

    /// Tells the `askers` of a handler that has been cut short. If that `defers`, it may have
    /// answered already.
    #[inline(never)]
    pub(super) fn default_on(&mut self, askers: &[Asker], defers: bool, steps: &mut Steps<T>) {
        let mut askers = askers.to_vec();
        if defers {
            self.strike_answered(steps);
            askers.retain(|asker| self.strike(asker.wait, steps).is_some());
        }
        Scope::with(|scope| scope.frame.disappoint(scope.pool, &askers));
    }

    /// Drops the waiting calls of an object that retires, and tells its creditors. It is an error
    /// if a call must not be dropped.
    #[cold]
    pub(super) fn wind_up(&mut self, steps: &mut Steps<T>) -> Result<(), Cause> {
        for arrival in self.waiting().values() {
            let calls = arrival.call.calls();
            if !may_be_dropped(arrival.call.handler(), calls, &arrival.askers) {
                return Err(format!(
                    "the object retired while a call of `{}` waited for it; retire only when no \
                     more calls can come, or make its type `#[sim_object(mortal)]`",
                    arrival.call.handler().name
                )
                .into());
            }
            Scope::with(|scope| scope.frame.drop_calls(scope.pool, calls, &arrival.askers));
        }
        let creditors: Vec<_> = self.creditors().values().copied().collect();
        if !creditors.is_empty() {
            self.default_on(&creditors, true, steps);
        }
        Ok(())
    }
}
