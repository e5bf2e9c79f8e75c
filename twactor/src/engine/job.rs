//! What an engine is asked to do, and what it answers.

use std::num::NonZeroU8;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::status::WorkerStatus;
use super::world::World;
use crate::order::Position;
use crate::partition::{Committed, Halt, Load, Rules};
use crate::runtime::Effect;

/// One run.
pub(crate) struct Job<'run> {
    pub rules: Rules,
    /// Asks the engine to end the run at any committed point.
    pub interrupt: &'run AtomicBool,
    /// One for each worker of this process.
    pub statuses: &'run [WorkerStatus],
    /// `None` leaves the choice to the engine.
    pub save_interval: Option<NonZeroU8>,
    /// Objects stay on their workers.
    pub is_pinned: bool,
    pub is_lazy: bool,
    /// How far workers may run ahead of GVT in simulated time. `None` leaves it to the engine.
    pub window: Option<f64>,
    /// The run ends before it passes this, or in the sequential loop just after.
    pub limit: Option<Load>,
    pub schedule_seed: u64,
    /// How long a handler may run before the watchdog names it, if the user has said.
    pub patience: Option<Duration>,
}

impl Job<'_> {
    #[inline]
    pub fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    /// Whether a world that has come to rest with `result` has more to do, and may do it.
    pub fn goes_on(&self, world: &mut World, result: &SegmentResult) -> bool {
        self.may_go_on(world, result) && world.next_position().time < self.rules.end
    }

    pub fn may_go_on(&self, world: &World, result: &SegmentResult) -> bool {
        result.halt.is_none()
            && !self.is_interrupted()
            && self.limit.is_none_or(|limit| world.load().fits_in(limit))
    }
}

/// Where committed effects go, in the order of their events.
pub(crate) trait EffectSink {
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

/// Keeps effects for later.
impl EffectSink for Vec<Committed> {
    fn deliver(&mut self, at: &Position, effect: Effect) -> bool {
        self.push((*at, effect));
        false
    }

    fn flush(&mut self) {}
}

/// How a run ended.
#[derive(Default)]
pub(crate) struct SegmentResult {
    pub halt: Option<Halt>,
    pub peak_items: usize,
}

impl SegmentResult {
    /// The ending of a run that went on from this one to the `next`.
    pub fn then(self, next: Self) -> Self {
        Self { peak_items: self.peak_items.max(next.peak_items), ..next }
    }
}
