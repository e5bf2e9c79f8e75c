//! What is kept of one event, in order to undo it or to commit it.

use super::ring::{Ring, numbers};
use super::snapshots::Snapshots;
use crate::partition::QueueEntry;
use crate::runtime::{ClockChange, Effect};
use crate::store::{Core, HandlerInfo, Lifecycle, MessageHeader, Retraction, Saved, Slot};
use crate::timewarp::mail::id::MessageId;

/// A link from a record to a message that its event sent.
#[derive(Clone, Copy)]
pub(crate) enum CausalLink {
    Local(Slot),
    Remote(MessageId),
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
}

/// One event that has run. Collecting a [simple](Self::is_simple) record reads only its first cache
/// line.
#[derive(Default)]
#[repr(C, align(64))]
pub(crate) struct Record {
    pub event: QueueEntry,
    pub depth: u32,
    /// The number of the object's record before this one, which may have been collected.
    pub previous: u32,
    /// Its links are so many in the history's ring of links, from this one on.
    pub(super) first_link: u32,
    pub(super) link_count: u32,
    /// What the record counts against the speculation budget.
    pub weight: u32,
    pub act: Act,
    /// Only the methods below set it, and each that gives the record more to clean up clears it.
    is_simple: bool,
    /// How many of the object's events before this one have run since its state was saved.
    pub unsaved: u8,
    /// The object's next event saves, so no later one will coast forward through this one.
    pub closes: bool,
    /// Freeing the slot of its message is not enough.
    pub needs_release: bool,
    /// The object's lifecycle before the event, if the event changed it.
    pub lifecycle: Option<Lifecycle>,
    extras: Option<Box<Extras>>,
    /// The object's core before the event.
    pub core: Core,
    /// The object's state before the event, if it was saved.
    pub saved: Saved,
}

const _: () = assert!(size_of::<Record>() <= 3 * 64);

impl Record {
    /// Whether collecting the record only has to free its slot and count one snapshot less. Its
    /// event took the fast path, saved a state for itself alone, has nothing to drop, and sent
    /// nothing to another worker.
    #[inline(always)]
    pub fn is_simple(&self) -> bool {
        self.is_simple
    }

    /// Fills in the record of an event of `handler` on the fast path, once its saving has been
    /// planned.
    #[inline(always)]
    pub fn begin_fast_path(&mut self, handler: &HandlerInfo, snapshots: &Snapshots) {
        // One that saves for a checkpoint may follow unsaved events, whose coast log it must clear.
        let stands_alone = (self.unsaved == 0) & self.closes;
        self.is_simple = stands_alone & handler.is_trivial & !snapshots.counts_bytes;
        (self.act, self.weight, self.needs_release) = (Act::Ran, 2, handler.needs_drop());
    }

    /// Fills in the record of any other event, except for its act.
    pub fn begin_slow_path(&mut self, header: &MessageHeader) {
        (self.is_simple, self.weight) = (false, 1);
        // A sweep must see that the messages of a spawned object are gone.
        self.needs_release = header.handler().needs_drop() || header.to.is_spawned();
    }

    pub fn extras(&mut self) -> &mut Extras {
        self.is_simple = false;
        self.extras.get_or_insert_default()
    }

    #[inline]
    pub(super) fn take_extras(&mut self) -> Option<Box<Extras>> {
        self.extras.take()
    }

    /// Adds a link to the newest record.
    #[inline(always)]
    pub fn link_to(&mut self, link: CausalLink, links: &mut Ring<CausalLink>) {
        if let CausalLink::Remote(_) = link {
            self.is_simple = false;
        }
        self.link_count += 1;
        let number = links.extend();
        links[number] = link;
    }

    /// The messages that the event sent, in order.
    #[inline]
    pub fn links(&self, links: &Ring<CausalLink>) -> impl Iterator<Item = CausalLink> {
        numbers(self.first_link, self.link_count).map(|number| links[number])
    }
}
