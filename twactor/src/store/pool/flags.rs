//! The flags in a message's header.

use crate::store::bit_set::bit_set;

/// What is unusual about a message. Most have no flag.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct EventFlags(u8);

bit_set!(EventFlags);

impl EventFlags {
    /// It is a retraction, or a member of a simultaneous set.
    pub const SPECIAL: Self = Self(1);
    /// It is in the index in which a retraction looks for its event.
    pub const INDEXED: Self = Self(2);
    /// It must not run speculatively, but wait until global virtual time (GVT) reaches it.
    pub const AWAITS_GVT: Self = Self(4);
    /// A retraction of it has committed. If it is still held, a rollback must drop it, and not make
    /// it pending again.
    pub const VOID: Self = Self(8);
    /// Its id may not lead to its slot: it has come from elsewhere, or is a tick of a timer.
    pub const DISPLACED: Self = Self(16);
    /// Its handler has had the arguments, and the undo log can make them again.
    pub(super) const LENT: Self = Self(32);
    /// It is a timer or an `ask`, so its body holds a send mode.
    pub const SEND_MODE: Self = Self(64);
    pub(super) const NONE: Self = Self(0);

    /// Whether the message may take the fast path.
    #[inline(always)]
    pub fn is_ordinary(self) -> bool {
        self.0 & (Self::SPECIAL.0 | Self::AWAITS_GVT.0) == 0
    }

    /// Whether something must be done there before its handler runs.
    #[inline(always)]
    pub fn needs_preparing(self) -> bool {
        self.0 & (Self::INDEXED.0 | Self::SEND_MODE.0) != 0
    }
}
