//! A buffer of items between producers and consumers.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::appended;
use super::details::{BothDetails, QueueDetails};
use super::extremes::Extremes;
use super::line::Line;
use super::queue_stats::QueueStats;
use super::{Grants, Request, Withdrawal, request};
use crate::collections::TrackedDeque;
use crate::derive_support::probe::Overview;
use crate::prelude::*;
use crate::resources::overview::values;
use crate::sample::{Sample, Sampler};
use crate::stats::Level;

/// A buffer of items of type `T` between producers and consumers, first in, first out.
///
/// A handler uses it through its address: [`put`](StoreAddr::put) and [`get`](StoreAddr::get) are
/// methods of `Addr<Store<T>>`, and are documented on [`StoreAddr`]. The address also makes calls
/// to the handler [`supply`](Self::supply). The other methods on this page build the store, or read
/// its items and statistics from [`Simulation::get`].
///
/// A [`KeyedStore`](super::KeyedStore) gives items by priority, by filter or in batches.
///
/// For checkpoints and clusters, [`register`](crate::Simulation::register) it.
///
/// To make a consumer wait for items, and take them in order:
///
/// ```
/// use twactor::prelude::*;
/// use twactor::resources::Store;
///
/// #[sim_object]
/// struct Packer {
///     belt: Addr<Store<char>>,
///     packed: Vec<(f64, char)>,
/// }
///
/// #[sim_object]
/// impl Packer {
///     #[init]
///     async fn work(&mut self, cx: &Context<Self>) {
///         loop {
///             let item = self.belt.get(cx).await;
///             cx.sleep(5.0).await;
///             self.packed.push((cx.now(), item));
///         }
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let belt = sim.add("belt", Store::new(10));
/// let packer = sim.add("packer", Packer { belt, packed: Vec::new() });
/// sim.send_at(1.0, belt.supply('a'));
/// sim.send_at(2.0, belt.supply('b'));
/// sim.run().wait()?;
/// assert_eq!(sim.get(packer).packed, [(6.0, 'a'), (11.0, 'b')]);
/// # twactor::Result::Ok(())
/// ```
#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Store<T: Clone + Send + Sync> {
    capacity: usize,
    items: TrackedDeque<T>,
    putters: Line<T, ()>,
    getters: Line<(), T>,
    grants: Grants<T>,
    /// The number of items, over time.
    fill: Level,
    #[serde(
        default,
        deserialize_with = "appended::read",
        skip_serializing_if = "appended::is_default"
    )]
    appendix: Appendix,
}

/// The fields that a stored store may lack, as [`appended`] explains.
#[sim_object]
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Appendix {
    extremes: Extremes,
    #[serde(deserialize_with = "appended::read", skip_serializing_if = "appended::is_default")]
    details: BothDetails,
}

