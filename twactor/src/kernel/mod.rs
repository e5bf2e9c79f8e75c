//! Time Warp as a state machine: messages go in and messages come out.
//!
//! There are no threads, clocks or I/O here. A [`Partition`] is a set of objects with their pending
//! events, which is all that a sequential run needs. A [`Kernel`] adds the history that lets a
//! partition run ahead and roll back.

mod budget;
mod cancelback;
mod coast_log;
mod commit;
mod counters;
mod directory;
mod events;
mod execute;
mod halt;
mod history;
mod lazy;
mod mail;
mod messages;
mod objects;
mod observer;
mod parcel;
mod partition;
mod queue;
#[cfg(test)]
pub(crate) mod rig;
mod ring;
mod rollback;
mod rung;
mod saving;
mod sort;
#[cfg(test)]
mod tests;
mod time_warp;

pub(crate) use budget::{Load, MemoryBudget};
pub(crate) use counters::Counters;
pub(crate) use directory::{Directory, Location};
pub(crate) use execute::Step;
pub(crate) use halt::{Failure, Halt};
pub(crate) use mail::{Batch, MessageId};
pub(crate) use messages::{Receipt, RoutedId, RoutedMessage};
pub(crate) use observer::{Observation, Observer};
pub(crate) use parcel::WireBatch;
pub(crate) use partition::{Committed, Partition, Rules};
pub(crate) use rung::QueueEntry;
pub(crate) use time_warp::{Kernel, Policy};
