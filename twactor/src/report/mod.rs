//! What a run reports.

pub(crate) mod figures;

use std::fmt;

use serde::{Deserialize, Serialize};

use self::figures::{brief, count, duration};
use crate::engine::hierarchy::HierarchyStats;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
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

/// The figures of a simulation, counted over all its runs. It displays as a short summary.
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
    /// How often an object went back, by one event or more.
    pub rollbacks: u64,
    /// The share of the events that ran which were not undone.
    pub efficiency: f64,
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
    /// The null messages that conservative workers sent.
    pub null_messages: u64,
    /// The deadlocks from which they recovered.
    pub deadlocks: u64,
    /// From [`Engine::Predict`](crate::Engine::Predict): how many times as fast as the sequential engine
    /// its workers would be, each on a core.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub predicted_speedup: Option<f64>,
    /// From the same: the events, divided by the longest chain of them in which each needs the one
    /// before. If events take equally long, no number of cores gains more than this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub critical_path_speedup: Option<f64>,
    /// What the hierarchical engines count.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hierarchy: Option<HierarchyStats>,
    /// Wall-clock time spent running, by this process.
    pub wall_seconds: f64,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let result = match self.outcome {
            Outcome::Drained => "drained",
            Outcome::ReachedEnd => "ended",
            Outcome::Stopped => "stopped",
            Outcome::Interrupted => "interrupted",
        };
        let (time, events, wall) =
            (brief(self.time), count(self.committed), duration(self.wall_seconds));
        write!(f, "{result} at time {time}: {events} events in {wall}")?;
        if self.rolled_back > 0 {
            write!(
                f,
                ", {} rolled back ({:.1}% efficient)",
                count(self.rolled_back),
                100.0 * self.efficiency
            )?;
        }
        if self.null_messages + self.deadlocks > 0 {
            write!(
                f,
                ", {} null messages, {} deadlocks",
                count(self.null_messages),
                count(self.deadlocks)
            )?;
        }
        if let Some((speedup, bound)) = self.predicted_speedup.zip(self.critical_path_speedup) {
            write!(
                f,
                "; predicted speedup {}, critical-path bound {}",
                brief(speedup),
                brief(bound)
            )?;
        }
        Ok(())
    }
}
