//! The means and counts that every queue keeps.

use serde::{Deserialize, Serialize};

use super::extremes::Extremes;
use crate::stats::{Level, Tally};

/// The statistics of one queue. They leave out the *warm-up*, the time before that given to a
/// method such as [`Resource::after`](super::Resource::after). The sum of several covers all their
/// requests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct QueueStats {
    length: Level,
    waits: Tally,
    /// The waits of the requests that gave up.
    vain_waits: Tally,
}

impl std::iter::Sum for QueueStats {
    fn sum<I: Iterator<Item = Self>>(mut queues: I) -> Self {
        let mut all = queues.next().unwrap_or_default();
        for queue in queues {
            all.length.merge(&queue.length);
            all.waits.merge(&queue.waits);
            all.vain_waits.merge(&queue.vain_waits);
        }
        all
    }
}

impl QueueStats {
    /// The number of waiting requests, now and over time.
    pub fn length(&self) -> Level {
        self.length
    }

    /// The waits of the requests that were [served](Self::served).
    ///
    /// If a request is dropped without having taken its grant, its wait is taken out again, also
    /// from the minimum and the maximum. There is one exception. If at some time the four least or
    /// the four greatest different waits all belong to such requests, the minimum or the maximum
    /// may keep a wait that was taken out.
    pub fn waits(&self) -> Tally {
        self.waits
    }

    /// The requests that were granted, at once or later. A grant stops counting if its request is
    /// dropped without having taken it. A granted `put` always counts, since its goods stay in.
    pub fn served(&self) -> u64 {
        self.waits.count()
    }

    /// The requests that were dropped while they waited, or with a grant that they never took.
    pub fn gave_up(&self) -> u64 {
        self.vain_waits.count()
    }

    /// How long those that [gave up](Self::gave_up) had waited.
    pub fn waits_given_up(&self) -> Tally {
        self.vain_waits
    }

    /// No statistics yet, of a queue of the same length. They count from the time `warm_up`.
    pub(super) fn after(self, warm_up: f64) -> Self {
        let (length, waits) = (self.length.after(warm_up), Tally::new().after(warm_up));
        Self { length, waits, vain_waits: waits }
    }

    pub(super) fn warm_up(&self) -> f64 {
        self.waits.warm_up()
    }

    /// Counts a step. A queue whose grants may be revoked keeps the `extremes` of its waits.
    #[inline(always)]
    pub(super) fn count(&mut self, now: f64, step: Step, extremes: Option<&mut Extremes>) {
        match step {
            Step::Joined => self.length.add(now, 1.0),
            Step::Passed => self.serve(now, 0.0, 0.0, extremes),
            Step::Served { since } => self.serve(now, now - since, -1.0, extremes),
            Step::Left => self.length.add(now, -1.0),
            Step::Revoked { since, granted_at } => {
                if let Some(extremes) = extremes.filter(|_| granted_at >= self.warm_up()) {
                    let range = extremes.remove(granted_at - since, &self.waits);
                    self.waits.retract(granted_at - since, range);
                }
            }
            Step::GaveUp { since } => self.vain_waits.record(now, now - since),
        }
    }

    #[inline(always)]
    fn serve(&mut self, now: f64, wait: f64, growth: f64, extremes: Option<&mut Extremes>) {
        if let Some(extremes) = extremes.filter(|_| now >= self.warm_up()) {
            extremes.add(wait, &self.waits);
        }
        self.waits.record(now, wait);
        self.length.add(now, growth);
    }
}

/// What has become of a request, as the statistics of its queue count it. `since` is when it came.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Joined,
    /// It was granted without having joined.
    Passed,
    Served {
        since: f64,
    },
    /// It has left the queue unserved.
    Left,
    /// Its grant was never taken.
    Revoked {
        since: f64,
        granted_at: f64,
    },
    /// It has left, or its grant was revoked, because it was dropped.
    GaveUp {
        since: f64,
    },
}
