//! What an open wait waits for.

use super::waits::WaitKey;
use crate::order::{ObjectId, Position, Target, Time};
use crate::runtime::signal::Wake;
use crate::store::{EventId, HandlerInfo, Slot, SlotHint};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Sleep,
    Ask,
    Child,
    Io,
    Interrupt,
}

/// The kind of a wait, with as much of its message's id as cannot be worked out.
///
/// It is flat, and not an enum with fields. The compiler moves such an enum in pieces that do not
/// match its fields, and each wait would stall on reading one back.
#[derive(Clone, Copy)]
pub(crate) struct Awaiting {
    /// The bits of the time at which a sleep ends, or of the id of whoever must answer.
    peer: u64,
    home: u32,
    slot: Slot,
    /// For a child, this is instead the count of the parent's events when it was started.
    depth: u32,
    priority: i32,
    kind: Kind,
    class: u8,
    may_wait: bool,
}

impl Awaiting {
    pub const IO: Self = Self::of(Kind::Io);
    pub const INTERRUPT: Self = Self::of(Kind::Interrupt);

    const fn of(kind: Kind) -> Self {
        Self { peer: 0, home: 0, slot: 0, depth: 0, priority: 0, kind, class: 0, may_wait: false }
    }

    #[inline(always)]
    pub fn sleep(&EventId { at, hint, .. }: &EventId) -> Self {
        Self { peer: at.time.bits(), depth: at.depth(), slot: hint.0, ..Self::of(Kind::Sleep) }
    }

    #[inline(always)]
    pub fn ask(&EventId { to, at, class, may_wait, hint, .. }: &EventId) -> Self {
        let (peer, depth, priority) = (to.id.bits(), at.depth(), at.priority());
        Self {
            peer,
            home: to.home,
            slot: hint.0,
            depth,
            priority,
            kind: Kind::Ask,
            class,
            may_wait,
        }
    }

    #[inline(always)]
    pub fn child(child: Target, slot: Slot, event: u32) -> Self {
        Self {
            peer: child.id.bits(),
            home: child.home,
            slot,
            depth: event,
            ..Self::of(Kind::Child)
        }
    }

    pub fn is_interrupt(&self) -> bool {
        self.kind == Kind::Interrupt
    }

    /// The id of a child and the slot of its launch, if the `event` with this count has started it.
    #[inline(always)]
    pub fn launched_in(&self, event: u32) -> Option<(ObjectId, Slot)> {
        let is_new = self.kind == Kind::Child && self.depth == event;
        is_new.then_some((ObjectId::from_bits(self.peer), self.slot))
    }

    /// The message to cancel if the wait is dropped.
    pub fn sent(&self, key: WaitKey, me: Target) -> Option<EventId> {
        let (to, time, class) = match self.kind {
            Kind::Sleep => {
                let class = HandlerInfo::of_internal::<Wake>().class();
                (me, Time::new(f64::from_bits(self.peer)), class)
            }
            Kind::Ask => (self.asked(me)?, key.time, self.class),
            Kind::Child | Kind::Io | Kind::Interrupt => return None,
        };
        let at = Position::new(time, self.depth, self.priority, key.stamp(me.id));
        let (may_wait, hint) = (self.may_wait, SlotHint(self.slot));
        Some(EventId { to, at, class, repeats: false, may_wait, hint })
    }

    /// The object that must answer, if the wait depends on one.
    pub fn asked(&self, me: Target) -> Option<Target> {
        let peer = Target { id: ObjectId::from_bits(self.peer), home: self.home, ..me };
        matches!(self.kind, Kind::Ask | Kind::Child).then_some(peer)
    }
}
