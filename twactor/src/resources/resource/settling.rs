//! Who is served when, at a resource that has [`Extras`].
//!
//! Every request first joins the queue. [`Resource::advance`] then grants what it can, and decides
//! about the newcomers that are left: they may pre-empt, give up or be turned away. It stands still
//! while a [joint request](super::joint) is negotiated, and at a fair resource until the instant is
//! settled. Neither takes simulated time.

use std::mem::take;
use std::sync::Arc;

use super::extras::{Arrival, Extras, Instant, Kind, Question};
use super::joint::{Offer, Parts, Stage};
use super::messages::Patience;
use super::tickets::Ticket;
use super::{RequestOutcome, Resource};
use crate::resources::queue_stats::Step;
use crate::runtime::Scope;
use crate::{Context, Reply};

impl Resource {
    /// The extras, which are made at their first use.
    pub(super) fn extras(&mut self) -> &mut Extras {
        Arc::make_mut(self.extras.get_or_insert_default())
    }

    /// Makes a change that may let waiters be served, and then serves them.
    pub(super) fn stir(&mut self, cx: &Context<Self>, change: impl FnOnce(&mut Self)) {
        self.catch_up(cx.now());
        change(self);
        if self.extras().is_fair && self.waiting() > 0 {
            self.settle_later(cx);
        }
        self.advance(cx);
    }

    pub(super) fn catch_up(&mut self, now: f64) {
        let (busy, warm_up) = (self.busy, self.stats.warm_up());
        let extras = Arc::make_mut(self.extras.get_or_insert_default());
        extras.duty.catch_up(now, &mut self.capacity, busy, warm_up);
    }

    pub(super) fn waiting(&self) -> usize {
        self.waiters.len() + self.extras.as_ref().map_or(0, |extras| extras.joint.len())
    }

    fn settle_later(&mut self, cx: &Context<Self>) {
        if !std::mem::replace(&mut self.extras().instant.is_due, true) {
            cx.me().settle().send_last();
        }
    }

    #[inline(never)]
    pub(super) fn arrive(&mut self, cx: &Context<Self>, arrival: Arrival) {
        self.catch_up(cx.now());
        if self.extras().is_fair {
            self.extras().instant.arrivals.insert_mut(arrival.ticket.token, arrival);
            self.settle_later(cx);
        } else {
            self.enter(arrival);
            self.advance(cx);
        }
    }

    fn enter(&mut self, Arrival { mut ticket, manner, kind }: Arrival) {
        if !matches!(kind, Kind::Returning) {
            ticket.place = self.next_place();
        }
        if let Kind::Joint { reply, parts } = kind {
            self.count(ticket.since, &ticket, Step::Joined);
            return self.extras().joint.insert(ticket, reply, parts);
        }
        self.enqueue(ticket);
        let extras = self.extras();
        if manner.preempts || manner.patience == Patience::Balks || extras.queue_limit.is_some() {
            extras.instant.newcomers.insert_mut(ticket.rank(), (ticket, manner));
        }
    }

    /// Does what was put off until the end of the instant.
    pub(super) fn settle_instant(&mut self, cx: &Context<Self>) {
        self.catch_up(cx.now());
        while self.is_overstaffed()
            && let Some(holder) = self.holders.pop_last()
        {
            self.evict(cx, holder, None);
        }
        let instant = &mut self.extras().instant;
        instant.is_due = false;
        let arrivals = take(&mut instant.arrivals);
        // Requests from one event stay in the order of their tokens.
        let mut arrivals = Vec::from_iter(arrivals.values().cloned());
        arrivals.sort_by_key(|arrival| arrival.manner.origin);
        arrivals.into_iter().for_each(|arrival| self.enter(arrival));
        // What has blocked a joint request elsewhere may have been released in this instant.
        if let Some(first) =
            self.waiters.first().filter(|first| first.units as usize <= self.free())
        {
            let rank = first.rank();
            self.extras().joint.arm_ahead_of(rank);
        }
        self.advance(cx);
    }

    /// Whether holders must give up servers that have gone off duty.
    fn is_overstaffed(&mut self) -> bool {
        self.extras().preempts_off_duty && self.busy > self.capacity
    }

    fn can_decide(&mut self) -> bool {
        let Extras { is_fair, instant, joint, .. } = self.extras();
        !(*is_fair && instant.is_due || joint.is_negotiating())
    }

    /// Decides all that can be decided now.
    pub(super) fn advance(&mut self, cx: &Context<Self>) {
        let now = cx.now();
        while self.can_decide() && (self.serve_next(cx, now) || self.review_newcomer(cx, now)) {}
        if !self.extras().instant.offers.is_empty() {
            take(&mut self.extras().instant.offers)
                .iter()
                .for_each(|offer| self.consider(cx, offer.clone()));
        }
        if self.can_decide() && !self.extras().instant.questions.is_empty() {
            for &question in &take(&mut self.extras().instant.questions) {
                self.answer(cx, question);
            }
        }
        // Work that ends just as its shift does is not pre-empted.
        if self.is_overstaffed() {
            self.settle_later(cx);
        }
        self.set_alarm(cx);
        self.in_use.set(now, self.busy as f64);
        let (waiting, busy) = (self.waiting(), self.busy);
        self.extras().monitor.show(cx, waiting, busy);
    }

    /// Grants the next request, or starts its offer, and tells whether it has.
    fn serve_next(&mut self, cx: &Context<Self>, now: f64) -> bool {
        let (free, first) = (self.free(), self.waiters.first().map(Ticket::rank));
        if let Some(offer) = self.extras().joint.start_offer(free, first) {
            cx.send(offer.parts[0].0.offer(offer.clone()));
            return true;
        }
        let has_served = self.serve_first(cx, now);
        let free = self.free();
        let Extras { instant, joint, .. } = self.extras();
        first.filter(|_| has_served).inspect(|first| _ = instant.newcomers.remove_mut(first));
        joint.rearm(free);
        has_served
    }

