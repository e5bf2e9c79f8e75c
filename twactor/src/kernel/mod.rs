//! Time Warp as a state machine: messages go in and messages come out.
//!
//! There are no threads, clocks or I/O here. A [`Partition`] is a set of objects with their pending
//! events, which is all that a sequential run needs. A [`Kernel`] adds the history that lets a
//! partition run ahead and roll back.

mod commit;
mod directory;
mod events;
mod execute;
mod history;
mod mail;
mod objects;
mod partition;
mod queue;
#[cfg(test)]
pub(crate) mod rig;
mod rollback;
mod rung;
#[cfg(test)]
mod tests;
mod time_warp;

pub(crate) use directory::Location;
pub(crate) use events::Slot;
pub(crate) use execute::Step;
pub(crate) use mail::Batch;
pub(crate) use partition::{Committed, Failure, Halt, Partition, Rules, Tally};
pub(crate) use time_warp::{Kernel, Policy};
