//! The future of a permit.

use std::pin::Pin;
use std::task::{self, Poll};

use futures::FutureExt;
use futures::future::FusedFuture;

use super::messages::Leaving;
use super::{Permit, Resource};
use crate::{Addr, Call, Context, Reply, Wait};

/// What a resource answers to a request: `()` when it grants it, or a `bool` that tells whether it
/// has.
pub(super) trait Answer: Copy + 'static {
    type Output<P>;

    fn is_grant(self) -> bool;

    fn give<P>(self, permit: impl FnOnce() -> P) -> Self::Output<P>;
}

impl Answer for () {
    type Output<P> = P;

    fn is_grant(self) -> bool {
        true
    }

    #[inline(always)]
    fn give<P>(self, permit: impl FnOnce() -> P) -> P {
        permit()
    }
}

impl Answer for bool {
    type Output<P> = Option<P>;

    fn is_grant(self) -> bool {
        self
    }

    fn give<P>(self, permit: impl FnOnce() -> P) -> Option<P> {
        self.then(permit)
    }
}

/// Waits for the answer to a request, and leaves the queue if it is dropped before it has given the
/// permit.
pub(super) struct Acquiring<'cx, C, A: Answer> {
    cx: &'cx Context<C>,
    resource: Addr<Resource>,
    wait: Wait<'cx, A>,
}

impl<'cx, C, A: Answer> Acquiring<'cx, C, A> {
    #[inline(always)]
    pub fn new(cx: &'cx Context<C>, resource: Addr<Resource>, join: Call<A>) -> Self {
        Self { cx, resource, wait: cx.ask(join) }
    }

    pub fn token(&self) -> Reply {
        self.wait.token().cast()
    }

    #[inline(never)]
    fn give_up(&mut self) {
        // A grant whose answer is still on its way was made just now.
        let (token, granted_at) = (self.token(), self.wait.answered_at_or_now());
        let was_answered = (&mut self.wait).now_or_never().is_some_and(A::is_grant);
        let leaving = Leaving::Dropped { was_answered, granted_at, in_vain: true };
        withdraw(self.cx, self.resource, token, leaving);
    }
}

/// Ends a request that has not given its permit.
pub(super) fn withdraw<C>(
    cx: &Context<C>,
    resource: Addr<Resource>,
    token: Reply,
    leaving: Leaving,
) {
    // The highest priority puts it ahead of other calls that would grant the request at this moment.
    cx.send(resource.leave(token, leaving).priority(i32::MAX));
}

impl<'cx, C, A: Answer> Future for Acquiring<'cx, C, A> {
    type Output = A::Output<Permit<'cx, C>>;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, task: &mut task::Context<'_>) -> Poll<Self::Output> {
        let (cx, resource, request) = (self.cx, self.resource, self.wait.key());
        self.wait.poll_unpin(task).map(|answer| answer.give(|| Permit::new(cx, resource, request)))
    }
}

impl<C, A: Answer> FusedFuture for Acquiring<'_, C, A> {
    fn is_terminated(&self) -> bool {
        self.wait.is_terminated()
    }
}

impl<C, A: Answer> Drop for Acquiring<'_, C, A> {
    #[inline(always)]
    fn drop(&mut self) {
        if !self.wait.is_terminated() {
            self.give_up();
        }
    }
}