#[sim_object(persist, __portable(T, (Reply<T>, Option<T>)))]
#[__ready_made]
impl<T: Clone + Send + Sync + 'static> Store<T> {
    /// An empty store with room for `capacity` items. `usize::MAX` sets no limit.
    ///
    /// # Panics
    ///
    /// If `capacity` is zero.
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        assert!(capacity > 0, "a store with a capacity of 0 takes nothing; give it 1 or more");
        let (items, grants, fill) = (TrackedDeque::new(), Grants::new(), Level::new(0.0));
        let (putters, getters, appendix) = (Line::new(), Line::new(), Appendix::default());
        Self { capacity, items, putters, getters, grants, fill, appendix }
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
        self.fill = self.fill.after(warm_up);
        self
    }

    /// The items, starting with the next to be taken.
    pub fn items(&self) -> impl ExactSizeIterator<Item = &T> {
        self.items.iter()
    }

    /// The mean number of items from the warm-up until `now`.
    pub fn mean_items(&self, now: f64) -> f64 {
        self.fill.mean(now)
    }

    /// The [mean number of items](Self::mean_items) as a share of the capacity.
    pub fn utilisation(&self, now: f64) -> f64 {
        self.mean_items(now) / self.capacity as f64
    }

    /// The statistics of those that waited for room.
    pub fn put_queue(&self) -> QueueStats {
        self.putters.stats
    }

    /// The statistics of those that waited for an item.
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

    /// Puts an item in as soon as there is room. Send this call, in place of awaiting `put`, if the
    /// sender need not wait for that.
    #[handler(deferred)]
    pub fn supply(&mut self, cx: &Context<Self>, reply: Reply, item: T) {
        self.putters.join(cx.now(), &mut self.appendix.details.put, reply, item);
        self.serve(cx);
    }

    /// Queues a `get`.
    #[handler(deferred)]
    fn demand(&mut self, cx: &Context<Self>, reply: Reply<T>) {
        self.getters.join(cx.now(), &mut self.appendix.details.get, reply, ());
        self.serve(cx);
    }

    /// Withdraws a `put` that was dropped, if it still waits.
    #[handler]
    fn end_supply(&mut self, cx: &Context<Self>, withdrawal: Withdrawal) {
        self.putters.leave(cx.now(), &mut self.appendix.details.put, withdrawal.token());
    }

    /// Withdraws a `get` that was dropped. If it had been granted, its item goes back to the front.
    #[handler]
    fn end_demand(&mut self, cx: &Context<Self>, withdrawal: Withdrawal<T>) {
        let Self { getters, appendix: Appendix { extremes, details }, grants, .. } = self;
        if let Some(item) =
            grants.withdraw_from(getters, cx.now(), &mut details.get, extremes, withdrawal)
        {
            self.items.push_front(item);
            self.serve(cx);
        }
    }

    /// Grants the requests at the front of both queues until neither can be granted.
    fn serve(&mut self, cx: &Context<Self>) {
        let Appendix { extremes, details: BothDetails { put, get } } = &mut self.appendix;
        loop {
            let (now, len) = (cx.now(), self.items.len());
            if let Some(putter) = self.putters.serve_if(now, put, None, |_| len < self.capacity) {
                self.items.push_back(putter.wish);
                cx.reply(putter.reply, ());
            } else if let Some(getter) =
                self.getters.serve_if(now, get, Some(extremes), |()| len > 0)
            {
                self.grants.grant(
                    cx,
                    getter.reply,
                    self.items.pop_front().expect("there is an item"),
                );
            } else {
                return self.fill.set(now, len as f64);
            }
        }
    }
}

impl<T: Clone + Send + Sync + 'static> Overview for Store<T> {
    fn overview(&self, sampler: &Sampler) -> Vec<(&'static str, Sample)> {
        vec![
            ("capacity", Sample::shown(&self.capacity)),
            ("count", Sample::shown(&self.items.len())),
            ("items", values(self.items(), sampler)),
            ("putters", self.putters.show()),
            ("getters", self.getters.show()),
        ]
    }
}

impl<T: Clone + Send + Sync + fmt::Debug> fmt::Debug for Store<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store")
            .field("capacity", &self.capacity)
            .field("items", &self.items)
            .finish_non_exhaustive()
    }
}

/// The operations of a [`Store`], which are methods of its address. The prelude brings them in.
pub trait StoreAddr<T>: super::Sealed {
    /// Waits for room, and puts `item` in. If the request is dropped at the very time that it is
    /// granted, the item stays in.
    fn put<C>(self, cx: &Context<C>, item: T) -> impl Request<()>;

    /// Waits for an item, and takes it. If the request is dropped, no item is lost: one that was
    /// granted goes back to the front, even if the store has filled up meanwhile.
    fn get<C>(self, cx: &Context<C>) -> impl Request<T>;
}

impl<T: Clone + Send + Sync> super::Sealed for Addr<Store<T>> {}

impl<T: Clone + Send + Sync + 'static> StoreAddr<T> for Addr<Store<T>> {
    fn put<C>(self, cx: &Context<C>, item: T) -> impl Request<()> {
        request(cx, self.supply(item), Port::to(self).end_supply())
    }

    fn get<C>(self, cx: &Context<C>) -> impl Request<T> {
        request(cx, self.demand(), Port::to(self).end_demand())
    }
}
