//! The flags in a message's header.

/// What keeps an event off the fast path. Most events have no flag.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct EventFlags(u8);

impl EventFlags {
    /// It is a timer, an `ask`, a call of a read-only handler, or anything but a single call.
    pub const SPECIAL: Self = Self(1);
    /// It is in the index in which a retraction looks for its event.
    pub const INDEXED: Self = Self(2);
    /// It must not run speculatively, but wait until global virtual time (GVT) reaches it.
    pub const AWAITS_GVT: Self = Self(4);
    /// It was skipped because of a retraction, which has since committed. A rollback must drop
    /// it, and not make it pending again.
    pub const VOID: Self = Self(8);
    pub(super) const NONE: Self = Self(0);

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    #[inline(always)]
    pub fn contains(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }

    #[inline(always)]
    pub fn set(&mut self, flag: Self, is_on: bool) {
        self.0 = if is_on { self.0 | flag.0 } else { self.0 & !flag.0 };
    }
}
