//! Waits that cut another future short: at a time limit, or at an interrupt.

use std::pin::Pin;
use std::task::{self, Poll};

use futures::future::FusedFuture;

use super::context::Context;
use super::wait::Wait;
use crate::runtime::{Awaiting, Process, Scope};

impl<T> Context<T> {
    /// Waits for `wait`, which is any future made of this context's waits, but for no longer than
    /// `limit`. Gives `None` if the time runs out, and then drops `wait`.
    ///
    /// A limit of zero runs out before any answer can come back. To take a server only if one is
    /// free, use [`try_acquire`](crate::resources::ResourceAddr::try_acquire).
    ///
    /// It is `Unpin` if `wait` is, as all of the library's waits are. So it can be kept in a
    /// variable for `futures::select_biased!`. An `async` block needs [`pin!`](std::pin::pin) first.
    pub fn timeout<F: Future>(
        &self,
        limit: f64,
        wait: F,
    ) -> impl FusedFuture<Output = Option<F::Output>> {
        Race { rival: Rival::Alarm(self.sleep(limit)), future: Some(wait) }
    }
}

impl Context<Process> {
    /// Waits for `wait`, and gives `None` if the process is interrupted first. It then drops `wait`,
    /// and the process goes on with its variables and permits.
    ///
    /// To keep a place in a queue, lend the request: `cx.interruptible(&mut request)`. Of several
    /// such waits at once, the one that began last gets the interrupt.
    ///
    /// ```
    /// use twactor::prelude::*;
    ///
    /// #[twactor::process]
    /// async fn sleeper(cx: &Context<Process>) {
    ///     if cx.interruptible(cx.sleep(8.0)).await.is_none() {
    ///         cx.emit(cx.now());
    ///     }
    /// }
    ///
    /// let mut sim = Simulation::new(Config::new());
    /// let woken = sim.collect_records::<f64>();
    /// let sleeper = sim.start(sleeper());
    /// sim.send_at(3.0, sleeper.interrupt());
    /// sim.run().wait()?;
    /// assert_eq!(woken.take(), [3.0]);
    /// # twactor::Result::Ok(())
    /// ```
    pub fn interruptible<F: Future>(
        &self,
        wait: F,
    ) -> impl FusedFuture<Output = Option<F::Output>> {
        Race { rival: Rival::Unarmed, future: Some(wait) }
    }
}

/// What may cut a future short.
enum Rival<'cx> {
    Alarm(Wait<'cx>),
    /// An interrupt, once the race is polled. Until then one ends the process.
    Unarmed,
    Interrupt(Wait<'cx>),
    Gone,
}

/// A future and its rival. Both are dropped as soon as either ends, the rival first.
#[must_use = "a wait is withdrawn when it is dropped; `.await` it"]
struct Race<'cx, F> {
    rival: Rival<'cx>,
    /// It is pinned when the race is.
    future: Option<F>,
}

impl<F: Future> Future for Race<'_, F> {
    type Output = Option<F::Output>;

    fn poll(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Self::Output> {
        // SAFETY: the future is only polled and dropped, in its place.
        let (rival, mut future) = unsafe {
            let Self { rival, future } = self.get_unchecked_mut();
            (rival, Pin::new_unchecked(future))
        };
        let Some(pending) = future.as_mut().as_pin_mut() else { return Poll::Pending };
        if let Rival::Unarmed = rival {
            *rival = Rival::Interrupt(Wait::new(
                Scope::with(|scope| scope.next_stamp()),
                Awaiting::INTERRUPT,
            ));
        }
        let mut has_ended = |wait: &mut Wait<'_>| Pin::new(wait).poll(cx).is_ready();
        // An interrupt that has been caught must not get lost, but an alarm may.
        let output = if let Rival::Interrupt(interrupt) = rival
            && has_ended(interrupt)
        {
            None
        } else if let Poll::Ready(output) = pending.poll(cx) {
            Some(output)
        } else if let Rival::Alarm(alarm) = rival
            && Pin::new(alarm).poll(cx).is_ready()
        {
            None
        } else {
            return Poll::Pending;
        };
        *rival = Rival::Gone;
        future.set(None);
        Poll::Ready(output)
    }
}

impl<F: Future> FusedFuture for Race<'_, F> {
    fn is_terminated(&self) -> bool {
        self.future.is_none()
    }
}
