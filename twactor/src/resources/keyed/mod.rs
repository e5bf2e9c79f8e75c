//! A store whose items are taken by priority, by filter or in batches.
//!
//! No free item ever suits a waiting request. So a new request need only search the [`Items`], and
//! a new item only the [`Getters`].

mod addr;
mod getters;
mod items;
mod pick;
mod thresholds;

use std::{fmt, iter};

use serde::{Deserialize, Serialize};

pub use self::addr::KeyedStoreAddr;
use self::getters::{Batch, Getter, Getters};
use self::items::{Entry, Items};
pub use self::pick::Pick;
use self::pick::check_key;
use super::details::{BothDetails, QueueDetails};
use super::extremes::Extremes;
use super::line::Line;
use super::queue_stats::{QueueStats, Step};
use super::{Grants, Withdrawal};
use crate::derive_support::probe::Overview;
use crate::prelude::*;
use crate::resources::overview::values;
use crate::sample::{Sample, Sampler};
use crate::stats::Level;

/// A store that gives its items by priority, by filter or in batches.
///
/// Each item of type `T` is put in with a *key* of type `K`, such as its priority, its kind or its
/// size. Each request says with a [`Pick`] which item it wants. An item that comes goes to the
/// earliest waiting request that accepts it, so a request holds up no other that wants something
/// else.
///
/// A key is any value that can be sorted: a number, a string, an enum that derives `PartialOrd`, or
/// a tuple of those. A NaN fails the run.
///
/// A handler uses the store through its address: [`put`](KeyedStoreAddr::put),
/// [`get`](KeyedStoreAddr::get) and [`get_batch`](KeyedStoreAddr::get_batch) are documented on
/// [`KeyedStoreAddr`]. The address also makes calls to the handler [`supply`](Self::supply). The
/// other methods on this page build the store, or read it from [`Simulation::get`].
///
/// For checkpoints and clusters, [`register`](crate::Simulation::register) it.
///
/// To do the job that is due first:
///
/// ```
/// use twactor::prelude::*;
/// use twactor::resources::{KeyedStore, Pick};
///
/// #[twactor::process]
/// async fn clerk(cx: &Context<Process>, tray: Addr<KeyedStore<f64, char>>) {
///     for _ in 0..3 {
///         cx.sleep(1.0).await;
///         cx.emit(tray.get(cx, Pick::Lowest).await);
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let done = sim.collect_records::<char>();
/// let tray = sim.add("tray", KeyedStore::new(10));
/// for (due, job) in [(17.0, 'a'), (9.5, 'b'), (12.0, 'c')] {
///     sim.send_at(0.0, tray.supply(due, job));
/// }
/// sim.start(clerk(tray));
/// sim.run().wait()?;
/// assert_eq!(done.take(), ['b', 'c', 'a']);
/// # twactor::Result::Ok(())
/// ```
#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct KeyedStore<K: Clone + PartialOrd + Send + Sync, T: Clone + Send + Sync> {
    capacity: usize,
    /// How many items have ever come in, which numbers them.
    arrivals: u64,
    items: Items<K, T>,
    putters: Line<(K, T), ()>,
    getters: Getters<K, T>,
    get_queue: QueueStats,
    grants: Grants<Batch<K, T>>,
    /// The number of items, over time.
    fill: Level,
    extremes: Extremes,
    details: BothDetails,
}

