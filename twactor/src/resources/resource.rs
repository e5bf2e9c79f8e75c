//! Servers that are acquired and released.

use std::fmt;
use std::pin::Pin;
use std::task::{self, Poll};

use futures::FutureExt;
use futures::future::{FusedFuture, lazy};
use serde::{Deserialize, Serialize};

use super::appended;
use super::extremes::Extremes;
use super::holders::{self, Holder, Holders};
use super::line::{Line, QueueStats};
use super::request::{Ending, Request, give_up};
use crate::Wait;
use crate::collections::TrackedMap;
use crate::prelude::*;
use crate::runtime::WaitKey;
use crate::stats::Level;

/// A number of equal servers with one queue, such as the tellers of a bank.
///
/// A handler uses it through its address: [`acquire`](ResourceAddr::acquire),
/// [`try_acquire`](ResourceAddr::try_acquire),
/// [`acquire_with_priority`](ResourceAddr::acquire_with_priority) and
/// [`preempt`](ResourceAddr::preempt) are methods of `Addr<Resource>`, and are documented on
/// [`ResourceAddr`]. A server comes as a [`Permit`], and dropping that releases it. The methods on
/// this page build the resource, or read its statistics from [`Simulation::get`].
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
#[derive(Serialize, Deserialize)]
pub struct Resource {
    capacity: usize,
    #[serde(with = "holders")]
    holders: Holders,
    line: Line<(), ()>,
    in_use: Level,
    /// How many grants have ever been made, which numbers the holders.
    grants: u64,
    preemptions: u64,
    #[serde(
        default,
        deserialize_with = "appended::read",
        skip_serializing_if = "appended::is_default"
    )]
    appendix: Appendix,
}

/// The fields that a stored resource may lack, as [`appended`] explains.
#[sim_object]
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Appendix {
    extremes: Extremes,
    /// Requests that have lost their server and not yet left, and may never have taken it.
    preempted: TrackedMap<Reply, ()>,
}

#[sim_object(persist = "twactor::Resource")]
#[__ready_made]
impl Resource {
    /// A resource that serves `capacity` holders at a time.
    ///
    /// # Panics
    ///
    /// If `capacity` is zero.
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        assert!(capacity > 0, "a resource with a capacity of 0 serves nobody; give it 1 or more");
        Self {
            capacity,
            holders: Holders::new(),
            line: Line::new(),
            in_use: Level::new(0.0),
            grants: 0,
            preemptions: 0,
            appendix: Appendix::default(),
        }
    }

    /// Leaves the time before `warm_up` out of the utilisation, the pre-emptions and the queue's
    /// statistics.
    #[must_use]
    pub fn after(mut self, warm_up: f64) -> Self {
        self.line.warm_up(warm_up);
        self.in_use = self.in_use.after(warm_up);
        self
    }

    /// How many servers are held now.
    pub fn in_use(&self) -> usize {
        self.holders.len()
    }

    /// The share of the servers' time that they were held, from the warm-up until `now`. A server
    /// is held from its grant, since nobody else can have it, even if the grant is never taken.
    pub fn utilisation(&self, now: f64) -> f64 {
        self.in_use.mean(now) / self.capacity as f64
    }

    /// How many holders have been *pre-empted*, which is to lose their server to a request of
    /// higher priority, since the warm-up.
    pub fn preemptions(&self) -> u64 {
        self.preemptions
    }

    /// The statistics of the queue.
    pub fn queue(&self) -> QueueStats {
        self.line.stats
    }

    /// Queues a request. If it `preempts`, it may first take a server from a holder.
    #[handler(deferred)]
    fn join(&mut self, cx: &Context<Self>, reply: Reply, priority: i32, preempts: bool) {
        let now = cx.now();
        // The victim is a holder of the lowest priority: of those, the one that was granted last.
        if preempts
            && self.holders.len() == self.capacity
            && self.line.first().is_none_or(|first| first.priority < priority)
            && self.holders.last().is_some_and(|(_, lowest)| lowest.priority < priority)
            && let Some((token, victim)) = self.holders.pop_last()
        {
            match victim.watcher {
                Some(watcher) => cx.reply(watcher, ()),
                // Only a holder that has taken its grant can watch.
                None => _ = self.appendix.preempted.insert(token, ()),
            }
            self.preemptions += u64::from(self.line.counts(now));
        }
        if self.holders.len() < self.capacity && self.line.first().is_none() {
            self.line.pass(now, &mut self.appendix.extremes);
            self.grant(cx, reply, priority);
        } else {
            self.line.join(now, reply, (), priority);
        }
        self.serve(cx, now);
    }

    /// Ends a request, whether it still waits or has been granted.
    #[handler]
    fn leave(&mut self, cx: &Context<Self>, token: Reply, ending: Ending<()>) {
        let now = cx.now();
        let (answer, granted_at) = ending.into_parts();
        let was_granted = self.holders.discard(token)
            || self.appendix.preempted.remove(&token).is_some()
            || answer.is_some();
        if !was_granted {
            self.line.leave(now, token);
        } else if let Some(granted_at) = granted_at {
            self.line.revoke(now, &mut self.appendix.extremes, token, granted_at);
        }
        self.serve(cx, now);
    }

    /// Withdraws a request unless it was granted. `try_acquire` sends this right behind its
    /// request.
    #[handler]
    fn balk(&mut self, cx: &Context<Self>, token: Reply) {
        self.line.leave(cx.now(), token);
    }

    /// Answers `watcher` when the holder of `token` is pre-empted, or at once if it holds nothing.
    #[handler(deferred)]
    fn watch(&mut self, cx: &Context<Self>, watcher: Reply, token: Reply) {
        match self.holders.get_mut(token) {
            Some((_, holder)) => holder.watcher = Some(watcher),
            None => cx.reply(watcher, ()),
        }
    }

    /// Grants the free servers to the first waiters.
    #[inline(always)]
    fn serve(&mut self, cx: &Context<Self>, now: f64) {
        while self.holders.len() < self.capacity
            && let Some(waiter) = self.line.grant_if(now, &mut self.appendix.extremes, |()| true)
        {
            self.grant(cx, waiter.reply, waiter.priority);
        }
        self.in_use.set(now, self.holders.len() as f64);
    }

    #[inline(always)]
    fn grant(&mut self, cx: &Context<Self>, reply: Reply, priority: i32) {
        cx.reply(reply, ());
        self.grants += 1;
        self.holders.push((reply, Holder { priority, number: self.grants, watcher: None }));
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

/// The operations of a [`Resource`], which are methods of its address. The prelude brings them in.
pub trait ResourceAddr: Sized + super::Sealed {
    /// Waits for a server, with priority 0.
    #[inline(always)]
    fn acquire<C>(self, cx: &Context<C>) -> impl Request<Permit<'_, C>> {
        self.acquire_with_priority(cx, 0)
    }

    /// Takes a server if one is free now. Otherwise it gives `None`, and counts as having given up.
    fn try_acquire<C>(self, cx: &Context<C>) -> impl Request<Option<Permit<'_, C>>>;

    /// Waits for a server, ahead of all requests of lower priority.
    fn acquire_with_priority<C>(
        self,
        cx: &Context<C>,
        priority: i32,
    ) -> impl Request<Permit<'_, C>>;

    /// Takes the server of a holder of lower priority, if none is free and no request of this
    /// priority or higher waits. Otherwise it waits as [`Self::acquire_with_priority`] does.
    fn preempt<C>(self, cx: &Context<C>, priority: i32) -> impl Request<Permit<'_, C>>;
}

