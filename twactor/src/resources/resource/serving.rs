//! The steps of a request's life: joining the queue, the grant, pre-emption and leaving.

use super::extras::Extras;
use super::messages::{Leaving, Manner};
use super::tickets::{Holder, Preemption, Ticket, Victim};
use super::{RequestOutcome, Resource};
use crate::resources::queue_stats::Step;
use crate::runtime::Scope;
use crate::{Context, Reply};

impl Resource {
    /// Takes a request at a resource without extras, where each is for one server and is decided at
    /// once.
    #[inline(always)]
    pub(super) fn admit(&mut self, cx: &Context<Self>, ticket: Ticket, manner: Manner) {
        let now = ticket.since;
        let is_first = self.waiters.first().is_none_or(|first| first.priority < ticket.priority);
        if is_first && (self.busy < self.capacity || manner.preempts && self.make_room(cx, &ticket))
        {
            self.count(now, &ticket, Step::Passed);
            self.grant(cx, now, ticket);
        } else {
            self.enqueue(ticket);
        }
        self.in_use.set(now, self.busy as f64);
    }

    #[inline(always)]
    pub(super) fn next_place(&mut self) -> u64 {
        self.requests += 1;
        self.requests
    }

    #[inline(always)]
    pub(super) fn enqueue(&mut self, ticket: Ticket) {
        self.count(ticket.since, &ticket, Step::Joined);
        self.waiters.insert(ticket.place, ticket);
    }

    /// How many servers are on duty and not held.
    #[inline(always)]
    pub(super) fn free(&self) -> usize {
        self.capacity.saturating_sub(self.busy)
    }

    /// Grants the first request of the queue if enough servers are free, and tells whether it has.
    #[inline(always)]
    pub(super) fn serve_first(&mut self, cx: &Context<Self>, now: f64) -> bool {
        if self.waiters.first().is_none_or(|first| first.units as usize > self.free()) {
            return false;
        }
        self.grant_first(cx, now);
        true
    }

    #[inline(always)]
    pub(super) fn grant_first(&mut self, cx: &Context<Self>, now: f64) {
        let ticket = self.waiters.pop_first().expect("there is a waiter");
        self.count(now, &ticket, Step::Served { since: ticket.since });
        self.grant(cx, now, ticket);
    }

    #[inline(always)]
    fn grant(&mut self, cx: &Context<Self>, now: f64, ticket: Ticket) {
        match ticket.expects_bool {
            true => cx.reply(ticket.token.cast(), true),
            false => cx.reply(ticket.token, ()),
        }
        self.seat(now, ticket);
    }

    /// Makes a request a holder.
    #[inline(always)]
    pub(super) fn seat(&mut self, now: f64, ticket: Ticket) {
        self.grants += 1;
        self.busy += ticket.units as usize;
        let number = self.grants;
        let holder = Holder { ticket, number, granted_at: now, watcher: None, is_detached: false };
        self.holders.insert(number, holder);
    }

    /// Frees enough servers for `ticket`, if holders of lower priority have them. The victims are of
    /// the lowest priority, and of those the ones that were granted last. Others that are on overtime
    /// go on.
    #[inline(never)]
    pub(super) fn make_room(&mut self, cx: &Context<Self>, ticket: &Ticket) -> bool {
        if ticket.units as usize > self.capacity {
            return false;
        }
        let mut lacking = (ticket.units as usize).saturating_sub(self.free());
        let mut victims = smallvec::SmallVec::<[Holder; 1]>::new();
        while lacking > 0
            && self.holders.last().is_some_and(|last| last.ticket.priority < ticket.priority)
            && let Some(victim) = self.holders.pop_last()
        {
            lacking = lacking.saturating_sub(victim.ticket.units as usize);
            victims.push(victim);
        }
        for victim in victims {
            match lacking {
                0 => self.evict(cx, victim, Some(ticket)),
                _ => self.holders.insert(victim.number, victim),
            }
        }
        lacking == 0
    }

    /// Takes the servers of one that has been removed from the holders.
    pub(super) fn evict(&mut self, cx: &Context<Self>, holder: Holder, by: Option<&Ticket>) {
        let preemption = Preemption {
            time: cx.now(),
            by: by.and_then(|by| by.token.asker()).map(|asker| asker.id),
            priority: by.map(|by| by.priority),
        };
        if let Some(watcher) = holder.watcher {
            cx.reply(watcher, ());
        }
        self.busy -= holder.ticket.units as usize;
        let told_at =
            holder.watcher.and_then(|hold| hold.asked_at()).filter(|&began| began == cx.now());
        self.victims.insert(holder.ticket.token, Some(Victim { holder, preemption, told_at }));
        self.preemptions += u64::from(preemption.time >= self.stats.warm_up());
    }

    /// Forgets a request, whether it waits, holds or was pre-empted.
    #[inline(never)]
    pub(super) fn end(&mut self, cx: &Context<Self>, now: f64, token: Reply, leaving: Leaving) {
        let Some(holder) = self.holders.remove(token) else {
            return self.end_empty_handed(cx, token, leaving);
        };
        self.busy -= holder.ticket.units as usize;
        self.end_service(cx, &holder, leaving, now, RequestOutcome::Released);
    }

