//! Time Warp as a state machine, with no threads, clocks or I/O.
//!
//! A [`Kernel`] runs the events of one partition *optimistically*: it does not wait to learn
//! whether another worker will still send an earlier one. When such a *straggler* comes, the kernel
//! undoes what the receiver has done since, and cancels what those events had sent. *GVT* (global
//! virtual time) is the earliest position that anything unfinished can still affect. Events before
//! it *commit*.
//!
//! The kernel never computes GVT and never moves a message between workers. An engine does both,
//! and [`Kernel`] documents the order of its calls.
//!
//! The state that a rollback touches is a [`Timeline`](timeline::Timeline). Each step of Time Warp
//! is a module of functions on it:
//!
//! | Step | Module |
//! |---|---|
//! | Decide whether the next event may run | [`admission`] |
//! | Run it and record it | [`forward`], with [`saving`] for when to save a state |
//! | Route what it sent | [`routing`] |
//! | Find a straggler, undo events, and annihilate messages | [`rollback`] |
//! | Rebuild a state that was not saved | [`coast`] |
//! | Commit events, and free their memory | [`fossil`] |
//!
//! Each mechanism owns its state:
//!
//! | Mechanism | Module |
//! |---|---|
//! | The records of events that may be undone | [`history`] |
//! | The objects that hold a spare reference to each of their `Arc`s | [`anchors`] |
//! | Cancelling what an undone event sent | [`sends`], and [`lazy`] for lazy cancellation |
//! | Messages and antimessages between workers | [`mail`] |
//! | Wrong messages that outrun their antimessages | [`chase`] |
//! | Stops and failures that have not committed | [`halts`] |
//! | Calls of `cx.cancel` that have not committed | [`retractions`] |
//! | Memory limits and Cancelback | [`memory`] |

mod admission;
mod anchors;
mod chase;
mod coast;
mod forward;
mod fossil;
mod halts;
mod history;
mod idle;
mod kernel;
mod lazy;
mod mail;
mod memory;
mod policy;
mod retractions;
#[cfg(test)]
pub(crate) mod rig;
mod rollback;
mod routing;
mod saving;
mod sends;
#[cfg(test)]
mod tests;
mod timeline;

pub(crate) use self::admission::Step;
pub(crate) use self::idle::IdleKernel;
pub(crate) use self::kernel::Kernel;
pub(crate) use self::mail::batch::Batch;
pub(crate) use self::mail::id::MessageId;
pub(crate) use self::mail::routed::{RoutedId, RoutedMessage, earliest_effect};
pub(crate) use self::mail::wire_batch::WireBatch;
pub(crate) use self::memory::budget::MemoryBudget;
pub(crate) use self::policy::Policy;
