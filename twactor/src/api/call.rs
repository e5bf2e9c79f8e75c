//! Calls that have not been sent yet.

use std::fmt;
use std::marker::PhantomData;

use crate::order::{Target, Time};
use crate::runtime::{Scope, send};
use crate::store::{EventId, Message, Payload, SendMode};

/// A handler, its arguments and its receiver. Nothing happens until the call is sent.
///
/// `Answer` is what the handler returns.
///
/// An [address](crate::Addr) makes a call, and a [`Context`](crate::Context) or the
/// [`Simulation`](crate::Simulation) sends it. To have one call run before others of the same time,
/// give it a priority:
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Clinic {
///     seen: Vec<&'static str>,
/// }
///
/// #[sim_object]
/// impl Clinic {
///     #[handler]
///     fn see(&mut self, patient: &'static str) {
///         self.seen.push(patient);
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let clinic = sim.add("clinic", Clinic { seen: Vec::new() });
/// let routine: Call = clinic.see("routine");
/// sim.send_at(9.0, routine);
/// sim.send_at(9.0, clinic.see("urgent").priority(1));
/// sim.run().wait()?;
/// assert_eq!(sim.get(clinic).seen, ["urgent", "routine"]);
/// # twactor::Result::Ok(())
/// ```
#[must_use = "a call does nothing until it is sent: pass it to `send`, `send_in` or `send_at`"]
pub struct Call<Answer = ()> {
    pub(crate) to: Target,
    pub(crate) priority: i32,
    pub(crate) payload: Payload,
    answer: PhantomData<fn() -> Answer>,
}

impl<Answer> Call<Answer> {
    /// Sets the priority, which is 0 otherwise. Of events with one time and depth, those of higher
    /// priority run first.
    ///
    /// An event's *depth* is the number of sends without delay that lie behind it. So no priority
    /// puts an event before the one that sent it.
    #[inline]
    pub fn priority(mut self, priority: i32) -> Self {
        self.priority = priority;
        self
    }

    /// Sends the call from the running handler. `arrival` turns the current time into the time of
    /// arrival, or into the reason why the handler must fail.
    #[inline(always)]
    pub(super) fn send(
        self,
        mode: SendMode,
        arrival: impl FnOnce(Time) -> Result<Time, String>,
    ) -> EventId {
        send(self.to, self.priority, self.payload, mode, arrival)
    }

    /// Sends the call for the present time, to arrive when all else of this instant has run.
    pub(crate) fn send_last(self) {
        // SAFETY: none of the model's code runs while it is in use.
        let scope = unsafe { Scope::current() };
        let stamp = scope.next_stamp();
        scope.send(Message::once(scope.frame.at.of_next_round(stamp), self.to, self.payload));
    }

    pub(crate) fn without_answer(self) -> Call {
        Call::new(self.to, self.payload).priority(self.priority)
    }

    #[inline(always)]
    pub(crate) fn new(to: Target, payload: Payload) -> Self {
        Self { to, priority: 0, payload, answer: PhantomData }
    }
}

impl<Answer> Clone for Call<Answer> {
    fn clone(&self) -> Self {
        Self::new(self.to, self.payload.clone()).priority(self.priority)
    }
}

impl<Answer> fmt::Debug for Call<Answer> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Call")
            .field("to", &self.to.id)
            .field("handler", &self.payload.handler().name)
            .field("priority", &self.priority)
            .finish_non_exhaustive()
    }
}
