//! What drives kernels: a plain loop, threads, a seeded scheduler, a simulated machine or a cluster.
//!
//! Each engine takes a [`World`] that holds only what has committed, runs it under a [`Job`], and
//! leaves it in that condition again.

pub(crate) mod audit;
pub(crate) mod chaos;
pub(crate) mod cluster;
pub(crate) mod hierarchy;
mod job;
mod kernels;
pub(crate) mod network;
pub(crate) mod peers;
pub(crate) mod predict;
pub(crate) mod sequential;
mod status;
pub(crate) mod threads;
mod watchdog;
mod world;

pub(crate) use job::{EffectSink, Job, SegmentResult};
pub(crate) use status::{Reading, WorkerStatus};
pub(crate) use world::{Origin, Shipment, World};
