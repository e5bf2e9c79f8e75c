//! A place in a queue, which is given up when it is dropped.

use std::pin::Pin;
use std::task::{self, Poll};

use futures::FutureExt;
use futures::future::FusedFuture;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::appended;
use crate::collections::TrackedMap;
use crate::{Call, Context, Port, Reply, Wait, sim_object};

/// A request to a ready-made object, as a future that ends when the request is granted. Dropping it
/// gives up its place in the queue.
///
/// It is `Unpin` and a [`FusedFuture`], so
/// `futures::select_biased!` takes it as it is.
#[must_use = "a request gives up its place when it is dropped; `.await` it"]
pub trait Request<Output>: FusedFuture<Output = Output> + Send + Unpin {}

impl<F: FusedFuture + Send + Unpin> Request<F::Output> for F {}

/// The arguments of the call that ends a request: its token, and how it ended.
pub(super) type Leaving<Answer> = (Reply<Answer>, Ending<Answer>);

/// How a request ended. Both variants hold the answer, if that had arrived and was not taken.
#[derive(Clone, Debug, PartialEq)]
pub enum Ending<Answer> {
    /// A permit was released, so the statistics need no correction. A checkpoint may also hold a
    /// dropped request in this form, without its time.
    Plain(Option<Answer>),
    /// The request was dropped. If it was granted at all, that was at this time.
    Dropped(Option<Answer>, f64),
}

const _: () = assert!(size_of::<Leaving<()>>() <= 64, "a release should fit into its message");

impl<Answer> Ending<Answer> {
    /// The answer that was not taken, and for a dropped request the time of its possible grant.
    pub(super) fn into_parts(self) -> (Option<Answer>, Option<f64>) {
        match self {
            Self::Plain(answer) => (answer, None),
            Self::Dropped(answer, granted_at) => (answer, Some(granted_at)),
        }
    }
}

impl<Answer: Serialize> Serialize for Ending<Answer> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Plain(answer) => answer.serialize(serializer),
            Self::Dropped(answer, granted_at) => (answer, Some(granted_at)).serialize(serializer),
        }
    }
}

impl<'de, Answer: Deserialize<'de>> Deserialize<'de> for Ending<Answer> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Parts<Answer>(
            Option<Answer>,
            #[serde(deserialize_with = "appended::read")] Option<f64>,
        );

        Ok(match Parts::deserialize(deserializer)? {
            Parts(answer, None) => Self::Plain(answer),
            Parts(answer, Some(granted_at)) => Self::Dropped(answer, granted_at),
        })
    }
}

/// The future of a request. It waits for the answer to an `ask`, and calls `leave` if it is dropped
/// before it has given that answer.
pub(super) struct Queued<'cx, C, Answer: 'static> {
    cx: &'cx Context<C>,
    wait: Wait<'cx, Answer>,
    leave: Port<Leaving<Answer>>,
}

impl<'cx, C, Answer> Queued<'cx, C, Answer> {
    pub fn new(cx: &'cx Context<C>, join: Call<Answer>, leave: Port<Leaving<Answer>>) -> Self {
        Self { cx, wait: cx.ask(join), leave }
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
            give_up(self.cx, &mut self.wait, self.leave);
        }
    }
}

/// Calls `leave` for a request that is dropped before it has given the answer to its `wait`.
#[inline(never)]
pub(super) fn give_up<C, Answer: 'static>(
    cx: &Context<C>,
    wait: &mut Wait<'_, Answer>,
    leave: Port<Leaving<Answer>>,
) {
    // A grant whose answer is still on its way was made just now.
    let granted_at = wait.answered_at_or_now();
    let leaving = (wait.token(), Ending::Dropped(wait.now_or_never(), granted_at));
    // The highest priority puts it ahead of other calls that would grant the request at this moment.
    cx.send(leave.call(leaving).priority(i32::MAX));
}

/// The grants made at the latest time that had any. A request may be dropped while its answer is on
/// its way, and its call to leave then lacks the goods. They are found here instead.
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

    /// Answers a request, and remembers the answer until a grant is made at a later time.
    pub fn grant<C>(&mut self, cx: &Context<C>, reply: Reply<Answer>, answer: Answer) {
        if std::mem::replace(&mut self.time, cx.now()) != self.time {
            self.grants.clear();
        }
        cx.reply(reply, answer.clone());
        self.grants.insert(reply, answer);
    }

    /// What a request that is leaving was granted and never took.
    pub fn take_back(&mut self, reply: Reply<Answer>, answer: Option<Answer>) -> Option<Answer> {
        self.grants.remove(&reply).or(answer)
    }
}
