//! The operations of a keyed store's address.

use futures::FutureExt;

use super::{KeyedStore, Pick};
use crate::resources::{Request, Sealed, request};
use crate::{Addr, Context, Port};

/// The operations of a [`KeyedStore`], which are methods of its address. The prelude brings them in.
pub trait KeyedStoreAddr<K, T>: Sealed {
    /// Waits for room, and puts `item` in under `key`. If the request is dropped at the very time
    /// that it is granted, the item stays in.
    fn put<C>(self, cx: &Context<C>, key: K, item: T) -> impl Request<()>;

    /// Waits for an item that `pick` accepts, and takes it. If the request is dropped, no item is
    /// lost: one that was granted goes back to its place, even if the store has filled up meanwhile.
    fn get<C>(self, cx: &Context<C>, pick: Pick<K>) -> impl Request<T>;

    /// Waits for `count` items that `pick` accepts, but for no longer than `limit`. It then takes
    /// those that have come, which may be none. An item that comes at the very deadline is too late.
    ///
    /// With a limit of 0 it takes what is there now, and with `f64::INFINITY` it waits until the
    /// batch is full. With a count of `usize::MAX` it takes all that comes within the limit.
    ///
    /// Items are set aside for the batch as they come, and the list has them in that order. No other
    /// request can take them, and they use up room until the batch is handed over. If the request
    /// is dropped, they all go back, one after another.
    ///
    /// It fails the run if `limit` is negative or NaN, or is infinite while `count` is above the
    /// capacity.
    fn get_batch<C>(
        self,
        cx: &Context<C>,
        pick: Pick<K>,
        count: usize,
        limit: f64,
    ) -> impl Request<Vec<T>>;
}

impl<K: Clone + PartialOrd + Send + Sync, T: Clone + Send + Sync> Sealed
    for Addr<KeyedStore<K, T>>
{
}

impl<K, T> KeyedStoreAddr<K, T> for Addr<KeyedStore<K, T>>
where
    K: Clone + PartialOrd + Send + Sync + 'static,
    T: Clone + Send + Sync + 'static,
{
    fn put<C>(self, cx: &Context<C>, key: K, item: T) -> impl Request<()> {
        request(cx, self.supply(key, item), Port::to(self).end_supply())
    }

    fn get<C>(self, cx: &Context<C>, pick: Pick<K>) -> impl Request<T> {
        self.get_batch(cx, pick, 1, f64::INFINITY)
            .map(|mut batch| batch.pop().expect("a batch without a deadline is full"))
    }

    fn get_batch<C>(
        self,
        cx: &Context<C>,
        pick: Pick<K>,
        count: usize,
        limit: f64,
    ) -> impl Request<Vec<T>> {
        request(cx, self.demand(pick, count, limit), Port::to(self).end_demand())
            .map(|batch| batch.into_iter().map(|(_, _, item)| item).collect())
    }
}