    /// Decides about the first of the newcomers that could not be served, and tells whether there
    /// was one. Those behind it do not count as waiting yet.
    fn review_newcomer(&mut self, cx: &Context<Self>, now: f64) -> bool {
        let waiters = self.waiters.len();
        let Extras { instant: Instant { newcomers, .. }, queue_limit, .. } = self.extras();
        let Some((&rank, &(ticket, manner))) = newcomers.first() else { return false };
        let passed_limit = queue_limit.filter(|&limit| waiters - newcomers.size() >= limit);
        newcomers.remove_mut(&rank);
        let is_first = self.waiters.first().is_some_and(|first| first.rank() == rank);
        if manner.preempts && is_first && self.make_room(cx, &ticket) {
            self.grant_first(cx, now);
        } else if manner.patience == Patience::Balks {
            self.reject(cx, &ticket);
            self.count_giving_up(cx, &ticket);
        } else if let Some(limit) = passed_limit.filter(|_| manner.patience != Patience::Exempt) {
            self.reject(cx, &ticket);
            self.turn_away(cx, &ticket, manner.patience, limit);
        }
        true
    }

    /// Takes a request out of the queue, and tells its asker.
    fn reject(&mut self, cx: &Context<Self>, ticket: &Ticket) {
        self.waiters.remove(ticket.token);
        self.count(cx.now(), ticket, Step::Left);
        if ticket.expects_bool {
            cx.reply(ticket.token.cast(), false);
        }
    }

    fn turn_away(&mut self, cx: &Context<Self>, ticket: &Ticket, patience: Patience, limit: usize) {
        if patience == Patience::Waits {
            let why = format!(
                "the queue is at its limit of {limit}, and a request that always gives a permit \
                 cannot be turned away; ask with `acquire_if_room`, which can give `None`"
            );
            return Scope::with(|scope| scope.refuse(why));
        }
        self.extras().turned_away += u64::from(cx.now() >= self.stats.warm_up());
        self.close(cx, ticket, None, cx.now(), RequestOutcome::TurnedAway);
    }

    /// Answers a question now, or once the resource has decided what it is deciding.
    pub(super) fn answer(&mut self, cx: &Context<Self>, question: Question) {
        if self.extras.is_some() && !self.can_decide() {
            return self.extras().instant.questions.push_back_mut(question);
        }
        match question {
            Question::Balk(reply) => cx.reply(reply, ()),
            Question::Status(reply) => cx.reply(reply, self.status_at(cx.now())),
        }
    }

    /// Has `change_shift` called at the next change of the schedule, if that can affect anyone.
    fn set_alarm(&mut self, cx: &Context<Self>) {
        let (first, busy) = (self.waiters.first().map(|first| first.units), self.busy);
        let Extras { preempts_off_duty, duty, alarm, joint, .. } = self.extras();
        let wanted = first.into_iter().chain(joint.least_wanted()).min();
        let kept = if *preempts_off_duty { busy } else { 0 };
        match (duty.next_change(wanted.map(|units| busy + units as usize), kept), *alarm) {
            (Some(time), None) => {
                *alarm = Some(cx.send_at(time, cx.me().change_shift().priority(i32::MAX)))
            }
            (None, Some(_)) => alarm.take().into_iter().for_each(|alarm| cx.cancel(alarm)),
            _ => {}
        }
    }

    /// Reserves this resource's part of an offer and passes it on, or else gives the verdict.
    pub(super) fn consider(&mut self, cx: &Context<Self>, offer: Offer) {
        let is_settling = Scope::with(|scope| scope.frame.at.round().is_some());
        if self.extras().is_fair && (self.extras().instant.is_due || !is_settling) {
            self.extras().instant.offers.push_back_mut(offer);
            return self.settle_later(cx);
        }
        let (free, first) = (self.free(), self.waiters.first().map(Ticket::rank));
        let joint = &mut self.extras().joint;
        // Otherwise it has been withdrawn, or another resource's offer was ahead of this one.
        let Some(request) =
            joint.get(offer.token).filter(|request| request.stage == Stage::Waiting)
        else {
            return;
        };
        if joint.puts_off(&request.ticket, free) {
            return self.extras().instant.offers.push_back_mut(offer);
        }
        let fits = joint.reserved() + request.ticket.units as usize <= free
            && first.is_none_or(|first| request.ticket.rank() < first);
        joint.judge(offer.token, fits);
        match offer.parts.get(offer.next + 1).filter(|_| fits) {
            Some(&(next, _)) => _ = cx.send(next.offer(Offer { next: offer.next + 1, ..offer })),
            None => {
                for (part, _) in &*offer.parts {
                    cx.send(part.verdict(
                        offer.token,
                        offer.parts.clone(),
                        (!fits).then(|| cx.me()),
                    ));
                }
            }
        }
    }

    /// Ends the offer for a joint request, which has either succeeded or been blocked.
    pub(super) fn conclude(
        &mut self,
        cx: &Context<Self>,
        token: Reply,
        parts: &Parts,
        blocked_here: Option<bool>,
    ) {
        let (now, free) = (cx.now(), self.free());
        let joint = &mut self.extras().joint;
        joint.end_offer(token);
        if let Some(blocked_here) = blocked_here {
            joint.arm_above(parts, if blocked_here { 0 } else { free });
        } else if let Some(request) = joint.remove(token) {
            joint.arm_above(parts, 0);
            self.count(now, &request.ticket, Step::Served { since: request.ticket.since });
            cx.reply(request.reply, ());
            self.seat(now, request.ticket);
        }
    }
}
