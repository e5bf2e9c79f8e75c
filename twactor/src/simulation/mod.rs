//! Building a model, running it, and reading its results.

mod config;
mod control;
mod deadlock;
mod error;
mod limit;
mod output;
mod pace;
mod records;
mod report;
mod run;
mod runner;
mod runtime;
mod setup;
mod sink;
mod subtree;
mod supervisor;

pub use config::{Cancellation, Config, Engine, Optimism};
pub use control::{Injector, StopHandle};
pub use error::{Error, ErrorKind, Result};
pub use records::Records;
pub use report::{Outcome, Report};
pub use run::{Run, Running};
pub use setup::{Committed, Simulation};
pub use sink::Sink;
pub use subtree::Subtree;

pub(crate) use output::Entry;
