//! What drives kernels: a plain loop, threads, a seeded scheduler, a simulated machine or a cluster.
//!
//! Each engine takes a [`World`] that holds only what has committed, runs it under a [`Job`], and
//! leaves it in that condition again.

pub(crate) mod audit;
mod beacon;
pub(crate) mod chaos;
pub(crate) mod cluster;
mod crew;
pub(crate) mod hierarchy;
mod job;
pub(crate) mod network;
pub(crate) mod peers;
pub(crate) mod predict;
pub(crate) mod sequential;
pub(crate) mod threads;
mod watchdog;
mod world;

pub(crate) use beacon::{Beacon, Reading};
pub(crate) use job::{Ending, Job, Outlet};
pub(crate) use world::{Origin, Shipment, World};
