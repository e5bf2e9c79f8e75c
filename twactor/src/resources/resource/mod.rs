//! Servers that are acquired and released.
//!
//! | Module | Has |
//! |---|---|
//! | `building` | The constructors and options |
//! | `address`, `several`, `acquiring`, `permit` | What an asker calls and holds |
//! | `messages` | The arguments of the calls that these make |
//! | `tickets`, `serving` | Requests, and the steps of their life |
//! | `extras`, `settling`, `joint`, `duty`, `monitor` | What the options add to those steps |
//! | `stored` | The form in a checkpoint |

mod acquiring;
mod address;
mod building;
mod duty;
mod extras;
mod joint;
mod messages;
mod monitor;
mod permit;
mod serving;
mod settling;
mod several;
mod stored;
mod tickets;

use std::fmt;
use std::sync::Arc;

pub use self::address::{Claim, ResourceAddr, Status};
use self::extras::{Arrival, Extras, Kind, Question};
use self::joint::{Offer, Parts};
use self::messages::{Leaving, Manner, Patience};
pub use self::monitor::{RequestOutcome, RequestRecord};
pub use self::permit::{DetachedPermit, Permit};
pub use self::several::{Claims, acquire_all, acquire_any};
pub use self::tickets::Preemption;
use self::tickets::{Holder, Ticket, Victim};
use super::details::Details;
use super::extremes::Extremes;
use super::{QueueDetails, QueueStats};
use crate::collections::TrackedMap;
use crate::collections::queue::TrackedQueue;
use crate::derive_support::probe::Overview;
use crate::prelude::*;
use crate::resources::overview::askers;
use crate::sample::{Sample, Sampler};
use crate::stats::Level;

/// A number of equal servers with one queue, such as the tellers of a bank.
///
/// A handler uses it through its address: [`acquire`](ResourceAddr::acquire) and the other
/// operations are methods of `Addr<Resource>`, and are documented on [`ResourceAddr`].
/// [`acquire_all`] and [`acquire_any`] ask several resources. A server comes as a [`Permit`], and
/// dropping that releases it. The methods on this page build the resource, or read its statistics
/// from [`Simulation::get`].
///
/// To find out how long three customers wait for two tellers:
///
/// ```
/// use twactor::prelude::*;
/// use twactor::resources::Resource;
///
/// #[sim_object]
/// struct Customer {
///     tellers: Addr<Resource>,
/// }
///
/// #[sim_object]
/// impl Customer {
///     #[init]
///     async fn visit(&mut self, cx: &Context<Self>) {
///         let _teller = self.tellers.acquire(cx).await;
///         cx.sleep(6.0).await;
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let tellers = sim.add("tellers", Resource::new(2));
/// sim.add_group("customer", 3, |_, _| Customer { tellers });
/// sim.run().wait()?;
///
/// // The waits are 0, 0 and 6. Until time 12, the tellers work 18 of their 24 minutes.
/// assert_eq!(sim.get(tellers).queue().waits().mean(), 2.0);
/// assert_eq!(sim.get(tellers).utilisation(sim.now()), 0.75);
/// # twactor::Result::Ok(())
/// ```
#[sim_object]
pub struct Resource {
    /// With a schedule, this is as of the latest event.
    capacity: usize,
    /// How many servers the holders have.
    busy: usize,
    waiters: TrackedQueue<Ticket>,
    /// By priority and then in the order granted, so the last is the next to be pre-empted.
    holders: TrackedQueue<Holder>,
    /// Of one from a checkpoint, only the token may be known.
    victims: TrackedMap<Reply, Option<Victim>>,
    stats: QueueStats,
    extremes: Extremes,
    in_use: Level,
    /// The number of the latest request, and of the latest grant.
    requests: u64,
    grants: u64,
    preemptions: u64,
    extras: Option<Arc<Extras>>,
}

#[sim_object(persist = "twactor::Resource")]
#[__ready_made]
impl Resource {
    /// How many servers are held now.
    pub fn in_use(&self) -> usize {
        self.busy
    }

    /// The share of the servers' time on duty that they were held, from the warm-up until `now`. A
    /// server is held from its grant, since nobody else can have it, even if the grant is never
    /// taken. One that finishes its work after its shift is on duty until then.
    pub fn utilisation(&self, now: f64) -> f64 {
        match self.duty_at(now) {
            (_, Some(worked)) if worked > 0.0 => self.in_use.area(now) / worked,
            (capacity, _) => self.in_use.mean(now) / capacity.max(self.busy).max(1) as f64,
        }
    }

