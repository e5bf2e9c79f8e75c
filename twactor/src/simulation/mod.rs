//! Building a model, running it, and reading its results.

mod config;
mod control;
mod error;
mod figures;
mod journal;
mod links;
mod output;
mod persistence;
mod records;
mod report;
mod run;
mod runner;
mod runtime;
mod screen;
mod setup;
mod sink;
mod subtree;
mod trace;
mod watch;

pub use config::{Cancellation, Config, Costs, Engine, Optimism};
pub use control::{Injector, StopHandle};
pub use error::{Error, ErrorKind, Result};
pub use records::{Collector, Records};
pub use report::{Outcome, Report};
pub use run::{Run, Running};
pub use setup::{Committed, Simulation};
pub use sink::Sink;
pub use subtree::Subtree;
pub use trace::Trace;

pub(crate) use journal::{DETAILED_EVENTS, Journal, JournalEntry};
