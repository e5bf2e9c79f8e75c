//! Building a model, running it, and reading its results.

mod control;
mod io_runtime;
mod journal;
mod links;
mod output;
mod persistence;
mod records;
mod run;
mod runner;
mod setup;
mod sink;
mod subtree;

pub use control::{Injector, StopHandle};
pub use records::{Collector, Records};
pub use run::{Run, Running};
pub use setup::{Committed, Simulation};
pub use sink::Sink;
pub use subtree::Subtree;

pub(crate) use journal::{DETAILED_EVENTS, Journal, JournalEntry};