#[sim_object(persist, __portable(K, T))]
#[__ready_made]
impl<K, T> KeyedStore<K, T>
where
    K: Clone + PartialOrd + Send + Sync + 'static,
    T: Clone + Send + Sync + 'static,
{
    /// An empty store with room for `capacity` items. `usize::MAX` sets no limit.
    ///
    /// # Panics
    ///
    /// If `capacity` is zero.
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        assert!(capacity > 0, "a store with a capacity of 0 takes nothing; give it 1 or more");
        Self {
            capacity,
            arrivals: 0,
            items: Items::new(),
            putters: Line::new(),
            getters: Getters::new(),
            get_queue: QueueStats::default(),
            grants: Grants::new(),
            fill: Level::new(0.0),
            extremes: Extremes::default(),
            details: BothDetails::default(),
        }
    }

    /// Keeps the [details](QueueDetails) of both queues.
    #[must_use]
    pub fn detailed(mut self) -> Self {
        self.details = BothDetails::beside(self.putters.stats, self.get_queue);
        self
    }

    /// Leaves the time before `warm_up` out of the means and the queue's statistics.
    #[must_use]
    pub fn after(mut self, warm_up: f64) -> Self {
        self.putters.warm_up(warm_up, &mut self.details.put);
        self.get_queue = self.get_queue.after(warm_up);
        self.details.get.warm_up(warm_up);
        self.fill = self.fill.after(warm_up);
        self
    }

    /// The items with their keys: first the free ones from the oldest on, and then those that are
    /// set aside for batches.
    pub fn items(&self) -> impl Iterator<Item = (&K, &T)> {
        self.items.iter().chain(self.getters.items())
    }

    /// The mean number of [items](Self::items) from the warm-up until `now`.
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

    /// The statistics of those that waited for items. A batch counts as one request, which is
    /// served when it is handed over, even if it is empty.
    pub fn get_queue(&self) -> QueueStats {
        self.get_queue
    }

    /// The quantiles of the waits in the [`put_queue`](Self::put_queue), and its greatest length.
    ///
    /// # Panics
    ///
    /// Unless it was made [`detailed`](Self::detailed).
    #[track_caller]
    pub fn put_details(&self) -> QueueDetails {
        self.details.put.get()
    }

    /// The quantiles of the waits in the [`get_queue`](Self::get_queue), and its greatest length.
    ///
    /// # Panics
    ///
    /// Unless it was made [`detailed`](Self::detailed).
    #[track_caller]
    pub fn get_details(&self) -> QueueDetails {
        self.details.get.get()
    }

    /// Puts an item in as soon as there is room. Send this call, in place of awaiting `put`, if the
    /// sender need not wait for that.
    #[handler(deferred)]
    pub fn supply(
        &mut self,
        cx: &Context<Self>,
        reply: Reply,
        key: K,
        item: T,
    ) -> Result<(), String> {
        check_key(&key)?;
        self.putters.join(cx.now(), &mut self.details.put, reply, (key, item));
        self.admit(cx);
        Ok(())
    }

    /// Queues a request for `count` items, which waits for no longer than `limit`.
    #[handler(deferred)]
    fn demand(
        &mut self,
        cx: &Context<Self>,
        reply: Reply<Batch<K, T>>,
        pick: Pick<K>,
        count: usize,
        limit: f64,
    ) -> Result<(), String> {
        self.check(&pick, count, limit)?;
        self.count(cx, Step::Joined);
        let found: Vec<_> = iter::from_fn(|| self.items.take(&pick)).take(count).collect();
        if found.len() == count || limit == 0.0 {
            self.grant(cx, reply, found);
        } else {
            // With the highest priority, every item that comes at the very deadline is too late.
            let expire = || cx.send_in(limit, cx.me().expire(reply).priority(i32::MAX));
            let deadline = limit.is_finite().then(expire);
            self.getters.insert(Getter { reply, pick, count, deadline }, found);
        }
        self.admit(cx);
        Ok(())
    }

    /// Hands a batch over at its deadline.
    #[handler]
    fn expire(&mut self, cx: &Context<Self>, token: Reply<Batch<K, T>>) {
        if let Some((_, batch)) = self.getters.remove(token) {
            self.grant(cx, token, batch);
            self.admit(cx);
        }
    }

    /// Withdraws a `put` that was dropped, if it still waits.
    #[handler]
    fn end_supply(&mut self, cx: &Context<Self>, withdrawal: Withdrawal) {
        self.putters.leave(cx.now(), &mut self.details.put, withdrawal.token());
    }

    /// Withdraws a request for items that was dropped. What it had goes back.
    #[handler]
    fn end_demand(&mut self, cx: &Context<Self>, withdrawal: Withdrawal<Batch<K, T>>) {
        let (token, granted_at) = (withdrawal.token(), withdrawal.granted_at().unwrap_or(cx.now()));
        let since = token.asked_at().unwrap_or(cx.now());
        let (step, batch) = match (self.stop_waiting(cx, token), self.grants.take_back(withdrawal))
        {
            (Some(set_aside), _) => (Step::Left, set_aside),
            (_, Some(granted)) => (Step::Revoked { since, granted_at }, granted),
            (None, None) => return,
        };
        self.count(cx, step);
        self.count(cx, Step::GaveUp { since });
        for entry in batch {
            self.offer(cx, entry);
        }
        self.admit(cx);
    }

    fn check(&self, pick: &Pick<K>, count: usize, limit: f64) -> Result<(), String> {
        pick.keys().iter().try_for_each(check_key)?;
        let is_endless = limit == f64::INFINITY;
        if limit.is_nan() || limit < 0.0 {
            Err(format!("a batch cannot wait for {limit}; give it a limit of 0 or more"))
        } else if is_endless && count > self.capacity {
            Err(format!(
                "a batch of {count} can never be full in a store with room for {}; ask for fewer, \
                 or give it a finite limit",
                self.capacity
            ))
        } else if is_endless && matches!(pick, Pick::OneOf(keys) if keys.is_empty()) {
            Err("`Pick::OneOf` has no keys, so it can never be served; give it one or more".into())
        } else {
            Ok(())
        }
    }

    fn len(&self) -> usize {
        self.items.len() + self.getters.items().len()
    }

    /// Lets the items of waiting `put`s in while there is room.
    fn admit(&mut self, cx: &Context<Self>) {
        while self.len() < self.capacity
            && let Some(putter) =
                self.putters.serve_if(cx.now(), &mut self.details.put, None, |_| true)
        {
            cx.reply(putter.reply, ());
            let (key, item) = putter.wish;
            self.arrivals += 1;
            self.offer(cx, (self.arrivals, key, item));
        }
        self.fill.set(cx.now(), self.len() as f64);
    }

    /// Gives an item to the first request that accepts it, and otherwise keeps it.
    fn offer(&mut self, cx: &Context<Self>, entry: Entry<K, T>) {
        let Some(turn) = self.getters.first_for(&entry.1) else { return self.items.insert(entry) };
        if let Some(token) = self.getters.give(turn, entry)
            && let Some(batch) = self.stop_waiting(cx, token)
        {
            self.grant(cx, token, batch);
        }
    }

    /// Takes a request out before its deadline, and gives the items that were set aside for it.
    fn stop_waiting(
        &mut self,
        cx: &Context<Self>,
        token: Reply<Batch<K, T>>,
    ) -> Option<Batch<K, T>> {
        let (getter, batch) = self.getters.remove(token)?;
        if let Some(deadline) = getter.deadline {
            cx.cancel(deadline);
        }
        Some(batch)
    }

    fn grant(&mut self, cx: &Context<Self>, token: Reply<Batch<K, T>>, batch: Batch<K, T>) {
        self.count(cx, Step::Served { since: token.asked_at().unwrap_or(cx.now()) });
        self.grants.grant(cx, token, batch);
    }

    fn count(&mut self, cx: &Context<Self>, step: Step) {
        self.get_queue.count(cx.now(), step, Some(&mut self.extremes));
        self.details.get.count(cx.now(), 0, step);
    }
}

impl<K, T> Overview for KeyedStore<K, T>
where
    K: Clone + PartialOrd + Send + Sync + 'static,
    T: Clone + Send + Sync + 'static,
{
    fn overview(&self, sampler: &Sampler) -> Vec<(&'static str, Sample)> {
        vec![
            ("capacity", Sample::shown(&self.capacity)),
            ("count", Sample::shown(&self.items.len())),
            ("keys", values(self.items().map(|(key, _)| key), sampler)),
            ("items", values(self.items().map(|(_, item)| item), sampler)),
            ("putters", self.putters.show()),
            ("getters", self.getters.show()),
        ]
    }
}

impl<K, T> fmt::Debug for KeyedStore<K, T>
where
    K: Clone + PartialOrd + Send + Sync + fmt::Debug + 'static,
    T: Clone + Send + Sync + fmt::Debug + 'static,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeyedStore")
            .field("capacity", &self.capacity)
            .field("items", &Vec::from_iter(self.items()))
            .finish_non_exhaustive()
    }
}
