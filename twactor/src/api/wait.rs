//! The futures that a process or an async handler awaits, and the context's methods that make them.

use std::any::TypeId;
use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::task::{self, Poll, Waker};

use futures::FutureExt;
use futures::future::FusedFuture;

use super::call::Call;
use super::context::Context;
use super::reply::Reply;
use crate::order::{Stamp, Time};
use crate::runtime::{
    Awaiting, HOLD_COST, Polling, READ_COST, Request, Scope, Value, WaitKey, Waits, Wake, after,
    is_root,
};
use crate::store::{Payload, SendMode};

pub(super) const NOT_ASYNC: &str =
    "only an async handler can wait; write `async fn`, or use `send_in`";

impl<T> Context<T> {
    /// Waits for `delay` of simulated time. A negative or NaN delay fails the handler.
    #[inline(always)]
    pub fn sleep(&self, delay: f64) -> Wait<'_> {
        let call = Call::<()>::new(Scope::me(), Payload::of_data(Wake));
        let id = call.send(SendMode::Once, |now| after(now, delay));
        Wait::new(id.at.stamp, Awaiting::sleep(&id))
    }

    /// Sends a call that arrives now, and waits until its handler returns. Gives what it returns.
    /// If the receiver may retire or be interrupted first, use [`try_ask`](Self::try_ask).
    #[inline(always)]
    pub fn ask<A: 'static>(&self, call: Call<A>) -> Wait<'_, A> {
        let (home, handler) = (Scope::me().home, call.payload.handler());
        let id = call.send(SendMode::Asked { home }, Ok);
        Wait::new(id.at.stamp, Awaiting::ask(&id, handler))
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
        let work = work.map(Value::new).boxed();
        let stamp = Scope::spend(HOLD_COST, |scope| {
            let (to, at) = (scope.frame.me, scope.next_position(scope.frame.at.time, 0));
            scope.frame.results().requests.push(Request { to, at, work });
            at.stamp
        });
        Wait::new(stamp, Awaiting::IO)
    }
}

/// A wait of a process or an async handler, from [`sleep`](Context::sleep), [`ask`](Context::ask) or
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
    /// Its [`WaitKey`], in parts that leave room for the flag.
    began: Time,
    count: u32,
    is_over: bool,
    output: PhantomData<fn() -> (&'cx (), Output)>,
}

impl<Output> Wait<'_, Output> {
    /// The token that ends this wait. For an `ask`, it equals the one that a deferred handler gets,
    /// so it can name the request in a later call.
    #[inline]
    pub fn token(&self) -> Reply<Output> {
        Reply::to_own(self.key())
    }

    #[inline(always)]
    pub(crate) fn key(&self) -> WaitKey {
        WaitKey { time: self.began, count: self.count }
    }

    /// The time at which the answer came, if it has come and has not been taken. Otherwise the
    /// present time.
    pub(crate) fn answered_at_or_now(&self) -> f64 {
        Scope::with(|scope| {
            let answered =
                scope.waits.as_mut().and_then(|waits| waits.find(self.key())?.answered_at());
            answered.unwrap_or(scope.frame.at.time).get()
        })
    }

    /// Registers a wait with the running handler, or fails that handler if it is not async.
    #[inline(always)]
    pub(super) fn new(stamp: Stamp, awaiting: Awaiting) -> Self
    where
        Output: 'static,
    {
        // SAFETY: the reference is last used before the scope is asked for again.
        if let Some(waits) = unsafe { &mut Scope::current().waits } {
            return Self::among(waits, stamp, awaiting);
        }
        refuse_to_wait();
        Self::of(WaitKey::of(stamp))
    }

    #[inline(always)]
    pub(super) fn among(waits: &mut Waits, stamp: Stamp, awaiting: Awaiting) -> Self
    where
        Output: 'static,
    {
        let key = WaitKey::of(stamp);
        let output = const { &TypeId::of::<Output>() };
        waits.add(key, awaiting, (*output != TypeId::of::<()>()).then_some(output));
        Self::of(key)
    }

    #[inline(always)]
    fn of(WaitKey { time, count }: WaitKey) -> Self {
        Self { began: time, count, is_over: false, output: PhantomData }
    }

    /// The key of a wait that is not over, which the caller must close.
    #[inline(always)]
    pub(super) fn into_open_key(self) -> Option<WaitKey> {
        let wait = ManuallyDrop::new(self);
        (!wait.is_over).then_some(wait.key())
    }
}

#[cold]
fn refuse_to_wait() {
    Scope::spend(0, |scope| scope.refuse(NOT_ASYNC));
}

impl<Output> Wait<'_, Output> {
    /// Polls for the answer, and passes it to `finish`.
    #[inline(always)]
    pub(super) fn poll_then<R>(
        &mut self,
        cx: &mut task::Context<'_>,
        finish: impl Fn(Value) -> R,
    ) -> Poll<R> {
        assert!(!self.is_over, "a wait was polled after its end");
        // SAFETY: the reference is last used before the scope is asked for again.
        let waits = unsafe { &mut Scope::current().waits };
        let value = match waits
            .as_mut()
            .filter(|_| is_root(cx.waker()))
            .and_then(|own| own.poll_bare(self.key()))
        {
            Some(false) => {
                Scope::burn(READ_COST);
                return Poll::Pending;
            }
            Some(true) => Value::new(()),
            None => match poll_any(self.key(), cx.waker()) {
                Polling::Pending => return Poll::Pending,
                Polling::Ready(value) => {
                    self.is_over = true;
                    return Poll::Ready(finish(value.unwrap_or(Value::new(()))));
                }
            },
        };
        self.is_over = true;
        Poll::Ready(finish(value))
    }
}

impl<Output: 'static> Future for Wait<'_, Output> {
    type Output = Output;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Output> {
        self.poll_then(cx, typed)
    }
}

#[inline(always)]
fn typed<Output: 'static>(value: Value) -> Output {
    value.take().ok().expect("only an answer of this type is let in")
}

#[inline(never)]
fn poll_any(key: WaitKey, waker: &Waker) -> Polling {
    // The task is polled anyway when an answer comes. Only the waker of a combinator inside it needs
    // to be kept.
    let mut waker = (!is_root(waker)).then(|| Value::new(waker.clone()));
    Scope::burn(READ_COST);
    Scope::with(|scope| {
        scope.waits.as_mut().map_or(Polling::Pending, |own| own.poll(key, &mut waker))
    })
}

impl<Output: 'static> FusedFuture for Wait<'_, Output> {
    #[inline(always)]
    fn is_terminated(&self) -> bool {
        self.is_over
    }
}

impl<Output> Drop for Wait<'_, Output> {
    #[inline(always)]
    fn drop(&mut self) {
        if !self.is_over {
            retract(self.key());
        }
    }
}

/// Withdraws a dropped wait: cancels its message if it is still open, and drops its request for
/// real I/O if this event made one.
fn retract(key: WaitKey) {
    // What is taken out may hold the model's values, whose `Drop` may use the context. So it is
    // dropped only after the scope has been released.
    let _taken = Scope::try_with(|scope| {
        let waits = scope.waits.as_mut()?;
        let sent = waits.find(key).and_then(|wait| wait.awaiting()?.sent(key, scope.frame.me));
        let before = waits.close(key);
        if let Some(id) = sent {
            scope.cancel(id);
        }
        let stamp = key.stamp(scope.frame.me.id);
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
