//! A place in a queue, which is given up when it is dropped.

use std::pin::Pin;
use std::task::{self, Poll};

use futures::FutureExt;
use futures::future::FusedFuture;
use serde::{Deserialize, Serialize, Serializer};

use super::appended;
use crate::{Call, Context, Port, Reply, Wait};

/// A request to a resource, as a future that ends when the request is granted. Dropping it
/// gives up its place in the queue.
///
/// It is `Unpin` and a [`FusedFuture`], so
/// `futures::select_biased!` takes it as it is.
#[must_use = "a request gives up its place when it is dropped; `.await` it"]
pub trait Request<Output>: FusedFuture<Output = Output> + Send + Unpin {}

impl<F: FusedFuture + Send + Unpin> Request<F::Output> for F {}

/// The notice that a [`request()`] was dropped before it gave its answer. The object that was asked
/// takes the request out of its queue, and passes this to
/// [`Grants::take_back`](super::Grants::take_back).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(bound(serialize = "Answer: Serialize", deserialize = "Answer: Deserialize<'de>"))]
#[must_use = "pass it to `Grants::take_back`, or what the request was granted is lost"]
pub struct Withdrawal<Answer = ()>(Reply<Answer>, Ending<Answer>);

impl<Answer> Withdrawal<Answer> {
    /// The token that the request's deferred handler got. That handler may never have run, if the
    /// request was dropped at once.
    pub fn token(&self) -> Reply<Answer> {
        self.0
    }

    /// See [`Ending::answer`].
    pub(super) fn into_answer(self) -> Option<Answer> {
        self.1.answer
    }

    /// See [`Ending::granted_at`].
    pub(super) fn granted_at(&self) -> Option<f64> {
        self.1.granted_at
    }
}

/// What the asker knew when it dropped its request.
#[derive(Clone, Debug, PartialEq, Deserialize)]
struct Ending<Answer> {
    /// The answer, if that had arrived.
    answer: Option<Answer>,
    /// If the request was granted at all, that was at this time. A stored one may lack it.
    #[serde(deserialize_with = "appended::read")]
    granted_at: Option<f64>,
}

/// Fingerprints count the names of fields, and stored endings have none.
impl<Answer: Serialize> Serialize for Ending<Answer> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.granted_at {
            None => self.answer.serialize(serializer),
            Some(_) => (&self.answer, self.granted_at).serialize(serializer),
        }
    }
}

/// Makes a request to a resource of your own. It is [`cx.ask(call)`](Context::ask), except that
/// dropping the future before its end sends a [`Withdrawal`] to the handler `withdraw`.
///
/// A plain `ask` is not safe for handing out goods. If a timeout drops it just as the answer is
/// sent, the answer is thrown away, and the goods with it. An object that answers through
/// [`Grants`](super::Grants) gets them back. It must have no async handlers, so that it hears of a
/// withdrawal at once.
///
/// To sell seats, first come, first served:
///
/// ```
/// use twactor::collections::TrackedMap;
/// use twactor::prelude::*;
/// use twactor::resources::{Grants, Withdrawal, request};
///
/// #[sim_object]
/// #[derive(Default)]
/// struct BoxOffice {
///     free: u32,
///     /// Tokens order by the time of asking, so this is a queue.
///     waiting: TrackedMap<Reply<u32>, u32>,
///     grants: Grants<u32>,
/// }
///
/// #[sim_object]
/// impl BoxOffice {
///     #[handler(deferred)]
///     fn book(&mut self, cx: &Context<Self>, token: Reply<u32>, seats: u32) {
///         self.waiting.insert(token, seats);
///         self.offer(cx, 0);
///     }
///
///     #[handler]
///     fn withdraw(&mut self, cx: &Context<Self>, withdrawal: Withdrawal<u32>) {
///         self.waiting.remove(&withdrawal.token());
///         let seats = self.grants.take_back(withdrawal).unwrap_or(0);
///         self.offer(cx, seats);
///     }
///
///     #[handler]
///     fn offer(&mut self, cx: &Context<Self>, seats: u32) {
///         self.free += seats;
///         while let Some((&token, &seats)) = self.waiting.first_key_value()
///             && seats <= self.free
///         {
///             self.waiting.remove(&token);
///             self.free -= seats;
///             self.grants.grant(cx, token, seats);
///         }
///     }
/// }
///
/// #[twactor::process]
/// async fn fan(cx: &Context<Process>, office: Addr<BoxOffice>) {
///     let booking = request(cx, office.book(2), Port::to(office).withdraw());
///     assert_eq!(cx.timeout(5.0, booking).await, None);
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let office = sim.add("office", BoxOffice::default());
/// sim.start(fan(office));
/// sim.send_at(5.0, office.offer(3)); // Two are granted just as the fan gives up.
/// sim.run().wait()?;
/// assert_eq!(sim.get(office).free, 3);
/// # twactor::Result::Ok(())
/// ```
///
/// # Panics
///
/// If `call` and `withdraw` go to different objects.
#[track_caller]
pub fn request<C, Answer: Send + 'static>(
    cx: &Context<C>,
    call: Call<Answer>,
    withdraw: Port<Withdrawal<Answer>>,
) -> impl Request<Answer> {
    assert!(
        call.to == withdraw.to,
        "a request is withdrawn from another object than it asks; give `request` a call and a port \
         of the same address"
    );
    Queued { cx, wait: cx.ask(call), withdraw }
}

/// The future of a [`request()`].
struct Queued<'cx, C, Answer: 'static> {
    cx: &'cx Context<C>,
    wait: Wait<'cx, Answer>,
    withdraw: Port<Withdrawal<Answer>>,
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
            self.give_up();
        }
    }
}

impl<C, Answer> Queued<'_, C, Answer> {
    #[inline(never)]
    fn give_up(&mut self) {
        // A grant whose answer is still on its way was made just now.
        let granted_at = Some(self.wait.answered_at_or_now());
        let ending = Ending { answer: (&mut self.wait).now_or_never(), granted_at };
        let withdrawal = self.withdraw.call(Withdrawal(self.wait.token(), ending));
        // The highest priority puts it ahead of other calls that would grant the request now.
        self.cx.send(withdrawal.priority(i32::MAX));
    }
}