    fn end_empty_handed(&mut self, cx: &Context<Self>, token: Reply, leaving: Leaving) {
        match (self.victims.remove(&token), leaving) {
            (Some(Some(victim)), _) => {
                warn_if_unaware(cx, &victim, leaving);
                let ended = victim.preemption.time;
                self.end_service(cx, &victim.holder, leaving, ended, RequestOutcome::Preempted);
            }
            // It was pre-empted before a checkpoint that kept no more of it.
            (victim, Leaving::Dropped { was_answered, granted_at, in_vain })
                if victim.is_some() || was_answered =>
            {
                let ticket = Ticket::new(token, 0, 0, token.asked_at().unwrap_or(granted_at));
                self.revoke(cx, &ticket, granted_at, in_vain);
            }
            (_, Leaving::Dropped { in_vain, .. }) => self.withdraw(cx, token, in_vain),
            (_, Leaving::Released { .. }) => self.withdraw(cx, token, true),
        }
    }

    fn end_service(
        &mut self,
        cx: &Context<Self>,
        holder: &Holder,
        leaving: Leaving,
        ended: f64,
        outcome: RequestOutcome,
    ) {
        let ticket = &holder.ticket;
        match leaving {
            // A request of a later time has only taken over a grant that was used.
            Leaving::Dropped { granted_at, in_vain, .. }
                if ticket.token.asked_at() == Some(ticket.since) =>
            {
                self.revoke(cx, ticket, granted_at, in_vain);
            }
            _ => self.close(cx, ticket, Some(holder.granted_at), ended, outcome),
        }
    }

    /// Stops counting a grant that was never taken.
    fn revoke(&mut self, cx: &Context<Self>, ticket: &Ticket, granted_at: f64, in_vain: bool) {
        self.count(cx.now(), ticket, Step::Revoked { since: ticket.since, granted_at });
        if in_vain {
            self.count_giving_up(cx, ticket);
        }
    }

    /// Takes a request out that has not been granted, if it is there.
    pub(super) fn withdraw(&mut self, cx: &Context<Self>, token: Reply, in_vain: bool) {
        let mut queued = self.waiters.remove(token);
        let mut arriving = None;
        if self.extras.is_some() {
            let Extras { instant, joint, .. } = self.extras();
            queued = queued.or_else(|| Some(joint.remove(token)?.ticket));
            queued.inspect(|ticket| _ = instant.newcomers.remove_mut(&ticket.rank()));
            arriving = instant.arrivals.get(&token).map(|arrival| arrival.ticket);
            instant.arrivals.remove_mut(&token);
        }
        let Some(ticket) = queued.or(arriving) else { return };
        if queued.is_some() {
            self.count(cx.now(), &ticket, Step::Left);
        }
        if in_vain {
            self.count_giving_up(cx, &ticket);
        }
    }

    pub(super) fn count_giving_up(&mut self, cx: &Context<Self>, ticket: &Ticket) {
        self.count(cx.now(), ticket, Step::GaveUp { since: ticket.since });
        self.close(cx, ticket, None, cx.now(), RequestOutcome::GaveUp);
    }

    #[inline(always)]
    pub(super) fn count(&mut self, now: f64, ticket: &Ticket, step: Step) {
        self.stats.count(now, step, Some(&mut self.extremes));
        if self.extras.is_some() {
            self.extras().details.count(now, ticket.priority, step);
        }
    }

    pub(super) fn close(
        &self,
        cx: &Context<Self>,
        ticket: &Ticket,
        granted: Option<f64>,
        ended: f64,
        outcome: RequestOutcome,
    ) {
        if let Some(extras) = &self.extras {
            extras.monitor.close(cx, ticket, granted, ended, outcome);
        }
    }

    /// Changes the holder or the victim that has this token, and tells whether there is one.
    /// `change` may give it another token.
    pub(super) fn change_holder(&mut self, token: Reply, change: impl FnOnce(&mut Holder)) -> bool {
        if let Some(mut holder) = self.holders.remove(token) {
            change(&mut holder);
            self.holders.insert(holder.number, holder);
        } else if let Some(Some(mut victim)) = self.victims.remove(&token) {
            change(&mut victim.holder);
            self.victims.insert(victim.holder.ticket.token, Some(victim));
        } else {
            return false;
        }
        true
    }
}

/// Warns of a holder that has let time pass after its pre-emption, as if it still had its server.
fn warn_if_unaware(cx: &Context<Resource>, victim: &Victim, leaving: Leaving) {
    let Leaving::Released { knows: false, by } = leaving else { return };
    let (lost_at, code) = (victim.preemption.time, by.map_or("", |by| *by));
    let until = victim.told_at.unwrap_or(cx.now());
    if until == lost_at {
        return;
    }
    let added =
        victim.holder.ticket.token.asker().map(|asker| asker.id).filter(|id| !id.is_spawned());
    let name = added.and_then(|id| Scope::with(|scope| Some(scope.frame.names.as_ref()?.of(id))));
    let text = format!(
        "`{}` lost its server of `{}` at time {lost_at}, and went on until time {until} as if it \
         had it, so that server's time was used twice; spend the time in `permit.hold(time).await`, \
         which ends at a pre-emption, and not in `cx.sleep`",
        name.as_deref().unwrap_or(code),
        cx.name()
    );
    cx.warn(format!("pre-empted in {code}"), text);
}
