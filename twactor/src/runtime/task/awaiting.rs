//! What an open wait waits for.

use super::waits::WaitKey;
use crate::order::{ObjectId, Position, Target, Time};
use crate::runtime::signal::{Answer, Wake};
use crate::store::{Delivery, EventId, HandlerInfo, Signal, Slot, SlotHint, WaitKind};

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
    /// For a child, this is instead the count of the parent's events when it was started. For an
    /// `ask` it may have the bit [`TRYING`].
    depth: u32,
    priority: i32,
    /// That of the message that leads to the wait's end, which also tells the kind of wait. A wait
    /// for an interrupt has none.
    handler: Option<&'static HandlerInfo>,
}

/// Marks a `try_ask`. No depth has this bit.
const TRYING: u32 = Position::MAX_DEPTH + 1;

impl Awaiting {
    pub const IO: Self = Self::of(HandlerInfo::of_internal::<Answer>());
    pub const INTERRUPT: Self = Self { handler: None, ..Self::IO };

    const fn of(handler: &'static HandlerInfo) -> Self {
        Self { peer: 0, home: 0, slot: 0, depth: 0, priority: 0, handler: Some(handler) }
    }

    #[inline(always)]
    pub fn sleep(&EventId { at, hint, .. }: &EventId) -> Self {
        let wake = Self::of(HandlerInfo::of_internal::<Wake>());
        Self { peer: at.time.bits(), depth: at.depth(), slot: hint.0, ..wake }
    }

    #[inline(always)]
    pub fn ask(&EventId { to, at, hint, .. }: &EventId, handler: &'static HandlerInfo) -> Self {
        let (peer, depth, priority) = (to.id.bits(), at.depth(), at.priority());
        Self { peer, home: to.home, slot: hint.0, depth, priority, handler: Some(handler) }
    }

    #[inline(always)]
    pub fn trying(self) -> Self {
        Self { depth: self.depth | TRYING, ..self }
    }

    pub fn is_trying(&self) -> bool {
        self.depth & TRYING != 0 && !self.handler.is_some_and(HandlerInfo::launches)
    }

    #[inline(always)]
    pub fn child(child: Target, function: &'static HandlerInfo, slot: Slot, event: u32) -> Self {
        Self { peer: child.id.bits(), home: child.home, slot, depth: event, ..Self::of(function) }
    }

    pub fn is_interrupt(&self) -> bool {
        self.handler.is_none()
    }

    /// What it waits for. `me` is the one that waits.
    #[inline]
    pub fn kind(&self, me: Target) -> WaitKind {
        let Some(handler) = self.handler else { return WaitKind::Interrupt };
        let peer = Target { id: ObjectId::from_bits(self.peer), home: self.home, ..me };
        match handler.delivery {
            Delivery::Signal(Signal::Wake) => WaitKind::Sleep(Time::new(f64::from_bits(self.peer))),
            Delivery::Signal(_) => WaitKind::Io,
            Delivery::Launch => WaitKind::Child(peer, handler),
            _ => WaitKind::Ask(peer, handler),
        }
    }

    /// The id of a child and the slot of its launch, if the `event` with this count has started it.
    #[inline(always)]
    pub fn launched_in(&self, event: u32) -> Option<(ObjectId, Slot)> {
        let is_new = self.depth == event && self.handler.is_some_and(HandlerInfo::launches);
        is_new.then_some((ObjectId::from_bits(self.peer), self.slot))
    }

    /// The message to cancel if the wait is dropped.
    pub fn sent(&self, key: WaitKey, me: Target) -> Option<EventId> {
        let (to, time) = match self.kind(me) {
            WaitKind::Sleep(end) => (me, end),
            WaitKind::Ask(asked, _) => (asked, key.time),
            WaitKind::Child(..) | WaitKind::Io | WaitKind::Interrupt => return None,
        };
        let at = Position::new(time, self.depth & !TRYING, self.priority, key.stamp(me.id));
        let (class, may_wait) = self.handler.map(|own| (own.class(), own.may_wait()))?;
        Some(EventId { to, at, class, repeats: false, may_wait, hint: SlotHint(self.slot) })
    }
}
