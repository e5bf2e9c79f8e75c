//! Samples of the workers' figures over wall time.

use std::time::Duration;

use crate::engine::{Reading, WorkerStatus};

/// With this many samples, every other one is dropped, and they are taken half as often.
const MOST_SAMPLES: usize = 400;

/// One sample: the figures of all workers at one moment.
pub(super) struct TimelinePoint {
    /// The wall time since the run began.
    pub seconds: f64,
    pub workers: Vec<Reading>,
    /// The process's resident memory, where the system tells it.
    pub bytes: Option<u64>,
}

impl TimelinePoint {
    pub fn of(statuses: &[WorkerStatus], since_start: Duration) -> Self {
        Self {
            seconds: since_start.as_secs_f64(),
            workers: statuses.iter().map(WorkerStatus::read).collect(),
            bytes: resident_bytes(),
        }
    }

    /// The latest global virtual time (GVT) that any worker has seen.
    pub fn gvt(&self) -> f64 {
        self.workers.iter().map(|worker| worker.gvt.get()).fold(0.0, f64::max)
    }

    pub fn total(&self, figure: fn(&Reading) -> u64) -> u64 {
        self.workers.iter().map(figure).sum()
    }

    /// How fast a figure has grown since an `earlier` sample, for each second.
    pub fn rate(&self, earlier: &Self, figure: fn(&Reading) -> u64) -> f64 {
        self.total(figure).saturating_sub(earlier.total(figure)) as f64
            / (self.seconds - earlier.seconds).max(1e-9)
    }
}

#[cfg(target_os = "linux")]
fn resident_bytes() -> Option<u64> {
    let figures = std::fs::read_to_string("/proc/self/statm").ok()?;
    let pages: u64 = figures.split(' ').nth(1)?.parse().ok()?;
    // SAFETY: it has no preconditions.
    Some(pages * u64::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).ok()?)
}

#[cfg(not(target_os = "linux"))]
fn resident_bytes() -> Option<u64> {
    memory_stats::memory_stats().map(|stats| stats.physical_mem as u64)
}

/// Samples that cover a whole run, however long, in bounded memory.
#[derive(Default)]
pub(super) struct Timeline {
    pub samples: Vec<TimelinePoint>,
    /// How often the samples have been thinned out. Each time doubles the period.
    halvings: u32,
}

impl Timeline {
    pub fn period(&self) -> Duration {
        Duration::from_millis(1 << self.halvings)
    }

    /// Keeps `sample` if about one period has passed since the last that was kept.
    pub fn offer(&mut self, sample: TimelinePoint) {
        if self
            .samples
            .last()
            .is_none_or(|last| sample.seconds - last.seconds >= 0.9 * self.period().as_secs_f64())
        {
            self.samples.push(sample);
        }
        if self.samples.len() == MOST_SAMPLES {
            self.samples = std::mem::take(&mut self.samples).into_iter().step_by(2).collect();
            self.halvings += 1;
        }
    }
}
