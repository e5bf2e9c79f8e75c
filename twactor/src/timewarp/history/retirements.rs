//! The latest retirements of spawned objects that have committed.
//!
//! They only let an error name an object that has just retired. So they are handed over once, at
//! the end of a segment, and not as effects that other threads would have to wait for.

use std::mem;

use crate::order::Position;
use crate::partition::Committed;
use crate::runtime::{Effect, ObjectLabel, RECENT_EVENTS};

#[derive(Default)]
pub(crate) struct Retirements(Vec<(Position, ObjectLabel)>);

impl Retirements {
    pub fn add(&mut self, at: Position, object: ObjectLabel) {
        const KEPT: usize = RECENT_EVENTS as usize;
        if self.0.len() == 4 * KEPT {
            self.0.select_nth_unstable_by(KEPT, |(a, _), (b, _)| b.cmp(a));
            self.0.truncate(KEPT);
        }
        self.0.push((at, object));
    }

    pub fn take(&mut self) -> impl Iterator<Item = Committed> + use<> {
        mem::take(&mut self.0).into_iter().map(|(at, object)| (at, Effect::Retirement(object)))
    }
}
