//! Time Warp as a state machine: messages go in and messages come out.
//!
//! There are no threads, clocks or I/O here. A [`Partition`] is a set of objects with their pending
//! events, which is all that a sequential run needs. A [`Kernel`] adds the history that lets a
//! partition run ahead and roll back.

mod budget;
mod cancelback;
mod commit;
mod directory;
mod events;
mod execute;
mod halt;
mod history;
mod lazy;
mod letters;
mod mail;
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
mod tally;
#[cfg(test)]
mod tests;
mod time_warp;
mod trail;

pub(crate) use budget::{Budget, Load};
pub(crate) use directory::{Directory, Location};
pub(crate) use execute::Step;
pub(crate) use halt::{Failure, Halt};
pub(crate) use letters::{Letter, LetterId, Receipt};
pub(crate) use mail::{Batch, Ticket};
pub(crate) use observer::{Fact, Observer};
pub(crate) use parcel::Parcel;
pub(crate) use partition::{Committed, Partition, Rules};
pub(crate) use rung::Entry;
pub(crate) use tally::Tally;
pub(crate) use time_warp::{Kernel, Policy};
