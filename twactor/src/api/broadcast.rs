//! The context's methods that send a call to each of many receivers.

use super::call::Call;
use super::context::Context;

impl<T> Context<T> {
    /// Sends a call to each of the `receivers`, in their order, to arrive at the current time. They
    /// may be a [`Group`](crate::Group), or any list of addresses or ports. `call` makes each call.
    ///
    /// For receivers that come and go, use a [`Topic`](crate::resources::Topic).
    ///
    /// ```
    /// use twactor::prelude::*;
    ///
    /// #[sim_object]
    /// struct Sentry {
    ///     all: Group<Sentry>,
    ///     woke_at: Option<f64>,
    /// }
    ///
    /// #[sim_object]
    /// impl Sentry {
    ///     #[handler]
    ///     fn shout(&self, cx: &Context<Self>) {
    ///         cx.send_all_in(0.5, self.all, |sentry| sentry.wake());
    ///     }
    ///
    ///     #[handler]
    ///     fn wake(&mut self, cx: &Context<Self>) {
    ///         self.woke_at = Some(cx.now());
    ///     }
    /// }
    ///
    /// let mut sim = Simulation::new(Config::new());
    /// let sentries = sim.add_group("sentry", 3, |_, all| Sentry { all, woke_at: None });
    /// sim.send_at(2.0, sentries.at(0).shout());
    /// sim.run().wait()?;
    /// assert!(sentries.iter().all(|sentry| sim.get(sentry).woke_at == Some(2.5)));
    /// # twactor::Result::Ok(())
    /// ```
    #[inline]
    pub fn send_all<R, A>(
        &self,
        receivers: impl IntoIterator<Item = R>,
        call: impl FnMut(R) -> Call<A>,
    ) {
        self.send_all_in(0.0, receivers, call);
    }

    /// As [`send_all`](Self::send_all), for calls that arrive after `delay`.
    #[inline]
    pub fn send_all_in<R, A>(
        &self,
        delay: f64,
        receivers: impl IntoIterator<Item = R>,
        call: impl FnMut(R) -> Call<A>,
    ) {
        receivers.into_iter().map(call).for_each(|call| _ = self.send_in(delay, call));
    }
}
