//! What is kept of one event, in order to undo it or to commit it.

use crate::partition::QueueEntry;
use crate::runtime::{ClockChange, Effect, ObjectLabel};
use crate::store::{Core, Lifecycle, LogPlace, OwnedSnapshot, Retraction, Slot, bit_set};
use crate::timewarp::mail::id::MessageId;

/// A link from a record to a message that its event sent or cancelled.
#[derive(Clone, Copy)]
pub(crate) enum CausalLink {
    Local(Slot),
    Remote(MessageId),
    /// A pending event here that it has [retracted
    /// directly](crate::partition::Events::retract_directly).
    Retracted(Slot),
}

impl Default for CausalLink {
    fn default() -> Self {
        Self::Local(0)
    }
}

/// What an event did when its turn came.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Act {
    /// It ran a handler that may have changed the state.
    Ran,
    /// It ran a handler that cannot change the state.
    Read,
    /// It had been retracted, and was passed over.
    Skipped,
    /// It was itself the retraction of another event.
    Retraction,
    /// It has since been undone or collected. The record is only a hole.
    #[default]
    Gone,
}

/// The parts of a record that few events need.
#[derive(Default)]
pub(crate) struct Extras {
    pub effects: Vec<Effect>,
    /// The other members of a simultaneous set.
    pub others: Vec<Slot>,
    pub retraction: Option<Retraction>,
    pub clock_changes: Vec<ClockChange>,
    /// Items that the object let go of, and that are kept in case the event is undone.
    pub retained: usize,
    /// The state before the event, if later events may coast forward from it.
    pub snapshot: Option<OwnedSnapshot>,
    /// The spawned object that the event has retired.
    pub retirement: Option<ObjectLabel>,
    pub dropped_calls: u64,
}

/// What a record holds, and so what committing it must do besides freeing its slot.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Holds(u8);

bit_set!(Holds);

impl Holds {
    /// Entries in the undo log that take its object back.
    pub const ENTRY: Self = Self(1);
    /// Some entry has something to drop.
    pub const ENTRY_TO_DROP: Self = Self(2);
    /// Its message has arguments to drop.
    pub const ARGUMENTS: Self = Self(4);
    /// Some link has something to be done when the record commits.
    pub const LINKS_TO_COMMIT: Self = Self(8);
    pub(super) const EXTRAS: Self = Self(16);
    /// The object's next event saves nothing, and would coast forward through this one.
    pub const COASTING: Self = Self(32);
    /// It is a hole, it ran no handler, or it is the last of the events that rely on a snapshot.
    pub const UNUSUAL: Self = Self(64);
    /// Its first entry holds the arguments, which its message has lent to the handler.
    pub const LENT_ARGUMENTS: Self = Self(128);
}

/// One event that has run. Committing it reads only its first half.
#[derive(Default)]
#[repr(C, align(32))]
pub(crate) struct Record {
    pub event: QueueEntry,
    pub depth: u32,
    /// What the record counts against the speculation budget, besides one for each link.
    pub weight: u32,
    pub act: Act,
    pub holds: Holds,
    /// How many of the object's events before this one have run since its state was saved.
    pub unsaved: u8,
    /// The object's lifecycle before the event, if the event changed it.
    pub lifecycle: Option<Lifecycle>,
    /// The back of the undo log before the event, where its entries start.
    pub(super) place: LogPlace,
    /// The number of the object's record before this one, which may have been collected.
    pub previous: u32,
    /// Its links in the history's ring run from this one up to the next record's first.
    pub(super) first_link: u32,
    /// The key of its extras, if it has any.
    pub(super) extras: u32,
    /// The object's core before the event.
    pub core: Core,
}

const _: () = assert!(size_of::<Record>() == 96);

impl Record {
    /// Whether committing it only has to count it, and to free its slot or add that to a coast log.
    #[inline(always)]
    pub fn is_simple(&self) -> bool {
        self.holds.0 & !(Holds::ENTRY.0 | Holds::LENT_ARGUMENTS.0 | Holds::COASTING.0) == 0
    }
}
