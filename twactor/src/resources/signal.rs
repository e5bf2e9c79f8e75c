//! An object that wakes all who wait for it.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::details::{Details, QueueDetails};
use super::extremes::Extremes;
use super::line::Line;
use super::queue_stats::QueueStats;
use super::{Grants, Request, Withdrawal, request};
use crate::derive_support::probe::Overview;
use crate::prelude::*;
use crate::resources::overview::values;
use crate::sample::{Sample, Sampler};

/// Something that happens, such as the start of a shift. Each time that it is fired, it wakes all
/// who wait for it, and gives each a value of type `T`.
///
/// A handler uses it through its address: [`wait`](SignalAddr::wait) and
/// [`fire`](SignalAddr::fire) are methods of `Addr<Signal<T>>`, and are documented on
/// [`SignalAddr`]. The address also makes calls to the handlers [`trigger`](Self::trigger) and
/// [`clear`](Self::clear). The other methods on this page build the signal, or read it from
/// [`Simulation::get`].
///
/// Whoever comes after a firing waits for the next, unless the signal is
/// [`latched`](Self::latched).
///
/// For checkpoints and clusters, [`register`](crate::Simulation::register) it.
///
/// To make passengers wait for the next bus, and learn its number:
///
/// ```
/// use twactor::prelude::*;
/// use twactor::resources::Signal;
///
/// #[twactor::process]
/// async fn passenger(cx: &Context<Process>, stop: Addr<Signal<u32>>, arrival: f64) {
///     cx.sleep(arrival).await;
///     let bus = stop.wait(cx).await;
///     cx.emit((cx.now(), bus));
/// }
///
/// #[twactor::process]
/// async fn buses(cx: &Context<Process>, stop: Addr<Signal<u32>>) {
///     for number in 1..=2 {
///         cx.sleep(10.0).await;
///         stop.fire(cx, number);
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let boarded = sim.collect_records::<(f64, u32)>();
/// let stop = sim.add("stop", Signal::<u32>::new());
/// sim.start(buses(stop));
/// for arrival in [2.0, 7.0, 11.0] {
///     sim.start(passenger(stop, arrival));
/// }
/// sim.run().wait()?;
/// assert_eq!(boarded.take(), [(10.0, 1), (10.0, 1), (20.0, 2)]);
/// # twactor::Result::Ok(())
/// ```
#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Signal<T: Clone + Send + Sync = ()> {
    is_latched: bool,
    /// The value of a latched signal that is fired.
    fired: Option<T>,
    waiters: Line<(), T>,
    grants: Grants<T>,
    extremes: Extremes,
    details: Details,
}

#[sim_object(persist, __portable(T))]
#[__ready_made]
impl<T: Clone + Send + Sync + 'static> Signal<T> {
    /// A signal that has not been fired.
    pub fn new() -> Self {
        let (waiters, grants, extremes) = (Line::new(), Grants::new(), Extremes::default());
        Self {
            is_latched: false,
            fired: None,
            waiters,
            grants,
            extremes,
            details: Details::default(),
        }
    }

    /// Makes it stay fired, like a gate that stays open. Until it is [cleared](Self::clear), each
    /// wait then ends at once, with the latest value.
    #[must_use]
    pub fn latched(mut self) -> Self {
        self.is_latched = true;
        self
    }

    /// Keeps the [details](Self::details) of the queue.
    #[must_use]
    pub fn detailed(mut self) -> Self {
        self.details = Details::beside(self.waiters.stats);
        self
    }

    /// Leaves the time before `warm_up` out of the queue's statistics.
    #[must_use]
    pub fn after(mut self, warm_up: f64) -> Self {
        self.waiters.warm_up(warm_up, &mut self.details);
        self
    }

    /// The value of a [latched](Self::latched) signal while it is fired.
    pub fn fired(&self) -> Option<&T> {
        self.fired.as_ref()
    }

    /// The statistics of those that waited.
    pub fn queue(&self) -> QueueStats {
        self.waiters.stats
    }

    /// The quantiles of the waits, and the longest queue.
    ///
    /// # Panics
    ///
    /// Unless the signal was made [`detailed`](Self::detailed).
    #[track_caller]
    pub fn details(&self) -> QueueDetails {
        self.details.get()
    }

    /// Fires the signal. Send this call, in place of using `fire`, to do so later or from outside
    /// the run.
    #[handler]
    pub fn trigger(&mut self, cx: &Context<Self>, value: T) {
        self.wake_all(cx, &value);
        self.fired = self.is_latched.then_some(value);
    }

    /// Makes a [latched](Self::latched) signal hold waiters up again, until it is next fired. Any
    /// other signal does that anyway.
    #[handler]
    pub fn clear(&mut self) {
        self.fired = None;
    }

    /// Queues a `wait`.
    #[handler(deferred)]
    fn join(&mut self, cx: &Context<Self>, reply: Reply<T>) {
        self.waiters.join(cx.now(), &mut self.details, reply, ());
        if let Some(value) = self.fired.clone() {
            self.wake_all(cx, &value);
        }
    }

    /// Withdraws a `wait` that was dropped.
    #[handler]
    fn leave(&mut self, cx: &Context<Self>, withdrawal: Withdrawal<T>) {
        let Self { waiters, details, extremes, grants, .. } = self;
        grants.withdraw_from(waiters, cx.now(), details, extremes, withdrawal);
    }

    fn wake_all(&mut self, cx: &Context<Self>, value: &T) {
        let Self { waiters, details, extremes, grants, .. } = self;
        while let Some(waiter) = waiters.serve_if(cx.now(), details, Some(extremes), |()| true) {
            grants.grant(cx, waiter.reply, value.clone());
        }
    }
}

impl<T: Clone + Send + Sync + 'static> Default for Signal<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Clone + Send + Sync + 'static> Overview for Signal<T> {
    fn overview(&self, sampler: &Sampler) -> Vec<(&'static str, Sample)> {
        vec![
            ("is_latched", Sample::shown(&self.is_latched)),
            ("fired", values(self.fired.iter(), sampler)),
            ("waiters", self.waiters.show()),
        ]
    }
}

impl<T: Clone + Send + Sync + fmt::Debug> fmt::Debug for Signal<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signal")
            .field("is_latched", &self.is_latched)
            .field("fired", &self.fired)
            .finish_non_exhaustive()
    }
}

/// The operations of a [`Signal`], which are methods of its address. The prelude brings them in.
pub trait SignalAddr<T>: super::Sealed {
    /// Waits until the signal is fired, and gives its value.
    fn wait<C>(self, cx: &Context<C>) -> impl Request<T>;

    /// Wakes all who wait, now and in the order in which they came. Each gets a clone of `value`.
    fn fire<C>(self, cx: &Context<C>, value: T);
}

impl<T: Clone + Send + Sync> super::Sealed for Addr<Signal<T>> {}

impl<T: Clone + Send + Sync + 'static> SignalAddr<T> for Addr<Signal<T>> {
    fn wait<C>(self, cx: &Context<C>) -> impl Request<T> {
        request(cx, self.join(), Port::to(self).leave())
    }

    fn fire<C>(self, cx: &Context<C>, value: T) {
        cx.send(self.trigger(value));
    }
}
