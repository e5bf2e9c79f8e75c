//! A tank of something that comes in any amount.

use std::fmt;

use futures::FutureExt;
use serde::{Deserialize, Serialize};

use super::appended;
use super::details::{BothDetails, QueueDetails};
use super::extremes::Extremes;
use super::line::Line;
use super::queue_stats::QueueStats;
use super::rounding::Rounding;
use super::{Grants, Request, Withdrawal, request};
use crate::derive_support::probe::Overview;
use crate::prelude::*;
use crate::sample::{Sample, Sampler};
use crate::stats::Level;

/// A tank of something that comes in any amount, such as fuel.
///
/// A handler uses it through its address: [`put`](ContainerAddr::put) and
/// [`get`](ContainerAddr::get) are methods of `Addr<Container>`, and are documented on
/// [`ContainerAddr`]. The address also makes calls to the two handlers below,
/// [`level`](Self::level) and [`supply`](Self::supply). The other methods on this page build the
/// container, or read its statistics from [`Simulation::get`].
///
/// Requests are served whole and in order, so a large one holds up smaller ones behind it. An
/// amount that is negative, NaN or above the capacity fails the run.
///
/// A request that only the rounding of floats would hold up is served: a container that holds 0.3
/// serves three gets of 0.1, and is then empty. The level never falls below zero.
///
/// To make a car wait until there is enough fuel:
///
/// ```
/// use twactor::prelude::*;
/// use twactor::resources::Container;
///
/// #[sim_object]
/// struct Car {
///     tank: Addr<Container>,
/// }
///
/// #[sim_object]
/// impl Car {
///     #[init]
///     async fn refuel(&mut self, cx: &Context<Self>) {
///         self.tank.get(cx, 40.0).await;
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let tank = sim.add("tank", Container::new(200.0, 25.0));
/// sim.add("car", Car { tank });
/// sim.send_at(6.0, tank.supply(100.0));
/// sim.run().wait()?;
///
/// // The car waits for the delivery at 6, and leaves 25 + 100 - 40.
/// assert_eq!(sim.get(tank).get_queue().waits().mean(), 6.0);
/// assert_eq!(sim.get(tank).level(), 85.0);
/// # twactor::Result::Ok(())
/// ```
#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Container {
    capacity: f64,
    level: Level,
    putters: Line<f64, ()>,
    getters: Line<f64, f64>,
    grants: Grants<f64>,
    #[serde(
        default,
        deserialize_with = "appended::read",
        skip_serializing_if = "appended::is_default"
    )]
    appendix: Appendix,
}

/// The fields that a stored container may lack, as [`appended`] explains.
#[sim_object]
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Appendix {
    extremes: Extremes,
    rounding: Rounding,
    #[serde(deserialize_with = "appended::read", skip_serializing_if = "appended::is_default")]
    details: BothDetails,
}

#[sim_object(persist = "twactor::Container")]
#[__ready_made]
impl Container {
    /// A container that holds `level` at first.
    ///
    /// # Panics
    ///
    /// Unless `capacity` is positive, and `level` is finite and from zero to `capacity`.
    #[track_caller]
    pub fn new(capacity: f64, level: f64) -> Self {
        assert!(
            capacity > 0.0 && level.is_finite() && (0.0..=capacity).contains(&level),
            "a container cannot hold {level} of {capacity}; give a positive capacity, and a level from 0 up to it"
        );
        Self {
            capacity,
            level: Level::new(level),
            putters: Line::new(),
            getters: Line::new(),
            grants: Grants::new(),
            appendix: Appendix::default(),
        }
    }

    /// Keeps the [details](QueueDetails) of both queues.
    #[must_use]
    pub fn detailed(mut self) -> Self {
        self.appendix.details = BothDetails::beside(self.putters.stats, self.getters.stats);
        self
    }

    /// Leaves the time before `warm_up` out of the means and the queue's statistics.
    #[must_use]
    pub fn after(mut self, warm_up: f64) -> Self {
        self.putters.warm_up(warm_up, &mut self.appendix.details.put);
        self.getters.warm_up(warm_up, &mut self.appendix.details.get);
        self.level = self.level.after(warm_up);
        self
    }

    /// The amount in it. Another object's handler gets this with `cx.ask(container.level())`.
    #[handler]
    pub fn level(&self) -> f64 {
        self.level.value()
    }

    /// The mean level from the warm-up until `now`.
    pub fn mean_level(&self, now: f64) -> f64 {
        self.level.mean(now)
    }

    /// The [mean level](Self::mean_level) as a share of the capacity.
    pub fn utilisation(&self, now: f64) -> f64 {
        self.mean_level(now) / self.capacity
    }

    /// The statistics of those that waited for room.
    pub fn put_queue(&self) -> QueueStats {
        self.putters.stats
    }

    /// The statistics of those that waited to take an amount.
    pub fn get_queue(&self) -> QueueStats {
        self.getters.stats
    }

