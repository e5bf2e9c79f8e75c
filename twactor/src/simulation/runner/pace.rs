//! Ties simulated time to the wall clock.

use std::time::{Duration, Instant};

use crate::order::Time;

/// The clock of a paced run. No event may run until its [horizon](Self::horizon) has passed it.
pub(super) struct Pace {
    /// Simulated time for each second.
    rate: f64,
    /// The simulated time at the instant `started`.
    origin: Time,
    started: Instant,
}

impl Pace {
    pub fn new(rate: f64, origin: Time) -> Self {
        Self { rate, origin, started: Instant::now() }
    }

    /// The simulated time that the wall clock has reached.
    pub fn horizon(&self) -> Time {
        Time::new(self.origin.get() + self.rate * self.started.elapsed().as_secs_f64())
    }

    /// How long it takes until the horizon has passed `time`.
    pub fn delay_until(&self, time: Time) -> Duration {
        let seconds = ((time.get() - self.horizon().get()) / self.rate).max(1e-4);
        Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
    }
}
