//! The token with which a handler answers an `ask` later.

use std::cmp::Ordering;
use std::fmt;
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::context::Context;
use crate::order::{Target, is_mentioning};
use crate::runtime::{Asker, Scope, Value, WaitKey};

/// A token with which to answer an [`ask`](Context::ask) later. A `#[handler(deferred)]` gets one
/// instead of returning its answer. It is `Copy`, and fits in fields and messages.
///
/// To keep callers waiting until something happens, store their tokens, and then pass each to
/// [`Context::reply`]:
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Gate(Vec<Reply<f64>>);
///
/// #[sim_object]
/// impl Gate {
///     #[handler(deferred)]
///     fn pass(&mut self, reply: Reply<f64>) {
///         self.0.push(reply);
///     }
///
///     #[handler]
///     fn open(&mut self, cx: &Context<Self>) {
///         self.0.drain(..).for_each(|reply| cx.reply(reply, cx.now()));
///     }
/// }
///
/// #[sim_object]
/// struct Visitor {
///     entered_at: f64,
/// }
///
/// #[sim_object]
/// impl Visitor {
///     #[handler]
///     async fn arrive(&mut self, cx: &Context<Self>, gate: Addr<Gate>) {
///         self.entered_at = cx.ask(gate.pass()).await;
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let gate = sim.add("gate", Gate(Vec::new()));
/// let visitor = sim.add("visitor", Visitor { entered_at: 0.0 });
/// sim.send_at(8.0, visitor.arrive(gate));
/// sim.send_at(9.0, gate.open());
/// sim.run().wait()?;
/// assert_eq!(sim.get(visitor).entered_at, 9.0);
/// # twactor::Result::Ok(())
/// ```
#[derive(Serialize, Deserialize)]
#[serde(bound = "", transparent)]
pub struct Reply<Answer = ()> {
    /// Who waits for the answer. It is `None` if the call was sent without `ask`.
    asker: Option<Asker>,
    #[serde(skip)]
    answer: PhantomData<fn(Answer)>,
}

impl<T> Context<T> {
    /// Answers a deferred `ask`, now. Only the first answer counts, and none does if the asker has
    /// stopped waiting, or sent its call without asking.
    #[inline(always)]
    pub fn reply<A: Clone + Send + 'static>(&self, reply: Reply<A>, answer: A) {
        if let Some(asker) = reply.asker {
            asker.answer(Value::new(answer));
        }
    }
}

impl<A> Reply<A> {
    pub(crate) fn of(asker: Option<Asker>) -> Self {
        Self { asker, answer: PhantomData }
    }

    pub(crate) fn to_asker(self) -> Option<Asker> {
        self.asker
    }

    /// Who made the `ask`, if there was one.
    pub(crate) fn asker(self) -> Option<Target> {
        self.asker.map(|asker| asker.to)
    }

    /// The time of the `ask`, if there was one.
    pub(crate) fn asked_at(self) -> Option<f64> {
        self.asker.map(|asker| asker.wait.time.get())
    }

    /// The same token, for requests with different answers that stand in one queue.
    #[inline(always)]
    pub(crate) fn cast<B>(self) -> Reply<B> {
        Reply { asker: self.asker, answer: PhantomData }
    }

    /// The token that ends one of the running handler's own waits.
    #[inline(always)]
    pub(crate) fn to_own(wait: WaitKey) -> Self {
        let to = Scope::me();
        Self { asker: Some(Asker { to, wait: wait.stamp(to.id) }), answer: PhantomData }
    }
}

/// The token for the call whose deferred handler is about to start.
#[doc(hidden)]
#[inline(always)]
pub fn make_reply<A>() -> Reply<A> {
    // SAFETY: the reference ends here.
    Reply { asker: unsafe { Scope::current() }.frame.askers.first().copied(), answer: PhantomData }
}

impl<A> Clone for Reply<A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A> Copy for Reply<A> {}

impl<A> PartialEq for Reply<A> {
    fn eq(&self, other: &Self) -> bool {
        self.asker == other.asker
    }
}

impl<A> Eq for Reply<A> {}

impl<A> PartialOrd for Reply<A> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Tokens order by when they were made, so they can be the keys of a map.
impl<A> Ord for Reply<A> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.asker.map(|asker| asker.wait).cmp(&other.asker.map(|asker| asker.wait))
    }
}

impl<A> fmt::Debug for Reply<A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(asker) = self.asker.filter(|_| is_mentioning()) {
            return write!(f, "Reply(to {:?})", asker.to.id);
        }
        f.debug_tuple("Reply").field(&self.asker.map(|asker| asker.wait)).finish()
    }
}
