//! A place in a queue, which is given up when it is dropped.

use std::pin::Pin;
use std::task::{self, Poll};

use futures::FutureExt;
use futures::future::FusedFuture;
use serde::{Deserialize, Serialize};

use crate::collections::TrackedMap;
use crate::{Call, Context, Port, Reply, Wait, sim_object};

/// A future for something that is queued for. It is `Unpin` and fused, so
/// `futures::select_biased!` takes it as it is.
#[must_use = "a request gives up its place when it is dropped; `.await` it"]
pub trait Request<Output>: FusedFuture<Output = Output> + Send + Unpin {}

impl<F: FusedFuture + Send + Unpin> Request<F::Output> for F {}

/// Names a request that was dropped. It comes with the answer, if that had arrived.
pub(super) type Leaving<Answer> = (Reply<Answer>, Option<Answer>);

pub(super) struct Queued<'cx, C, Answer: 'static> {
    cx: &'cx Context<C>,
    wait: Wait<'cx, Answer>,
    leave: Port<Leaving<Answer>>,
}

impl<'cx, C, Answer> Queued<'cx, C, Answer> {
    pub fn new(cx: &'cx Context<C>, join: Call<Answer>, leave: Port<Leaving<Answer>>) -> Self {
        Self { cx, wait: cx.ask(join), leave }
    }

    pub fn token(&self) -> Reply<Answer> {
        self.wait.token()
    }
}

impl<C, Answer> Future for Queued<'_, C, Answer> {
    type Output = Answer;

    fn poll(mut self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Answer> {
        self.wait.poll_unpin(cx)
    }
}

impl<C, Answer> FusedFuture for Queued<'_, C, Answer> {
    fn is_terminated(&self) -> bool {
        self.wait.is_terminated()
    }
}

impl<C, Answer> Drop for Queued<'_, C, Answer> {
    fn drop(&mut self) {
        if !self.wait.is_terminated() {
            let leaving = (self.token(), (&mut self.wait).now_or_never());
            // It goes ahead of whatever else would grant the request at this moment.
            self.cx.send(self.leave.call(leaving).priority(i32::MAX));
        }
    }
}

/// What was granted at the current time. The answers may cross with their requests' leaving.
#[sim_object]
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Grants<Answer: Clone + Send + Sync> {
    time: f64,
    grants: TrackedMap<Reply<Answer>, Answer>,
}

impl<Answer: Clone + Send + Sync + 'static> Grants<Answer> {
    pub fn new() -> Self {
        Self { time: 0.0, grants: TrackedMap::new() }
    }

    pub fn grant<C>(&mut self, cx: &Context<C>, reply: Reply<Answer>, answer: Answer) {
        if std::mem::replace(&mut self.time, cx.now()) != self.time {
            self.grants.clear();
        }
        cx.reply(reply, answer.clone());
        self.grants.insert(reply, answer);
    }

    /// What a request that is leaving was granted and never took.
    pub fn take_back(&mut self, (reply, answer): Leaving<Answer>) -> Option<Answer> {
        self.grants.remove(&reply).or(answer)
    }
}
