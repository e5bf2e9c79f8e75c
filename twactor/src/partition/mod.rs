//! One worker's share of a model: its objects, their pending events, and how one event runs.
//!
//! This is all that the sequential engine needs. The Time Warp kernel wraps a partition, and adds
//! the history that lets it roll back.
//!
//! A [`Partition`] holds [`Objects`](objects::Objects) and [`Events`]. `Events` keeps each message
//! in a slot of a pool, and orders the pending ones in a [`queue`]. The [`Counters`] count what has
//! run, and an [`Observer`] may note more. [`Load`] measures the memory in use.
//!
//! An *added* object is one that the program gave to the simulation, and a *spawned* one was made
//! by a handler. A spawned object lives on the same worker as the added object that it descends
//! from, which is called its *home*. So the [`Directory`], which all workers share, lists only
//! added objects. The [`Router`] looks there to decide where a message goes.
//!
//! An event's *position* is its place in the order of all events. An engine takes the events in
//! that order, as far as the [`Rules`] of the segment allow. An event that stops the model, asks
//! for real I/O or fails gives a [`Halt`].
//!
//! Two kinds of message need more than the queue, so `Events` has an index for each:
//!
//! - A *retraction* is the message that `cx.cancel` sends. It must find the event that it cancels.
//! - A *simultaneous set* is the calls to one object's `#[handler(simultaneous)]` that share a time
//!   and a depth. They run as one event.

mod counters;
mod directory;
mod events;
mod halt;
mod load;
mod objects;
mod observer;
mod partition;
mod queue;
mod router;
mod rules;

pub(crate) use self::counters::Counters;
pub(crate) use self::directory::{Directory, Location};
pub(crate) use self::events::{Events, Handle};
pub(crate) use self::halt::{Failure, Halt};
pub(crate) use self::load::Load;
pub(crate) use self::observer::{Observation, Observer};
pub(crate) use self::partition::{Committed, Partition};
pub(crate) use self::queue::rung::QueueEntry;
pub(crate) use self::router::{Route, Router};
pub(crate) use self::rules::Rules;
