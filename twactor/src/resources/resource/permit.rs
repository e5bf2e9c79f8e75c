//! Servers in the hands of whoever has acquired them.

use std::fmt;
use std::mem::ManuallyDrop;
use std::task;

use futures::FutureExt;
use futures::future::{FusedFuture, lazy};
use serde::{Deserialize, Serialize};

use super::acquiring::Acquiring;
use super::messages::Leaving;
use super::{Preemption, Resource};
use crate::resources::Request;
use crate::runtime::{Scope, WaitKey};
use crate::{Addr, Context, Reply, Wait};

/// One server of a [`Resource`], or the several of a [`Claim`](super::Claim). Dropping this releases
/// them.
///
/// It lives in a local variable. For a field, an argument or an answer, [`detach`](Self::detach) it.
#[must_use = "the server is released at once; bind the permit, as in `let _permit = …`"]
pub struct Permit<'cx, C> {
    cx: &'cx Context<C>,
    resource: Addr<Resource>,
    /// The wait whose token names the request.
    request: WaitKey,
    /// A pre-emption has ended a `hold` that began at an earlier time.
    knows: bool,
}

impl<'cx, C> Permit<'cx, C> {
    #[inline(always)]
    pub(super) fn new(cx: &'cx Context<C>, resource: Addr<Resource>, request: WaitKey) -> Self {
        Self { cx, resource, request, knows: false }
    }

    /// The resource whose server this is.
    pub fn resource(&self) -> Addr<Resource> {
        self.resource
    }

    /// Waits for `duration`, unless a request of higher priority
    /// [pre-empts](super::ResourceAddr::preempt) the server first. Gives the time that was then
    /// left, and 0 otherwise. A pre-empted permit holds nothing, so [`reacquire`](Self::reacquire)
    /// it or acquire another to go on.
    ///
    /// The time counts from when it is first polled. It is `Unpin` and a [`FusedFuture`], so
    /// `futures::select_biased!` takes it as it is.
    pub fn hold(&mut self, duration: f64) -> impl FusedFuture<Output = f64> + Send + Unpin {
        let Self { cx, resource, request, ref mut knows } = *self;
        let start = move |_: &mut task::Context<'_>| {
            let (began, end) = (cx.now(), cx.now() + duration);
            let preempted = cx.timeout(duration, cx.ask(resource.watch(Reply::to_own(request))));
            preempted.map(move |preempted| {
                *knows |= preempted.is_some() && cx.now() > began;
                preempted.map_or(0.0, |()| end - cx.now())
            })
        };
        lazy(start).flatten()
    }

    /// Asks who has taken the server, and when. It gives `None` if nobody has.
    pub fn preemption(&self) -> Wait<'cx, Option<Preemption>> {
        self.cx.ask(self.resource.preemption(Reply::to_own(self.request)))
    }

    /// After a pre-emption, waits for the same servers again. The request keeps its priority and its
    /// old place, ahead of the equals that came after it. It pre-empts nobody, and a
    /// [limit](Resource::queue_limit) does not turn it away. A permit that was not pre-empted comes
    /// back at once.
    ///
    /// To finish a job however often it is pre-empted:
    ///
    /// ```
    /// use twactor::prelude::*;
    /// use twactor::resources::Resource;
    ///
    /// #[twactor::process]
    /// async fn job(cx: &Context<Process>, lathe: Addr<Resource>, priority: i32, mut left: f64) {
    ///     let mut permit = lathe.preempt(cx, priority).await;
    ///     loop {
    ///         left = permit.hold(left).await;
    ///         if left == 0.0 {
    ///             break cx.emit((priority, cx.now()));
    ///         }
    ///         permit = permit.reacquire().await;
    ///     }
    /// }
    ///
    /// let mut sim = Simulation::new(Config::new());
    /// let done = sim.collect_records::<(i32, f64)>();
    /// let lathe = sim.add("lathe", Resource::new(1));
    /// sim.start(job(lathe, 0, 5.0));
    /// sim.start(job(lathe, 0, 1.0));
    /// sim.run().until(2.0).wait()?;
    /// sim.start(job(lathe, 1, 10.0));
    /// sim.run().wait()?;
    /// assert_eq!(done.take(), [(1, 12.0), (0, 15.0), (0, 16.0)]);
    /// # twactor::Result::Ok(())
    /// ```
    pub fn reacquire(self) -> impl Request<Self> {
        Acquiring::new(
            self.cx,
            self.resource,
            self.resource.join_again(Reply::to_own(self.request)),
        )
    }

    /// Keeps the server held, in a form that fits a field, an argument or an answer.
    pub fn detach(self) -> DetachedPermit {
        let permit = ManuallyDrop::new(self);
        let (resource, token) = (permit.resource, Reply::to_own(permit.request));
        permit.cx.send(resource.detach(token));
        DetachedPermit { resource, token, knows: permit.knows }
    }
}

impl<C> Drop for Permit<'_, C> {
    #[inline(always)]
    fn drop(&mut self) {
        let by = Some(&Scope::with(|scope| scope.frame.handler).name);
        let leaving = Leaving::Released { knows: self.knows, by };
        self.cx.send(self.resource.leave(Reply::to_own(self.request), leaving));
    }
}

impl<C> fmt::Debug for Permit<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Permit").field("resource", &self.resource).finish_non_exhaustive()
    }
}

/// A [`Permit`] as plain data, which can be kept in a field or handed to another process.
///
/// States and messages are cloned for rollback, so dropping this cannot release its server. The
/// server stays held until someone calls [`release`](Self::release) or [`attach`](Self::attach).
/// Doing that twice, with a clone, fails the run.
///
/// To let a second process free the bed that the first has taken:
///
/// ```
/// use twactor::prelude::*;
/// use twactor::resources::{DetachedPermit, Resource};
///
/// #[twactor::process]
/// async fn stay(cx: &Context<Process>, beds: Addr<Resource>) {
///     let bed = beds.acquire(cx).await;
///     cx.sleep(8.0).await;
///     cx.start(clean(bed.detach()));
/// }
///
/// #[twactor::process]
/// async fn clean(cx: &Context<Process>, bed: DetachedPermit) {
///     let _bed = bed.attach(cx);
///     cx.sleep(1.0).await;
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let beds = sim.add("beds", Resource::new(1));
/// sim.start(stay(beds));
/// sim.start(stay(beds));
/// sim.run().wait()?;
/// assert_eq!(sim.get(beds).queue().waits().max(), 9.0);
/// # twactor::Result::Ok(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[must_use = "the server stays held for ever; keep this, and call its `release` or `attach` later"]
pub struct DetachedPermit {
    resource: Addr<Resource>,
    token: Reply,
    knows: bool,
}

impl DetachedPermit {
    /// The resource whose server this is.
    pub fn resource(&self) -> Addr<Resource> {
        self.resource
    }

    /// Makes it a permit of the running process or handler again.
    pub fn attach<C>(self, cx: &Context<C>) -> Permit<'_, C> {
        let request = WaitKey::of(Scope::with(|scope| scope.next_stamp()));
        cx.send(self.resource.attach(self.token, Reply::to_own(request)));
        Permit { cx, resource: self.resource, request, knows: self.knows }
    }

    /// Releases the server.
    pub fn release<C>(self, cx: &Context<C>) {
        drop(self.attach(cx));
    }
}