    /// How many holders have been *pre-empted*, which is to lose their server, since the warm-up.
    pub fn preemptions(&self) -> u64 {
        self.preemptions
    }

    /// How many requests have found the queue at its [limit](Self::queue_limit) since the warm-up.
    pub fn turned_away(&self) -> u64 {
        self.extras.as_ref().map_or(0, |extras| extras.turned_away)
    }

    /// The statistics of the queue.
    pub fn queue(&self) -> QueueStats {
        self.stats
    }

    /// The quantiles of the waits, the longest queue, and the statistics of each priority.
    ///
    /// # Panics
    ///
    /// Unless the resource was made [`detailed`](Self::detailed).
    #[track_caller]
    pub fn details(&self) -> QueueDetails {
        self.extras.as_ref().map_or(&Details::default(), |extras| &extras.details).get()
    }

    /// Changes the number of servers, as [`set_capacity`](ResourceAddr::set_capacity) does. Use this
    /// call from outside a run, or to send it for a later time.
    #[handler]
    pub fn resize(&mut self, cx: &Context<Self>, capacity: usize) {
        self.stir(cx, |resource| resource.capacity = capacity);
    }

    /// Takes a request for one server.
    #[handler(deferred)]
    fn join(&mut self, cx: &Context<Self>, reply: Reply, priority: i32, manner: Manner) {
        let mut ticket = Ticket::new(reply, priority, 0, cx.now());
        if self.extras.is_some() {
            return self.arrive(cx, Arrival { ticket, manner, kind: Kind::New });
        }
        ticket.place = self.next_place();
        self.admit(cx, ticket, manner);
    }

    /// Takes the request of a claim, and answers whether it is granted.
    #[handler(deferred)]
    fn join_claim(
        &mut self,
        cx: &Context<Self>,
        reply: Reply<bool>,
        priority: i32,
        units: u32,
        manner: Manner,
    ) {
        let ticket = Ticket {
            units,
            expects_bool: true,
            ..Ticket::new(reply.cast(), priority, 0, cx.now())
        };
        self.arrive(cx, Arrival { ticket, manner, kind: Kind::New });
    }

    /// Takes this resource's part of a joint request. The first part has no `token` but its own.
    #[handler(deferred)]
    fn join_all(
        &mut self,
        cx: &Context<Self>,
        reply: Reply,
        token: Option<Reply>,
        priority: i32,
        parts: Parts,
        manner: Manner,
    ) {
        let &(_, units) =
            parts.iter().find(|part| part.0 == cx.me()).expect("it is sent to its parts");
        let ticket = Ticket { units, ..Ticket::new(token.unwrap_or(reply), priority, 0, cx.now()) };
        self.arrive(cx, Arrival { ticket, manner, kind: Kind::Joint { reply, parts } });
    }

    /// Takes a request that continues the one of `token`, whose `leave` follows.
    #[handler(deferred)]
    fn join_again(&mut self, cx: &Context<Self>, reply: Reply, token: Reply) {
        let (old, kind) = match self.victims.get(&token) {
            Some(Some(victim)) => (victim.holder.ticket, Kind::Returning),
            None if self.holders.get_mut(token).is_some() => {
                self.extras();
                self.change_holder(token, |holder| holder.ticket.token = reply);
                return cx.reply(reply, ());
            }
            _ => (Ticket::new(reply, 0, 0, cx.now()), Kind::New),
        };
        let ticket = Ticket { token: reply, since: cx.now(), expects_bool: false, ..old };
        self.arrive(cx, Arrival { ticket, manner: Manner::now(false, Patience::Exempt), kind });
    }

    /// Ends a request, whether it still waits or has been granted.
    #[handler]
    fn leave(&mut self, cx: &Context<Self>, token: Reply, leaving: Leaving) {
        let now = cx.now();
        if self.extras.is_some() {
            return self.stir(cx, move |resource| resource.end(cx, now, token, leaving));
        }
        // The usual case has no use for the holder, which is large to copy.
        match leaving {
            Leaving::Released { .. } if self.holders.discard(token) => self.busy -= 1,
            _ => self.end(cx, now, token, leaving),
        }
        while self.serve_first(cx, now) {}
        self.in_use.set(now, self.busy as f64);
    }

    /// Answers once the request of `token`, which `try_acquire` has sent just before, is granted or
    /// withdrawn.
    #[handler(deferred)]
    fn balk(&mut self, cx: &Context<Self>, reply: Reply, token: Reply) {
        if self.extras.is_none() {
            self.withdraw(cx, token, true);
        }
        self.answer(cx, Question::Balk(reply));
    }

