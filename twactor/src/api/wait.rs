//! The futures that an async handler awaits, and the context's methods that make them.

use std::any::{Any, TypeId};
use std::fmt;
use std::marker::PhantomData;
use std::pin::{Pin, pin};
use std::task::{self, Poll};

use futures::FutureExt;
use futures::future::{Either, FusedFuture, select};

use super::call::Call;
use super::context::Context;
use super::reply::Reply;
use crate::order::{Stamp, Target};
use crate::runtime::{HOLD_COST, READ_COST, Request, Scope, Stage, Value, Wake, after, is_root};
use crate::store::{EventId, Payload, SendMode};

impl<T> Context<T> {
    /// Waits for `delay` of simulated time. A negative or NaN delay fails the handler.
    pub fn sleep(&self, delay: f64) -> Wait<'_> {
        let call = Call::<()>::new(Scope::with(|scope| scope.frame.me), Payload::of_data(Wake));
        let id = call.send(SendMode::Once, |now| after(now, delay));
        Wait::new(id.at.stamp, Some(id), None)
    }

    /// Sends a call that arrives now, and waits until its handler returns. Gives what it returns.
    pub fn ask<A: 'static>(&self, call: Call<A>) -> Wait<'_, A> {
        let home = Scope::with(|scope| scope.frame.me.home);
        let id = call.send(SendMode::Asked { home }, Ok);
        Wait::new(id.at.stamp, Some(id), Some(id.to))
    }

    /// Waits for `wait`, which is any future made of this context's waits, but for no longer than
    /// `limit`. Gives `None` if the time runs out, and then drops `wait`.
    ///
    /// A limit of zero runs out before any answer can come back. To take a server only if one is
    /// free, use [`try_acquire`](crate::resources::ResourceAddr::try_acquire).
    pub fn timeout<F: Future>(
        &self,
        limit: f64,
        wait: F,
    ) -> impl FusedFuture<Output = Option<F::Output>> {
        let alarm = self.sleep(limit);
        async move {
            match select(pin!(wait), alarm).await {
                Either::Left((output, _)) => Some(output),
                Either::Right(_) => None,
            }
        }
        .fuse()
    }

    /// Waits for real I/O, which takes no simulated time.
    ///
    /// `work` runs on tokio exactly once, when this event has committed, and the whole simulation
    /// waits for it. Handlers can run more than once, so making the future must have no effect: put
    /// all of it in an `async move` block. A suspended handler is rebuilt by running it again with
    /// the results of its earlier waits, so the result must be `Clone`. Turn an `io::Error` into
    /// its text.
    pub fn io<A: Clone + Send + 'static>(
        &self,
        work: impl Future<Output = A> + Send + 'static,
    ) -> Wait<'_, A> {
        let work = work.map(|value| Box::new(value) as Box<dyn Value>).boxed();
        let stamp = Scope::spend(HOLD_COST, |scope| {
            let (to, at) = (scope.frame.me, scope.next_position(scope.frame.at.time, 0));
            scope.frame.results().requests.push(Request { to, at, work });
            at.stamp
        });
        Wait::new(stamp, None, None)
    }
}

/// A wait of an async handler, from [`sleep`](Context::sleep), [`ask`](Context::ask) or
/// [`io`](Context::io).
///
/// It starts when it is made, not when it is first polled, and dropping it withdraws it. It is
/// `Unpin` and a [`FusedFuture`], so `futures::select_biased!` takes it as it is.
///
/// To do two things at once, make both waits before awaiting either:
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Cook {
///     served_at: f64,
/// }
///
/// #[sim_object]
/// impl Cook {
///     #[init]
///     async fn cook(&mut self, cx: &Context<Self>) {
///         let roast = cx.sleep(40.0);
///         cx.sleep(15.0).await; // The salad is made while the roast is in the oven.
///         roast.await;
///         self.served_at = cx.now();
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let cook = sim.add("cook", Cook { served_at: 0.0 });
/// sim.run().wait()?;
/// assert_eq!(sim.get(cook).served_at, 40.0);
/// # twactor::Result::Ok(())
/// ```
#[must_use = "a wait is withdrawn when it is dropped; `.await` it"]
pub struct Wait<'cx, Output = ()> {
    /// Names this wait among those of its handler.
    stamp: Stamp,
    /// What to cancel if the wait is dropped.
    sent: Option<EventId>,
    is_over: bool,
    output: PhantomData<fn() -> (&'cx (), Output)>,
}

impl<Output> Wait<'_, Output> {
    /// The token that ends this wait. For an `ask`, it equals the one that a deferred handler gets,
    /// so it can name the request in a later call.
    pub fn token(&self) -> Reply<Output> {
        Reply::to_own(self.stamp)
    }

    /// The time at which the answer came, if it has come and has not been taken. Otherwise the
    /// present time.
    pub(crate) fn answered_at_or_now(&self) -> f64 {
        Scope::with(|scope| {
            let answered = scope.waits.as_ref().and_then(|waits| waits.answered_at(self.stamp));
            answered.unwrap_or(scope.frame.at.time).get()
        })
    }

    /// Registers a wait with the running handler, or fails that handler if it is not async. `asked`
    /// is the receiver of an `ask`.
    #[inline(always)]
    fn new(stamp: Stamp, sent: Option<EventId>, asked: Option<Target>) -> Self
    where
        Output: 'static,
    {
        Scope::spend(0, |scope| match &mut scope.waits {
            Some(waits) => waits.add(stamp, asked, TypeId::of::<Output>()),
            None => {
                scope.refuse("only an async handler can wait; write `async fn`, or use `send_in`")
            }
        });
        Self { stamp, sent, is_over: false, output: PhantomData }
    }
}

impl<Output: 'static> Future for Wait<'_, Output> {
    type Output = Output;

    fn poll(mut self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Output> {
        assert!(!self.is_over, "a wait was polled after its end");
        // The handler is polled anyway when an answer comes. Only the waker of a combinator inside
        // it needs to be kept.
        let mut waker = (!is_root(cx.waker())).then(|| cx.waker().clone());
        let answer =
            Scope::spend(READ_COST, |scope| scope.waits.as_mut()?.poll(self.stamp, &mut waker));
        let Some(value) = answer else { return Poll::Pending };
        self.is_over = true;
        let value: Box<dyn Any> = value;
        Poll::Ready(*value.downcast().expect("only an answer of this type is let in"))
    }
}

impl<Output: 'static> FusedFuture for Wait<'_, Output> {
    fn is_terminated(&self) -> bool {
        self.is_over
    }
}

impl<Output> Drop for Wait<'_, Output> {
    fn drop(&mut self) {
        if !self.is_over {
            retract(self.stamp, self.sent);
        }
    }
}

/// Withdraws a dropped wait: cancels its message if it is still open, and drops its request for
/// real I/O if this event made one.
fn retract(stamp: Stamp, sent: Option<EventId>) {
    // What is taken out may hold the model's values, whose `Drop` may use the context. So it is
    // dropped only after the scope has been released.
    let _taken = Scope::try_with(|scope| {
        let before = scope.waits.as_mut()?.close(stamp);
        if let (Stage::Open(_), Some(id)) = (&before, sent) {
            scope.cancel(id);
        }
        let request = scope.frame.results.as_mut().and_then(|results| {
            results.requests.extract_if(.., |request| request.at.stamp == stamp).next()
        });
        Some((before, request))
    });
}

impl<Output> fmt::Debug for Wait<'_, Output> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Wait").field("is_over", &self.is_over).finish_non_exhaustive()
    }
}
