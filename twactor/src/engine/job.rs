//! What an engine is asked to do, and what it answers.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::status::WorkerStatus;
use super::world::World;
use crate::partition::{Halt, Load, Rules};
use crate::timewarp::Policy;

/// The terms on which an engine runs.
pub(crate) struct Job<'run> {
    pub rules: Rules,
    /// The kernels' policy as the user has set it. An engine may override parts of it.
    pub policy: Policy,
    /// Asks the engine to end the segment at any committed point.
    pub interrupt: &'run AtomicBool,
    /// One for each worker of this process.
    pub statuses: &'run Arc<[WorkerStatus]>,
    /// Objects stay on their workers.
    pub is_pinned: bool,
    /// The segment ends before it passes this, or in the sequential loop just after.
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

    /// Whether a world that has quiesced with `result` has more to do, and may do it.
    pub fn goes_on(&self, world: &mut World, result: &SegmentResult) -> bool {
        self.may_go_on(world, result) && world.next_position().time < self.rules.end
    }

    pub fn may_go_on(&self, world: &World, result: &SegmentResult) -> bool {
        result.halt.is_none()
            && !self.is_interrupted()
            && self.limit.is_none_or(|limit| world.load().fits_in(limit))
    }
}

/// How a segment ended.
#[derive(Default)]
pub(crate) struct SegmentResult {
    /// The stop, real I/O or failure that has committed, if that is why.
    pub halt: Option<Halt>,
    pub peak_items: usize,
}

impl SegmentResult {
    pub fn has_failed(&self) -> bool {
        matches!(self.halt, Some(Halt::Failure(_)))
    }

    /// The result of this segment and the `next` together.
    pub fn then(self, next: Self) -> Self {
        Self { peak_items: self.peak_items.max(next.peak_items), ..next }
    }
}