    #[handler(deferred)]
    fn tell_status(&mut self, cx: &Context<Self>, reply: Reply<Status>) {
        self.answer(cx, Question::Status(reply));
    }

    /// Answers `watcher` when the holder of `token` is pre-empted, or at once if it holds nothing.
    #[handler(deferred)]
    fn watch(&mut self, cx: &Context<Self>, watcher: Reply, token: Reply) {
        if let Some(holder) = self.holders.get_mut(token) {
            return holder.watcher = Some(watcher);
        }
        if let Some(Some(victim)) = self.victims.get_mut(&token) {
            victim.told_at.get_or_insert(cx.now());
        }
        cx.reply(watcher, ());
    }

    #[handler]
    fn preemption(&self, token: Reply) -> Option<Preemption> {
        Some(self.victims.get(&token)?.as_ref()?.preemption)
    }

    #[handler]
    fn detach(&mut self, token: Reply) {
        self.extras();
        self.change_holder(token, |holder| holder.is_detached = true);
    }

    /// Gives a detached permit the token of its new owner.
    #[handler]
    fn attach(&mut self, old: Reply, new: Reply) -> Result<(), &'static str> {
        let attach = |holder: &mut Holder| (holder.ticket.token, holder.is_detached) = (new, false);
        self.change_holder(old, attach).then_some(()).ok_or(
            "a detached permit was attached or released twice; keep it in an `Option`, and use it \
             with `take`",
        )
    }

    #[handler]
    fn change_shift(&mut self, cx: &Context<Self>) {
        self.stir(cx, |resource| resource.extras().alarm = None);
    }

    #[handler]
    fn settle(&mut self, cx: &Context<Self>) {
        self.settle_instant(cx);
    }

    #[handler]
    fn offer(&mut self, cx: &Context<Self>, offer: Offer) {
        self.catch_up(cx.now());
        self.consider(cx, offer);
    }

    /// Ends the offer for the joint request of `token`. It is granted unless there is a `blocker`.
    #[handler]
    fn verdict(
        &mut self,
        cx: &Context<Self>,
        token: Reply,
        parts: Parts,
        blocker: Option<Addr<Resource>>,
    ) {
        self.catch_up(cx.now());
        self.conclude(cx, token, &parts, blocker.map(|blocker| blocker == cx.me()));
        self.advance(cx);
    }
}

impl Resource {
    /// The capacity at `now`. If it may have changed, also the servers' time on duty until then.
    fn duty_at(&self, now: f64) -> (usize, Option<f64>) {
        let Some(extras) = &self.extras else { return (self.capacity, None) };
        let (mut duty, mut capacity) = (extras.duty.clone(), self.capacity);
        duty.catch_up(now, &mut capacity, self.busy, self.stats.warm_up());
        (capacity, Some(duty.worked()))
    }

    pub(crate) fn status_at(&self, now: f64) -> Status {
        Status { waiting: self.waiting(), in_use: self.busy, capacity: self.duty_at(now).0 }
    }

    /// The token of each holder's request, or `None` if that does not tell who has the server.
    pub(crate) fn holders(&self) -> impl Iterator<Item = Option<Reply>> {
        self.holders.iter().map(|holder| (!holder.is_detached).then_some(holder.ticket.token))
    }

    /// The token of each `ask` that waits for a grant.
    pub(crate) fn waiters(&self) -> impl Iterator<Item = Reply> {
        let joint = self.extras.iter().flat_map(|extras| extras.joint.requests());
        self.waiters.iter().map(|ticket| ticket.token).chain(joint.map(|request| request.reply))
    }

    /// Whether a change of the schedule may yet serve or pre-empt someone.
    pub(crate) fn may_grow(&self) -> bool {
        self.extras.as_ref().is_some_and(|extras| extras.alarm.is_some())
    }
}

impl Overview for Resource {
    fn overview(&self, sampler: &Sampler) -> Vec<(&'static str, Sample)> {
        let Status { waiting, in_use, capacity } = self.status_at(sampler.now);
        vec![
            ("capacity", Sample::shown(&capacity)),
            ("in_use", Sample::shown(&in_use)),
            ("waiting", Sample::shown(&waiting)),
            ("served", Sample::shown(&self.queue().served())),
            ("holders", askers(self.holders())),
            ("waiters", askers(self.waiters().map(Some))),
        ]
    }
}

impl fmt::Debug for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Resource")
            .field("capacity", &self.capacity)
            .field("in_use", &self.in_use())
            .field("queue", &self.queue())
            .finish_non_exhaustive()
    }
}
