//! Requests to several resources, as their asker sees them.

use std::pin::Pin;
use std::task::{self, Poll};

use futures::FutureExt;
use futures::future::{FusedFuture, poll_fn};

use super::acquiring::{Answer, withdraw};
use super::joint::Parts;
use super::messages::{Leaving, Manner, Patience};
use super::{Claim, Permit, Resource};
use crate::resources::{Request, Sealed};
use crate::runtime::WaitKey;
use crate::{Addr, Context, Reply, Wait};

/// Waits until servers of several resources are free at the same time, and takes them all at once.
/// It gives their permits in the order of `claims`, which are addresses or [`Claim`]s.
///
/// While it waits it holds none and blocks nobody: a later request is served if this one cannot be.
/// So it cannot deadlock, but it may wait for ever at resources that are never free together. It
/// counts in the statistics of each queue, and no [limit](Resource::queue_limit) turns it away.
///
/// It has the highest priority of its claims at all the resources.
///
/// To let a patient be seen when there is both a doctor and a bed:
///
/// ```
/// use twactor::prelude::*;
/// use twactor::resources::{Resource, acquire_all};
///
/// #[twactor::process]
/// async fn patient(cx: &Context<Process>, doctors: Addr<Resource>, beds: Addr<Resource>) {
///     let [doctor, _bed] = acquire_all(cx, [doctors, beds]).await;
///     cx.sleep(10.0).await;
///     drop(doctor);
///     cx.sleep(30.0).await;
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let (doctors, beds) = (sim.add("doctors", Resource::new(1)), sim.add("beds", Resource::new(2)));
/// for _ in 0..3 {
///     sim.start(patient(doctors, beds));
/// }
/// sim.run().wait()?;
///
/// // The second waits for the doctor until 10, and the third for a bed until 40.
/// assert_eq!(sim.get(doctors).queue().waits().total(), 50.0);
/// # twactor::Result::Ok(())
/// ```
///
/// # Panics
///
/// If a resource is named twice, or a claim is [pre-empting](Claim::preempting).
#[track_caller]
pub fn acquire_all<C, L: Claims>(
    cx: &Context<C>,
    claims: L,
) -> impl Request<L::Each<Permit<'_, C>>> {
    let claims = checked(claims, "acquire_all");
    let mut parts = Vec::from_iter(claims.iter().map(|claim| (claim.resource, claim.units)));
    parts.sort_unstable();
    let (parts, manner) = (Parts::from(parts), Manner::now(false, Patience::Exempt));
    let priority = claims.iter().map(|claim| claim.priority).max().unwrap_or(0);
    // All resources know the request by the token of the first `ask`.
    let mut first = None;
    let asks = claims.iter().map(|&Claim { resource, .. }| {
        let token = first.map(Reply::to_own);
        let wait = cx.ask(resource.join_all(token, priority, parts.clone(), manner));
        Ask { resource, request: *first.get_or_insert(wait.key()), wait, granted_at: None }
    });
    let mut asks = Asks { cx, asks: asks.collect() };
    let all = poll_fn(move |task| {
        asks.poll(task);
        if asks.asks.iter().any(|ask| ask.granted_at.is_none()) {
            return Poll::Pending;
        }
        Poll::Ready(L::each(asks.asks.drain(..).map(|ask| ask.into_permit(cx)).collect()))
    });
    all.fuse()
}

/// Waits at several resources, and takes the servers of the first that grants them. Of several that
/// are free, it takes the earliest in `claims`, which are addresses or [`Claim`]s.
/// [`Permit::resource`] tells which.
///
/// It stands in each queue, and no [limit](Resource::queue_limit) turns it away. The resources that
/// do not serve it count it neither as served nor as having given up. If it is dropped before any
/// grant, as by a timeout, it counts as having given up in every queue.
///
/// # Panics
///
/// If there are no claims, a resource is named twice, or a claim is
/// [pre-empting](Claim::preempting).
#[track_caller]
pub fn acquire_any<C>(cx: &Context<C>, claims: impl Claims) -> impl Request<Permit<'_, C>> {
    let claims = checked(claims, "acquire_any");
    assert!(!claims.is_empty(), "`acquire_any` of no resources would never end; give at least one");
    let asks = claims.iter().map(|claim| {
        let wait = cx.ask(claim.join(Patience::Exempt));
        Ask { resource: claim.resource, request: wait.key(), wait, granted_at: None }
    });
    let (mut asks, mut pause) = (Asks { cx, asks: asks.collect() }, None::<Wait<'_>>);
    let any = poll_fn(move |task| {
        asks.poll(task);
        let Some(first) = asks.asks.iter().position(|ask| ask.granted_at.is_some()) else {
            return Poll::Pending;
        };
        // Grants that were made together arrive one by one, and all before a sleep of no length ends.
        if first > 0 && pause.get_or_insert_with(|| cx.sleep(0.0)).poll_unpin(task).is_pending() {
            return Poll::Pending;
        }
        let chosen = asks.asks.remove(first);
        asks.withdraw(false);
        Poll::Ready(chosen.into_permit(cx))
    });
    any.fuse()
}

