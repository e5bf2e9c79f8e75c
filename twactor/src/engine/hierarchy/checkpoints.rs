//! Decides when a processor saves its state, and how far it may run ahead of global time.
//!
//! A *checkpoint* here is a state in memory to roll back to, not a file. There is one for each
//! interval of simulated time. It is taken object by object: each saves its state before its first
//! event in the interval, so one that is idle costs nothing.

use crate::order::Time;
use crate::timewarp::{Kernel, Policy};

/// Unless the user sets the interval, it is chosen to span about this many of a processor's events.
const EVENTS_PER_INTERVAL: f64 = 128.0;

/// The user's settings for checkpoints.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Checkpoints {
    /// The simulated time between checkpoints. Without it, each processor measures its own.
    pub interval: Option<f64>,
    /// The most checkpoints that a processor keeps. With that many, it waits for global time.
    pub count: u32,
}

/// Keeps one kernel's checkpoint interval and time window up to date.
pub(super) struct Checkpointer {
    settings: Checkpoints,
    interval: f64,
    /// Global time and the count of events when the present measurement of the interval began.
    since: (Time, u64),
    /// How often global time has advanced since then.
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

    /// Moves the kernel's window on to a new `global` time. The checkpoints before that no longer
    /// count, so the kernel may run further.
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
