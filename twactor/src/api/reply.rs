//! Answers to `ask`, given at once or later.

use std::cmp::Ordering;
use std::fmt;
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::context::Context;
use crate::order::Stamp;
use crate::runtime::{Asker, Scope};

/// The right to answer an `ask` later, which a `#[handler(deferred)]` gets. It is `Copy`, and fits
/// in fields and messages.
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
/// ```
#[derive(Serialize, Deserialize)]
#[serde(bound = "", transparent)]
pub struct Reply<Answer = ()> {
    /// `None` if the call was sent and not asked.
    asker: Option<Asker>,
    #[serde(skip)]
    answer: PhantomData<fn(Answer)>,
}

impl<T> Context<T> {
    /// Answers a deferred `ask`, now. Only the first answer counts, and none does if the asker has
    /// stopped waiting, or sent its call without asking.
    pub fn reply<A: Clone + Send + 'static>(&self, reply: Reply<A>, answer: A) {
        if let Some(asker) = reply.asker {
            asker.answer(Box::new(answer));
        }
    }
}

impl<A> Reply<A> {
    /// The time of the `ask`, if there was one.
    pub(crate) fn asked_at(self) -> Option<f64> {
        self.asker.map(|asker| asker.wait.time.get())
    }

    /// The token for a wait of the running handler.
    pub(super) fn to_own(wait: Stamp) -> Self {
        Self {
            asker: Some(Asker { to: Scope::with(|scope| scope.frame.me), wait }),
            answer: PhantomData,
        }
    }
}

/// The token for the call that is starting.
#[doc(hidden)]
pub fn make_reply<A>() -> Reply<A> {
    Reply { asker: Scope::with(|scope| scope.frame.askers.first().copied()), answer: PhantomData }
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
        f.debug_tuple("Reply").field(&self.asker.map(|asker| asker.wait)).finish()
    }
}