impl super::Sealed for Addr<Resource> {}

impl ResourceAddr for Addr<Resource> {
    fn try_acquire<C>(self, cx: &Context<C>) -> impl Request<Option<Permit<'_, C>>> {
        let permit = Acquiring::new(cx, self, 0, false);
        // A grant is sent before this answer, and so arrives before it.
        cx.ask(self.balk(permit.wait.token())).map(move |()| permit.now_or_never())
    }

    #[inline(always)]
    fn acquire_with_priority<C>(
        self,
        cx: &Context<C>,
        priority: i32,
    ) -> impl Request<Permit<'_, C>> {
        Acquiring::new(cx, self, priority, false)
    }

    fn preempt<C>(self, cx: &Context<C>, priority: i32) -> impl Request<Permit<'_, C>> {
        Acquiring::new(cx, self, priority, true)
    }
}

/// The future of a permit. It waits for the answer to `join`, and leaves the queue if it is dropped
/// before it has given the permit.
struct Acquiring<'cx, C> {
    cx: &'cx Context<C>,
    resource: Addr<Resource>,
    wait: Wait<'cx>,
}

impl<'cx, C> Acquiring<'cx, C> {
    #[inline(always)]
    fn new(cx: &'cx Context<C>, resource: Addr<Resource>, priority: i32, preempts: bool) -> Self {
        Self { cx, resource, wait: cx.ask(resource.join(priority, preempts)) }
    }
}

impl<'cx, C> Future for Acquiring<'cx, C> {
    type Output = Permit<'cx, C>;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, task: &mut task::Context<'_>) -> Poll<Permit<'cx, C>> {
        let (cx, resource, request) = (self.cx, self.resource, self.wait.key());
        self.wait.poll_unpin(task).map(|()| Permit { cx, resource, request })
    }
}

impl<C> FusedFuture for Acquiring<'_, C> {
    fn is_terminated(&self) -> bool {
        self.wait.is_terminated()
    }
}

impl<C> Drop for Acquiring<'_, C> {
    #[inline(always)]
    fn drop(&mut self) {
        if !self.wait.is_terminated() {
            give_up(self.cx, &mut self.wait, Port::to(self.resource).leave());
        }
    }
}

/// One server of a [`Resource`], which is released when this is dropped.
#[must_use = "the server is released at once; bind the permit, as in `let _permit = …`"]
pub struct Permit<'cx, C> {
    cx: &'cx Context<C>,
    resource: Addr<Resource>,
    /// The wait whose token names the request.
    request: WaitKey,
}

impl<C> Permit<'_, C> {
    /// Waits for `duration`, unless a request of higher priority [pre-empts](ResourceAddr::preempt)
    /// the server first. Gives the time that was then left, and 0 otherwise. A pre-empted permit
    /// holds nothing, so acquire another to go on.
    ///
    /// The time counts from when it is first polled. It is `Unpin` and a [`FusedFuture`], so
    /// `futures::select_biased!` takes it as it is.
    pub fn hold(&mut self, duration: f64) -> impl FusedFuture<Output = f64> + Send + Unpin {
        let Self { cx, resource, request } = *self;
        let start = move |_: &mut task::Context<'_>| {
            let end = cx.now() + duration;
            let preempted = cx.timeout(duration, cx.ask(resource.watch(Reply::to_own(request))));
            preempted.map(move |preempted| preempted.map_or(0.0, |()| end - cx.now()))
        };
        lazy(start).flatten()
    }
}

impl<C> Drop for Permit<'_, C> {
    #[inline(always)]
    fn drop(&mut self) {
        self.cx.send(self.resource.leave(Reply::to_own(self.request), Ending::Plain(None)));
    }
}

impl<C> fmt::Debug for Permit<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Permit").field("resource", &self.resource).finish_non_exhaustive()
    }
}
