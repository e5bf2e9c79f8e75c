//! Time Warp as a state machine.

mod coast_log;
mod forward;
mod fossil;
mod history;
mod kernel;
mod lazy;
mod mail;
mod memory;
#[cfg(test)]
pub(crate) mod rig;
mod ring;
mod rollback;
mod saving;
#[cfg(test)]
mod tests;

pub(crate) use self::forward::Step;
pub(crate) use self::kernel::{Kernel, Policy};
pub(crate) use self::mail::outboxes::{Batch, MessageId};
pub(crate) use self::mail::routed::{Receipt, RoutedId, RoutedMessage};
pub(crate) use self::mail::wire_batch::WireBatch;
pub(crate) use self::memory::budget::MemoryBudget;
