//! The limits of one segment, which are the same on every engine.

use crate::order::{Position, Time};

/// Where a segment ends, and how long a chain of sends without delay may get.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    /// Events at this time or later do not run.
    pub end: Time,
    /// An event deeper than this fails.
    pub depth_limit: u32,
    /// Events of this depth or more leave an [`Effect::Trace`](crate::runtime::Effect::Trace). It
    /// is at most `depth_limit`.
    pub traced_depth: u32,
    /// The time and depth of the latest call from outside. At that time, both limits count from
    /// that depth, so that a series of outside calls is not taken for an endless chain.
    pub outside_call: (Time, u32),
}

impl Rules {
    /// Whether the segment is over once GVT (global virtual time) is `gvt`. It is if that has
    /// reached the end time, or lies just after an event that halts.
    pub fn is_over(&self, gvt: &Position) -> bool {
        gvt.time >= self.end || gvt.is_close()
    }

    /// The depth of an event as the limits count it.
    pub(super) fn chain_length(&self, at: &Position) -> u32 {
        let (time, depth) = self.outside_call;
        if at.depth() >= Position::MAX_DEPTH - 2 {
            return at.depth();
        }
        // A round skips depths. A limit that reaches beyond its start counts them all the same.
        let round = at.round().filter(|&round| self.depth_limit < round).unwrap_or(0);
        at.depth().saturating_sub(if at.time == time { depth.max(round) } else { round })
    }
}
