//! The `ask` that ends even if no answer comes.

use std::pin::Pin;
use std::task::{self, Poll};

use futures::future::FusedFuture;

use super::call::Call;
use super::context::Context;
use super::wait::Wait;
use crate::runtime::{Awaiting, Scope};
use crate::store::SendMode;

impl<T> Context<T> {
    /// As [`ask`](Self::ask), but gives `None` as soon as it is clear that no answer will come:
    ///
    /// - The receiver has retired, or retires while the call waits for it. The call then counts among
    ///   the [dropped ones](crate::Report::dropped_calls), whether or not the receiver is mortal.
    /// - Its async handler is interrupted, or retires the object before it returns.
    /// - It retires before it has answered the token of a deferred handler. This is noticed only for
    ///   a receiver that is mortal, or has async handlers. Such a receiver keeps a note of the token
    ///   until it has answered that itself, so one that passes tokens on should be asked with `ask`.
    ///
    /// Like a [`Wait`], it starts when it is made, is withdrawn when it is dropped, and suits
    /// `futures::select_biased!`.
    ///
    /// ```
    /// use twactor::prelude::*;
    ///
    /// #[sim_object]
    /// struct Outpost;
    ///
    /// #[sim_object(mortal)]
    /// impl Outpost {
    ///     #[handler]
    ///     fn strength(&self) -> u32 {
    ///         12
    ///     }
    ///
    ///     #[handler]
    ///     fn overrun(&self, cx: &Context<Self>) {
    ///         cx.retire();
    ///     }
    /// }
    ///
    /// #[twactor::process]
    /// async fn roll_call(cx: &Context<Process>, outpost: Addr<Outpost>) {
    ///     while let Some(strength) = cx.try_ask(outpost.strength()).await {
    ///         cx.emit(strength);
    ///         cx.sleep(10.0).await;
    ///     }
    /// }
    ///
    /// let mut sim = Simulation::new(Config::new());
    /// let heard = sim.collect_records::<u32>();
    /// let outpost = sim.add("outpost", Outpost);
    /// sim.start(roll_call(outpost));
    /// sim.send_at(15.0, outpost.overrun());
    /// let report = sim.run().wait()?;
    /// assert_eq!((heard.take(), report.time, report.dropped_calls), (vec![12, 12], 20.0, 1));
    /// # twactor::Result::Ok(())
    /// ```
    #[inline]
    #[must_use = "a wait is withdrawn when it is dropped; `.await` it"]
    pub fn try_ask<A: 'static>(
        &self,
        call: Call<A>,
    ) -> impl FusedFuture<Output = Option<A>> + Send + Unpin {
        let (home, handler) = (Scope::me().home, call.payload.handler());
        let id = call.send(SendMode::Tried { home }, Ok);
        TryAsk(Wait::new(id.at.stamp, Awaiting::ask(&id, handler).trying()))
    }
}

struct TryAsk<'cx, A>(Wait<'cx, A>);

impl<A: 'static> Future for TryAsk<'_, A> {
    type Output = Option<A>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Option<A>> {
        // The only other type that is let in is `Unanswered`.
        self.0.poll_then(cx, |value| value.take().ok())
    }
}

impl<A: 'static> FusedFuture for TryAsk<'_, A> {
    fn is_terminated(&self) -> bool {
        self.0.is_terminated()
    }
}
