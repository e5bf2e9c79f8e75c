//! Checkpoints by interval of simulated time.
//!
//! A checkpoint is taken object by object: each saves its state before its first event in the
//! interval, so one that is idle costs nothing.

use crate::order::Time;
use crate::timewarp::{Kernel, Policy};

/// An interval that is not set spans about this many of a processor's events.
const EVENTS_PER_INTERVAL: f64 = 128.0;

/// The settings.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Checkpoints {
    pub interval: Option<f64>,
    /// The most that a processor keeps.
    pub count: u32,
}

pub(super) struct Checkpointer {
    settings: Checkpoints,
    interval: f64,
    /// Global time and the count of events when the interval was last chosen, and the advances of
    /// global time since.
    since: (Time, u64),
    advances: u32,
}

impl Checkpointer {
    pub fn new(settings: Checkpoints, kernel: &Kernel) -> Self {
        let interval = settings.interval.unwrap_or(f64::MAX);
        Self {
            settings,
            interval,
            since: (Time::INFINITY, kernel.partition().counters.events),
            advances: 0,
        }
    }

    /// Releases the checkpoints before `global`, which lets the kernel run further.
    pub fn advance(&mut self, global: Time, kernel: &mut Kernel) {
        let (time, events) = (
            global.get() - self.since.0.get(),
            kernel.partition().counters.events.saturating_sub(self.since.1),
        );
        self.advances += 1;
        if time < 0.0 || events as f64 >= 4.0 * EVENTS_PER_INTERVAL || self.advances >= 64 {
            if time > 0.0 && self.settings.interval.is_none() {
                self.interval = (time * EVENTS_PER_INTERVAL / events.max(1) as f64).min(f64::MAX);
            }
            (self.since, self.advances) = ((global, kernel.partition().counters.events), 0);
        }
        let ahead = f64::from(self.settings.count) * self.interval - global.get() % self.interval;
        let (checkpoint_interval, window) = (Some(self.interval), ahead.max(0.0));
        kernel.set_policy(Policy { checkpoint_interval, window, ..kernel.policy() });
    }
}