    /// The quantiles of the waits in the [`put_queue`](Self::put_queue), and its greatest length.
    ///
    /// # Panics
    ///
    /// Unless it was made [`detailed`](Self::detailed).
    #[track_caller]
    pub fn put_details(&self) -> QueueDetails {
        self.appendix.details.put.get()
    }

    /// The quantiles of the waits in the [`get_queue`](Self::get_queue), and its greatest length.
    ///
    /// # Panics
    ///
    /// Unless it was made [`detailed`](Self::detailed).
    #[track_caller]
    pub fn get_details(&self) -> QueueDetails {
        self.appendix.details.get.get()
    }

    /// Puts an amount in as soon as there is room. Send this call, in place of awaiting `put`, if
    /// the sender need not wait for that.
    #[handler(deferred)]
    pub fn supply(&mut self, cx: &Context<Self>, reply: Reply, amount: f64) -> Result<(), String> {
        let amount = self.checked(amount)?;
        self.putters.join(cx.now(), &mut self.appendix.details.put, reply, amount);
        self.serve(cx);
        Ok(())
    }

    /// Queues a `get`. The answer is the amount, so that a dropped request can give it back.
    #[handler(deferred)]
    fn demand(&mut self, cx: &Context<Self>, reply: Reply<f64>, amount: f64) -> Result<(), String> {
        let amount = self.checked(amount)?;
        self.getters.join(cx.now(), &mut self.appendix.details.get, reply, amount);
        self.serve(cx);
        Ok(())
    }

    /// Withdraws a `put` that was dropped, if it still waits.
    #[handler]
    fn end_supply(&mut self, cx: &Context<Self>, withdrawal: Withdrawal) {
        self.putters.leave(cx.now(), &mut self.appendix.details.put, withdrawal.token());
        self.serve(cx);
    }

    /// Withdraws a `get` that was dropped. If it had been granted, its amount goes back.
    #[handler]
    fn end_demand(&mut self, cx: &Context<Self>, withdrawal: Withdrawal<f64>) {
        let Self { getters, appendix: Appendix { extremes, details, .. }, grants, .. } = self;
        if let Some(amount) =
            grants.withdraw_from(getters, cx.now(), &mut details.get, extremes, withdrawal)
        {
            self.level.set(cx.now(), self.appendix.rounding.add(self.level.value(), amount));
        }
        self.serve(cx);
    }

    fn checked(&self, amount: f64) -> Result<f64, String> {
        if amount.is_finite() && (0.0..=self.capacity).contains(&amount) {
            return Ok(amount);
        }
        Err(format!("an amount of {amount} can never be served; ask for 0 to {}", self.capacity))
    }

    /// Grants the requests at the front of both queues until neither can be granted.
    fn serve(&mut self, cx: &Context<Self>) {
        let Appendix { extremes, rounding, details: BothDetails { put, get } } = &mut self.appendix;
        loop {
            let (now, level, capacity) = (cx.now(), self.level.value(), self.capacity);
            if let Some(putter) = self
                .putters
                .serve_if(now, put, None, |&amount| rounding.has_room(level, amount, capacity))
            {
                self.level.set(now, rounding.fill(level, putter.wish, capacity));
                cx.reply(putter.reply, ());
            } else if let Some(getter) =
                self.getters
                    .serve_if(now, get, Some(extremes), |&amount| rounding.holds(level, amount))
            {
                self.level.set(now, rounding.drain(level, getter.wish));
                self.grants.grant(cx, getter.reply, getter.wish);
            } else {
                return;
            }
        }
    }
}

impl Overview for Container {
    fn overview(&self, _: &Sampler) -> Vec<(&'static str, Sample)> {
        vec![
            ("capacity", Sample::shown(&self.capacity)),
            ("level", Sample::shown(&self.level())),
            ("putters", self.putters.show()),
            ("getters", self.getters.show()),
        ]
    }
}

impl fmt::Debug for Container {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Container")
            .field("capacity", &self.capacity)
            .field("level", &self.level())
            .finish_non_exhaustive()
    }
}

/// The operations of a [`Container`], which are methods of its address. The prelude brings them in.
pub trait ContainerAddr: super::Sealed {
    /// Waits for room, and puts `amount` in. If the request is dropped at the very time that it is
    /// granted, the amount stays in.
    fn put<C>(self, cx: &Context<C>, amount: f64) -> impl Request<()>;

    /// Waits until `amount` is there, and takes it. If the request is dropped, nothing is lost:
    /// what was granted goes back, even if that takes the level above the capacity.
    fn get<C>(self, cx: &Context<C>, amount: f64) -> impl Request<()>;
}

impl super::Sealed for Addr<Container> {}

impl ContainerAddr for Addr<Container> {
    fn put<C>(self, cx: &Context<C>, amount: f64) -> impl Request<()> {
        request(cx, self.supply(amount), Port::to(self).end_supply())
    }

    fn get<C>(self, cx: &Context<C>, amount: f64) -> impl Request<()> {
        request(cx, self.demand(amount), Port::to(self).end_demand()).map(drop)
    }
}
