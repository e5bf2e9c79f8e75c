//! The engines: all that runs a model's events.
//!
//! An engine takes a [`World`] that holds only what has committed, runs it under a [`Job`], passes
//! the effects of committed events to an [`EffectSink`], and leaves the world holding only what has
//! committed again. That is one *segment* of the run, or several if the engine moves objects in
//! between.
//!
//! [`sequential`] is a plain loop, and the oracle for all others. Each of those wraps every
//! partition in a kernel with [`kernels::speculate`], and joins two things:
//!
//! - A *protocol* says how mail travels and how GVT (global virtual time) is found. Its state on
//!   one worker is a [`Processor`](processor::Processor).
//! - A [*driver*](drivers) says when each worker gets its turn.
//!
//! | Engine | Protocol | Driver |
//! |---|---|---|
//! | [`threads`] | Time Warp in shared memory | Threads |
//! | [`cluster`] | Time Warp between MPI ranks | Threads |
//! | [`chaos`] | Time Warp, with mail in any order | A seeded schedule |
//! | [`hierarchy`] | Hierarchical rollback | Threads, or a seeded schedule |
//! | [`peers`] | Null messages, or deadlock recovery | Threads |
//! | [`predict`] | That of `threads`, `hierarchy` or `peers` | A simulated machine |
//!
//! [`audit`] is the sequential loop as `testing::check` uses it, and [`isolated`] as
//! `testing::Harness` does. [`stepping`] takes the place of any engine in a run that must end at an
//! exact event. The other modules are shared parts.

mod alarms;
pub(crate) mod audit;
pub(crate) mod chaos;
pub(crate) mod cluster;
pub(crate) mod cores;
mod crowding;
pub(crate) mod drivers;
mod graph;
pub(crate) mod hierarchy;
pub(crate) mod isolated;
mod job;
mod kernels;
mod merger;
pub(crate) mod peers;
pub(crate) mod predict;
mod primitives;
mod processor;
pub(crate) mod sequential;
mod sink;
mod standby;
mod status;
pub(crate) mod stepping;
mod thread_pool;
pub(crate) mod threads;
mod throttle;
mod watchdog;
mod world;

pub(crate) use self::job::{Job, SegmentResult};
pub(crate) use self::sink::EffectSink;
pub(crate) use self::status::{Reading, WorkerStatus};
pub(crate) use self::world::{Isolation, Origin, Pending, Shipment, World};
