//! Stops, real I/O and failures whose events have not committed.
//!
//! Such an event ends the segment only if it commits. Until then no later event runs on its worker:
//! if the halt stands none of them matters, and an object that has failed is in no state to go on.

use crate::order::Position;
use crate::partition::Halt;
use crate::store::Slot;

struct PendingHalt {
    /// The [close](Position::close) of the event.
    close: Position,
    slot: Slot,
    halt: Halt,
}

/// The earliest comes last, since only an earlier event can run once there is one.
#[derive(Default)]
pub(super) struct PendingHalts(Vec<PendingHalt>);

impl PendingHalts {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The position just after the earliest halt. Neither events nor GVT may pass it.
    pub fn barrier(&self) -> Position {
        self.0.last().map_or(Position::NEVER, |first| first.close)
    }

    /// Holds the halt of the event in `slot`, which has just run at the position `at`.
    pub fn add(&mut self, halt: Halt, slot: Slot, at: Position) {
        self.0.push(PendingHalt { close: at.close(), slot, halt });
    }

    /// Drops the halt of an event that is undone, if it had one.
    pub fn undo(&mut self, slot: Slot) {
        self.0.retain(|pending| pending.slot != slot);
    }

    /// Takes the halt whose event has committed. GVT need not have passed that event's retractions.
    pub fn take_committed(&mut self, gvt: Position) -> Option<Halt> {
        self.0.pop_if(|first| first.close.of_retractions() <= gvt).map(|first| first.halt)
    }
}
