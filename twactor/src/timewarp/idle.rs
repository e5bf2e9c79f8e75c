//! What is left of a kernel between two segments.

use super::history::History;
use super::mail::outboxes::Outboxes;

/// A kernel without its partition: an empty history and empty outboxes, at the sizes to which they
/// have grown.
pub(crate) struct IdleKernel {
    pub(super) history: History,
    pub(super) outboxes: Outboxes,
}

impl IdleKernel {
    /// For a `worker` that is one of so many `workers`.
    pub fn new(worker: u32, workers: usize) -> Self {
        Self { history: History::default(), outboxes: Outboxes::new(worker, workers) }
    }

    pub(super) fn of(history: History, outboxes: Outboxes) -> Self {
        let History { records, links, log, .. } = history;
        let history = History { records, links, log, ..History::default() };
        Self { history, outboxes: outboxes.renewed() }
    }
}
