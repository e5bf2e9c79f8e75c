//! The bounds of one segment, which are the same on every engine.

use crate::order::{Position, Time};

/// What holds for one run on every engine.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    /// Events at this time or later do not run.
    pub end: Time,
    /// An event deeper than this fails.
    pub depth_limit: u32,
    /// Events of this depth or more leave an [`Effect::Trace`]. It is at most `depth_limit`.
    pub traced_depth: u32,
    /// The time and depth of the latest call from outside. At that time, both limits count from that
    /// depth, so that answering many calls at one time is no endless chain.
    pub outside_call: (Time, u32),
}

impl Rules {
    /// Whether a run is over when GVT gets to `gvt`: it is the end, or follows a stop or failure.
    pub fn is_over(&self, gvt: &Position) -> bool {
        gvt.time >= self.end || gvt.is_close()
    }

    pub(super) fn chain_length(&self, at: &Position) -> u32 {
        let (time, depth) = self.outside_call;
        let is_counted_afresh = at.time == time && at.depth() < Position::MAX_DEPTH - 2;
        if is_counted_afresh { at.depth().saturating_sub(depth) } else { at.depth() }
    }
}
