//! The statistics of a queue that cost too much to keep unless they are asked for.

use std::fmt;
use std::sync::Arc;

use rpds::RedBlackTreeMapSync;
use serde::{Deserialize, Serialize};

use super::extremes::Extremes;
use super::queue_stats::{QueueStats, Step};
use crate::sim_object;
use crate::stats::Histogram;

/// The quantiles of a queue's waits, its greatest length, and its statistics for each priority.
/// They take time to keep, so a queue has them only after a method such as
/// [`Resource::detailed`](super::Resource::detailed). They leave out the warm-up.
///
/// To see how long the urgent and the other patients wait:
///
/// ```
/// use twactor::prelude::*;
/// use twactor::resources::Resource;
///
/// #[twactor::process]
/// async fn patient(cx: &Context<Process>, doctor: Addr<Resource>, urgency: i32) {
///     let _doctor = doctor.acquire_with_priority(cx, urgency).await;
///     cx.sleep(10.0).await;
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let doctor = sim.add("doctor", Resource::new(1).detailed());
/// for urgency in [0, 0, 0, 1] {
///     sim.start(patient(doctor, urgency));
/// }
/// sim.run().wait()?;
///
/// let queue = sim.get(doctor).details();
/// assert_eq!((queue.longest(), queue.waits().quantile(0.75)), (3, 20.0));
/// assert_eq!(queue.of_priority(1).waits().quantile(1.0), 10.0);
/// # twactor::Result::Ok(())
/// ```
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct QueueDetails {
    stats: QueueStats,
    extremes: Extremes,
    waits: Histogram,
    /// The greatest length that has lasted for some time, before the present one.
    longest: usize,
    /// Clones share what has not changed, so many priorities do not slow the saving of a state.
    by_priority: RedBlackTreeMapSync<i32, QueueDetails>,
}

impl QueueDetails {
    /// The means and counts.
    pub fn stats(&self) -> QueueStats {
        self.stats
    }

    /// The waits of the requests that were [served](QueueStats::served), with their quantiles.
    pub fn waits(&self) -> &Histogram {
        &self.waits
    }

    /// The most requests that have waited at once, or wait now. A length that was reached and left
    /// within one instant does not count.
    pub fn longest(&self) -> usize {
        self.longest.max(self.stats.length().value() as usize)
    }

    /// The priorities that requests have had, from the highest down.
    pub fn priorities(&self) -> impl Iterator<Item = i32> + '_ {
        self.by_priority.keys().rev().copied()
    }

    /// The same statistics for the requests of one priority. They are empty if there were none.
    pub fn of_priority(&self, priority: i32) -> Self {
        let class = self.by_priority.get(&priority).cloned();
        class.unwrap_or_else(|| Self::after(self.stats.warm_up()))
    }

    /// Those of an empty queue, which count from the time `warm_up`.
    fn after(warm_up: f64) -> Self {
        let (stats, waits) =
            (QueueStats::default().after(warm_up), Histogram::new().after(warm_up));
        Self { stats, waits, ..Self::default() }
    }

    #[inline(never)]
    fn count(&mut self, now: f64, priority: i32, step: Step) {
        self.count_here(now, step);
        if !self.by_priority.contains_key(&priority) {
            self.by_priority.insert_mut(priority, Self::after(self.stats.warm_up()));
        }
        self.by_priority.get_mut(&priority).expect("it is there by now").count_here(now, step);
    }

    fn count_here(&mut self, now: f64, step: Step) {
        if now > self.stats.length().since() {
            self.longest = self.longest();
        }
        self.stats.count(now, step, Some(&mut self.extremes));
        match step {
            Step::Passed => self.waits.record(now, 0.0),
            Step::Served { since } => self.waits.record(now, now - since),
            Step::Revoked { since, granted_at } if granted_at >= self.stats.warm_up() => {
                self.waits.retract(granted_at - since, self.stats.waits());
            }
            _ => {}
        }
    }
}

/// The details of one queue, if they were asked for. Unlike a `Box`, an `Arc` leaves a saved state
/// with nothing to drop while there are none.
#[sim_object]
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Details(Option<Arc<QueueDetails>>);

impl Details {
    /// Those of the empty queue that has these statistics.
    pub fn beside(stats: QueueStats) -> Self {
        Self(Some(Arc::new(QueueDetails::after(stats.warm_up()))))
    }

    /// Starts them afresh, to count from the time `until`.
    pub fn warm_up(&mut self, until: f64) {
        if let Some(details) = &mut self.0 {
            *details = Arc::new(QueueDetails::after(until));
        }
    }

    #[inline(always)]
    pub fn count(&mut self, now: f64, priority: i32, step: Step) {
        if let Some(details) = &mut self.0 {
            Arc::make_mut(details).count(now, priority, step);
        }
    }

    #[track_caller]
    pub fn get(&self) -> QueueDetails {
        self.0.as_deref().expect("this queue keeps no details; build it with `.detailed()`").clone()
    }
}

/// The details of the two queues of an object that holds goods.
#[sim_object]
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct BothDetails {
    pub put: Details,
    pub get: Details,
}

impl BothDetails {
    pub fn beside(put: QueueStats, get: QueueStats) -> Self {
        Self { put: Details::beside(put), get: Details::beside(get) }
    }
}

impl fmt::Debug for QueueDetails {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QueueDetails")
            .field("stats", &self.stats)
            .field("longest", &self.longest())
            .finish_non_exhaustive()
    }
}
