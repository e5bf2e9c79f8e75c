//! The result of a run: why it ended, and what was counted on the way.
//!
//! A [`Report`] is plain data, which the runner fills in when a run ends. Its [`Outcome`] says why
//! the run ended. It displays as a one-line summary, and serialises to the JSON that `--stats`
//! writes. It lists each [`Warning`]. The model's own results are apart from it, in [`published`].
//!
//! [`figures`] formats numbers for that summary. The progress bar and the web page in
//! [`observe`](crate::observe) use it too.

pub(crate) mod figures;
mod published;
mod warning;

use std::fmt;

use serde::{Deserialize, Serialize};

use self::figures::{brief, count, duration, simulated_time};
pub(crate) use self::published::FigureLedger;
pub use self::published::{Figure, Figures};
pub use self::warning::Warning;
use crate::config::TimeUnit;
use crate::engine::hierarchy::HierarchyStats;
use crate::engine::predict::Contention;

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
    /// As many events have run as [`Run::events`](crate::Run::events) asked for.
    ReachedCount,
    /// A condition from [`Run::break_when`](crate::Run::break_when) holds.
    Breakpoint,
}

/// The figures of a simulation, counted over all its runs. It displays as a short summary.
///
/// To see why a run ended, and how much it did:
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Clock;
///
/// #[sim_object]
/// impl Clock {
///     #[handler]
///     fn tick(&self, cx: &Context<Self>) {
///         cx.send_in(1.0, cx.me().tick());
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let clock = sim.add("clock", Clock);
/// sim.send_at(0.0, clock.tick());
///
/// let report = sim.run().until(2.5).wait()?;
/// assert_eq!(report.outcome, Outcome::ReachedEnd);
/// assert_eq!(report.committed, 3); // The ticks at 0, 1 and 2.
/// assert!(report.to_string().starts_with("ended at time 2.5: 3 events"));
/// # twactor::Result::Ok(())
/// ```
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// Why the latest run ended.
    pub outcome: Outcome,
    /// The simulated time, as [`Simulation::now`](crate::Simulation::now) gives it.
    pub time: f64,
    /// Events that have committed, which means that they can no longer be undone. Calls that a
    /// `#[handler(simultaneous)]` takes together count as one.
    pub committed: u64,
    /// Calls that were dropped because their receiver had retired: those to a
    /// [mortal](macro@crate::sim_object#mortal-objects) object, and those of
    /// [`try_ask`](crate::Context::try_ask).
    #[serde(skip_serializing_if = "is_zero")]
    pub dropped_calls: u64,
    /// Events that ran and were undone.
    pub rolled_back: u64,
    /// How often an object was rolled back, which undoes one of its events or more.
    pub rollbacks: u64,
    /// The share of the events that ran which were not undone.
    pub efficiency: f64,
    /// Events that were undone, and messages that were returned, to make room under an item limit
    /// or a memory limit.
    pub cancelbacks: u64,
    /// Moves of an object from one worker thread to another.
    pub migrations: u64,
    /// The share of the messages that went from one worker to another, while several workers ran.
    /// Under MPI it is that of this rank's workers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub remote_share: Option<f64>,
    /// The most messages and states, current or saved, that were held at once. With several workers
    /// it is the sum of their peaks between two advances of global virtual time (GVT), the point
    /// before which all events have committed.
    pub peak_items: u64,
    /// A hash of each committed event's time, receiver and handler name. It is the same on every
    /// engine and in every release.
    pub digest: u64,
    /// The messages without an event by which the workers of
    /// [`Engine::NullMessage`](crate::Engine::NullMessage) told each other how far it was safe to
    /// run.
    pub null_messages: u64,
    /// How often the workers of a conservative engine, which never rolls back, all waited for each
    /// other and had to recover.
    pub deadlocks: u64,
    /// From [`Engine::Predict`](crate::Engine::Predict): how many times as fast as the sequential
    /// engine its workers would be, each on a core.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub predicted_speedup: Option<f64>,
    /// Also from that engine: the number of events, divided by the length of the *critical path*.
    /// That is the longest chain of events in which each needs the one before. If events take
    /// equally long, no number of cores gains more than this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub critical_path_speedup: Option<f64>,
    /// What a prediction of Time Warp counts of the workers' writes to shared memory.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub contention: Option<Contention>,
    /// What the hierarchical engines count.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hierarchy: Option<HierarchyStats>,
    /// Wall-clock time spent running, by this process.
    pub wall_seconds: f64,
    /// The signs that the model does not do what was meant, each once. They are the same on every
    /// engine, and standard error shows them too. Under MPI only rank 0 has them.
    ///
    /// First come those about events that have committed in any run, and then those about how the
    /// latest run left the model. Each of the two lists is cut short after 100.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub(crate) time_unit: Option<TimeUnit>,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let result = match self.outcome {
            Outcome::Drained => "drained",
            Outcome::ReachedEnd => "ended",
            Outcome::Stopped => "stopped",
            Outcome::Interrupted => "interrupted",
            Outcome::ReachedCount | Outcome::Breakpoint => "paused",
        };
        let (time, events, wall) = (
            simulated_time(self.time, self.time_unit),
            count(self.committed),
            duration(self.wall_seconds),
        );
        write!(f, "{result} at time {time}: {events} events in {wall}")?;
        if self.dropped_calls > 0 {
            let plural = if self.dropped_calls == 1 { "" } else { "s" };
            write!(f, ", {} call{plural} dropped", count(self.dropped_calls))?;
        }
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
