//! Building a model, running it, and handing its results to the program.
//!
//! A [`Simulation`] is what the program holds. Its methods add objects and calls, and read
//! committed states. All of its data is in a [`Runner`](runner::Runner), which moves to another
//! thread while a run is awaited. A [`Run`] collects the options of one run, and then has the
//! runner carry it out.
//!
//! A run is a series of *segments*. In each, an engine runs events and then *quiesces*: all its
//! workers stop at one point, before which everything has committed and after which everything has
//! been undone. Between segments the model therefore holds only committed state. That is when the
//! runner waits for real I/O, takes in injected calls, waits for the wall clock in a paced run,
//! writes checkpoints and decides whether the run is over. No engine needs to know of any of these.
//! [`runner`] has the details.
//!
//! Effects do not wait for the end of a segment. The engine hands each to
//! [`Output`](output::Output) as its event commits. `Output` writes text, runs `on_commit` actions,
//! and passes records to each [`Sink`], [`Records`] stream and [`Collector`]. It keeps the
//! published figures and the [`warnings`]. In a test it also fills a [`Journal`].
//!
//! Other threads reach a run through a [`StopHandle`] or an [`Injector`]. Both leave their requests
//! in the shared [`Control`](control::Control), and the runner acts on them between segments.

mod branching;
mod breakpoints;
mod constants;
mod control;
mod figures;
mod going_back;
mod io_runtime;
mod isolation;
mod journal;
mod links;
mod output;
mod persistence;
mod record_types;
mod records;
mod run;
mod runner;
mod setup;
mod sink;
mod starting;
mod stepping;
mod subtree;
mod transcript;
mod warnings;

pub use control::{Injector, StopHandle};
pub use records::{Collector, Records};
pub use run::{Run, Running};
pub use setup::{Committed, Simulation};
pub use sink::Sink;
pub use subtree::Subtree;

pub(crate) use journal::{DETAILED_EVENTS, Journal, JournalEntry};
#[cfg(feature = "inspect")]
pub(crate) use {
    runner::{Cursor, Past, Row, Underway},
    transcript::Transcript,
};
