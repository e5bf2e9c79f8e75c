//! What an engine is asked to do, and what it answers.

use std::num::NonZeroU8;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::kernel::{Committed, Halt, Load, Rules};
use crate::model::{Effect, Position};

/// One run.
pub(crate) struct Job<'run> {
    pub rules: Rules,
    /// Asks the engine to end the run at any committed point.
    pub interrupt: &'run AtomicBool,
    /// `None` leaves the choice to the engine.
    pub save_interval: Option<NonZeroU8>,
    pub is_lazy: bool,
    /// How far workers may run ahead of GVT in simulated time. `None` leaves it to the engine.
    pub window: Option<f64>,
    /// The run ends before it passes this, or in the sequential loop just after.
    pub limit: Option<Load>,
    pub schedule_seed: u64,
    /// How long a handler may run before the watchdog names it.
    pub patience: Duration,
}

impl Job<'_> {
    #[inline]
    pub fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }
}

/// Where committed effects go, in the order of their events.
pub(crate) trait Outlet {
    /// Tells whether the effect needs a flush.
    fn deliver(&mut self, at: &Position, effect: Effect) -> bool;

    /// Passes on whatever has been buffered.
    fn flush(&mut self);

    /// Delivers effects that are in no order, and that precede all which are still to come.
    fn deliver_all(&mut self, mut effects: Vec<Committed>) {
        if !effects.is_empty() {
            // A stable sort, since one event's effects are in order already.
            effects.sort_by_key(|(at, _)| *at);
            if effects.into_iter().fold(false, |any, (at, effect)| self.deliver(&at, effect) | any)
            {
                self.flush();
            }
        }
    }
}

/// How a run ended.
pub(crate) struct Ending {
    pub halt: Option<Halt>,
    pub peak_items: usize,
}
