//! The one type through which an engine configures a kernel.

use std::num::NonZeroU8;
use std::time::Instant;

use crate::order::Time;
use crate::partition::Rules;

/// Choices that affect a kernel's speed and memory, and never its results. An engine may change all
/// but `is_routed` between any two steps, with [`Kernel::set_policy`](super::Kernel::set_policy).
#[derive(Clone, Copy)]
pub(crate) struct Policy {
    /// How far the kernel may run ahead of GVT, as the weight of its uncommitted records: about
    /// one for each event, snapshot, send and effect. Events that GVT waits for may exceed it.
    pub speculation_budget: usize,
    /// Whether [`Kernel::throttle`](super::Kernel::throttle) may change that budget.
    pub is_throttled: bool,
    /// How far the kernel may run ahead of GVT, in simulated time.
    pub window: f64,
    /// An object's state is saved before every so many of its events. With `None`, each object has
    /// an interval of its own, which is 1 unless there is a `clock`.
    pub save_interval: Option<NonZeroU8>,
    /// An object also saves its state before its first event in each such span of simulated time.
    pub checkpoint_interval: Option<f64>,
    /// What times saves and events, so that each object can choose its interval.
    pub clock: Option<fn() -> Instant>,
    /// Whether cancellation is lazy, and not aggressive.
    pub is_lazy: bool,
    /// Whether the kernel may use Cancelback to make room under a memory limit. That needs a
    /// protocol which carries every part of a [`Batch`](super::Batch). Otherwise the kernel waits
    /// for GVT.
    pub uses_cancelback: bool,
    /// Whether the protocol takes its mail with
    /// [`Kernel::take_routed`](super::Kernel::take_routed). This must be set before the first step.
    pub is_routed: bool,
}

impl Default for Policy {
    /// Plain Time Warp: unlimited optimism, a snapshot before every event, and aggressive
    /// cancellation.
    fn default() -> Self {
        Self {
            speculation_budget: usize::MAX,
            is_throttled: false,
            window: f64::INFINITY,
            save_interval: None,
            checkpoint_interval: None,
            clock: None,
            is_lazy: false,
            uses_cancelback: true,
            is_routed: false,
        }
    }
}

impl Policy {
    /// The same with a speculation budget that no throttle changes.
    pub fn with_fixed_budget(self, speculation_budget: usize) -> Self {
        Self { speculation_budget, is_throttled: false, ..self }
    }

    /// The time from which events may not run yet, if GVT is at `gvt`.
    pub(super) fn horizon(&self, gvt: Time, rules: &Rules) -> Time {
        Time::new((gvt.get() + self.window).next_up()).min(rules.end)
    }
}
