//! Ready-made objects for processes and async handlers to queue at.
//!
//! | Object | What it has | Its operations |
//! |---|---|---|
//! | [`Resource`] | Equal servers, which are acquired and released | [`ResourceAddr`] |
//! | [`Store`] | Items, which are put in and taken out | [`StoreAddr`] |
//! | [`KeyedStore`] | Items that are taken by priority, by filter or in batches | [`KeyedStoreAddr`] |
//! | [`Container`] | An amount, such as fuel | [`ContainerAddr`] |
//! | [`Signal`] | A value that wakes all who wait for it | [`SignalAddr`] |
//!
//! A [`Topic`] is ready-made too, but nobody waits at it. It passes messages on to its members.
//!
//! A handler calls these operations on the object's address, and the prelude brings their traits
//! in. The methods of the objects themselves build them, and read their statistics, such as
//! [`QueueStats`].
//!
//! Each operation gives a [`Request`]: a future that takes its place in the queue when it is made.
//! Dropping the future, as [`Context::timeout`](crate::Context::timeout) does, gives the place up.
//! To model drivers who wait only five minutes for a parking bay:
//!
//! ```
//! use twactor::prelude::*;
//! use twactor::resources::Resource;
//!
//! #[sim_object]
//! struct Driver {
//!     bays: Addr<Resource>,
//! }
//!
//! #[sim_object]
//! impl Driver {
//!     #[init]
//!     async fn park(&mut self, cx: &Context<Self>) {
//!         if let Some(_bay) = cx.timeout(5.0, self.bays.acquire(cx)).await {
//!             cx.sleep(4.0).await;
//!         }
//!     }
//! }
//!
//! let mut sim = Simulation::new(Config::new());
//! let bays = sim.add("bays", Resource::new(1));
//! sim.add_group("driver", 3, |_, _| Driver { bays });
//! sim.run().until(10.0).wait()?;
//!
//! // The first parks at 0 and the second at 4. The third leaves at 5.
//! let bays = sim.get(bays);
//! assert_eq!((bays.queue().served(), bays.queue().gave_up()), (2, 1));
//! assert_eq!((bays.queue().waits().mean(), bays.utilisation(sim.now())), (2.0, 0.8));
//! # twactor::Result::Ok(())
//! ```
//!
//! Each operation takes at most logarithmic time in the numbers of waiters and holders, amortised,
//! and so does saving its changes so that they can be undone. [`acquire_all`] also costs more with
//! the number of different sets of servers that are waited for.
//!
//! To write a resource of your own, see [`request()`].

// All of them are ordinary `#[sim_object]` types, which no engine treats specially. An operation is
// an `ask` of a deferred handler, which puts the caller's reply token in a `Line` and answers when
// it can. The caller holds the future of `request`, which tells the object if it is dropped before
// its end.
mod appended;
mod container;
mod details;
mod extremes;
mod grants;
mod keyed;
mod line;
mod misuse;
mod overview;
mod queue_stats;
mod request;
mod resource;
mod rounding;
mod signal;
mod store;
mod topic;

mod sealed {
    /// Keeps other crates from implementing the traits of addresses, so that those can gain
    /// methods.
    pub trait Sealed {}
}

use sealed::Sealed;

pub use container::{Container, ContainerAddr};
pub use details::QueueDetails;
pub use grants::Grants;
pub use keyed::{KeyedStore, KeyedStoreAddr, Pick};
pub use queue_stats::QueueStats;
pub use request::{Request, Withdrawal, request};
pub use resource::{
    Claim, Claims, DetachedPermit, Permit, Preemption, RequestOutcome, RequestRecord, Resource,
    ResourceAddr, Status, acquire_all, acquire_any,
};
pub use signal::{Signal, SignalAddr};
pub use store::{Store, StoreAddr};
pub use topic::Topic;

#[doc(no_inline)]
pub use crate::inputs::Schedule;
