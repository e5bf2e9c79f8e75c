//! Building a model, running it, and reading its results.

mod config;
mod error;
mod output;
mod report;
mod run;
mod runner;
mod setup;

pub use config::{Config, Engine};
pub use error::{Error, ErrorKind, Result};
pub use report::{Outcome, Report};
pub use run::{Run, Running};
pub use setup::{Committed, Simulation};

pub(crate) use output::Entry;