/// An array or a `Vec` of the addresses of resources, or of [`Claim`]s. Other crates cannot
/// implement it.
pub trait Claims: Sealed {
    /// A list of the same kind and length.
    type Each<P>;

    #[doc(hidden)]
    fn into_claims(self) -> Vec<Claim>;

    #[doc(hidden)]
    fn each<P>(items: Vec<P>) -> Self::Each<P>;
}

impl<T: Into<Claim>, const N: usize> Sealed for [T; N] {}

impl<T: Into<Claim>, const N: usize> Claims for [T; N] {
    type Each<P> = [P; N];

    fn into_claims(self) -> Vec<Claim> {
        self.into_iter().map(Into::into).collect()
    }

    fn each<P>(items: Vec<P>) -> [P; N] {
        items.try_into().ok().expect("there is one for each claim")
    }
}

impl<T: Into<Claim>> Sealed for Vec<T> {}

impl<T: Into<Claim>> Claims for Vec<T> {
    type Each<P> = Vec<P>;

    fn into_claims(self) -> Vec<Claim> {
        self.into_iter().map(Into::into).collect()
    }

    fn each<P>(items: Vec<P>) -> Vec<P> {
        items
    }
}

#[track_caller]
fn checked(claims: impl Claims, function: &str) -> Vec<Claim> {
    let claims = claims.into_claims();
    assert!(
        !claims.iter().any(|claim| claim.preempts),
        "`{function}` cannot pre-empt, since it might not use what it takes; leave `preempting` out"
    );
    let mut resources = Vec::from_iter(claims.iter().map(|claim| claim.resource));
    resources.sort_unstable();
    assert!(
        resources.array_windows().all(|[a, b]| a != b),
        "`{function}` names one resource twice; for several of its servers, write `claim().units(n)`"
    );
    claims
}

/// The part of a request that is for one resource.
struct Ask<'cx, A> {
    resource: Addr<Resource>,
    /// The wait whose token names the request.
    request: WaitKey,
    wait: Wait<'cx, A>,
    granted_at: Option<f64>,
}

impl<A> Ask<'_, A> {
    fn into_permit<C>(self, cx: &Context<C>) -> Permit<'_, C> {
        Permit::new(cx, self.resource, self.request)
    }
}

/// The parts that have not become permits. They give up when this is dropped.
struct Asks<'cx, C, A: Answer> {
    cx: &'cx Context<C>,
    asks: Vec<Ask<'cx, A>>,
}

impl<C, A: Answer> Asks<'_, C, A> {
    /// Notes the grants that have come.
    fn poll(&mut self, task: &mut task::Context<'_>) {
        for ask in self.asks.iter_mut().filter(|ask| !ask.wait.is_terminated()) {
            let answered_at = ask.wait.answered_at_or_now();
            ask.granted_at = Pin::new(&mut ask.wait).poll(task).is_ready().then_some(answered_at);
        }
    }

    fn withdraw(&mut self, in_vain: bool) {
        for ask in self.asks.drain(..) {
            let granted_at = ask.granted_at.unwrap_or_else(|| ask.wait.answered_at_or_now());
            let leaving =
                Leaving::Dropped { was_answered: ask.granted_at.is_some(), granted_at, in_vain };
            withdraw(self.cx, ask.resource, Reply::to_own(ask.request), leaving);
        }
    }
}

impl<C, A: Answer> Drop for Asks<'_, C, A> {
    fn drop(&mut self) {
        self.withdraw(true);
    }
}
