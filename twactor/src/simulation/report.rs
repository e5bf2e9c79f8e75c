//! What a run reports.

use serde::Serialize;

use crate::engine::hierarchy::Traffic;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub enum Outcome {
    /// No event is left.
    Drained,
    /// Events are left, at the end time or later.
    ReachedEnd,
    /// A handler called [`stop`](crate::Context::stop).
    Stopped,
    /// The run was ended from outside. It can go on.
    Interrupted,
}

/// The figures of a simulation, counted over all its runs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// Why the latest run ended.
    pub outcome: Outcome,
    /// The simulated time, as [`Simulation::now`](crate::Simulation::now) gives it.
    pub time: f64,
    /// Events that have committed. A simultaneous set counts as one.
    pub committed: u64,
    /// Events that ran and were undone.
    pub rolled_back: u64,
    /// Events that were undone, and messages that were returned, to make room under a limit.
    pub cancelbacks: u64,
    /// Moves of an object from one worker to another.
    pub migrations: u64,
    /// The most messages and states, current or saved, that were held at once. With several
    /// workers it is the sum of their peaks between two advances of GVT.
    pub peak_items: u64,
    /// A hash of each committed event's time, receiver and handler name. It is the same on every
    /// engine and in every release.
    pub digest: u64,
    /// What the hierarchical engines count.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hierarchy: Option<Traffic>,
    /// Wall-clock time spent running.
    pub wall_seconds: f64,
}
