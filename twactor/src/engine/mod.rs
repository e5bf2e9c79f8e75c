//! What drives kernels: a plain loop, threads, or a seeded scheduler.
//!
//! Each engine takes a [`World`] that holds only what has committed, runs it under a [`Job`], and
//! leaves it in that condition again.

pub(crate) mod audit;
pub(crate) mod chaos;
mod crew;
pub(crate) mod hierarchy;
mod job;
mod placement;
pub(crate) mod sequential;
pub(crate) mod threads;
mod watchdog;
mod world;

pub(crate) use job::{Job, Outlet};
pub(crate) use world::World;
