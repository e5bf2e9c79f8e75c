//! The part of an object's header that serves rollback and state saving.

/// What the Time Warp kernel keeps in each object's header, for rollback and state saving.
#[derive(Clone, Copy, Default)]
#[repr(C, packed)]
pub(crate) struct HistoryMeta {
    /// The number of the object's latest record in the history. That record may have been
    /// collected.
    pub latest: u32,
    /// Events that changed the state since it was last saved. At zero the next one saves it.
    pub unsaved: u8,
    /// The state is saved once in this many such events. Zero means before each, and so does one,
    /// which also asks for a measurement.
    pub interval: u8,
    /// The top bit is set while the state is [anchored](super::StateVTable). The others count
    /// rollbacks.
    marks: u8,
}

const ANCHORED: u8 = 1 << 7;

impl HistoryMeta {
    #[inline(always)]
    pub fn saves_every_event(&self) -> bool {
        self.unsaved | self.interval == 0
    }

    /// Whether both the object's next event and the one after go unsaved, under the `fixed`
    /// interval or else its own.
    #[inline(always)]
    pub fn is_between_saves(self, fixed: Option<u8>) -> bool {
        self.unsaved > 0 && self.unsaved < fixed.unwrap_or(self.interval).saturating_sub(1)
    }

    #[inline(always)]
    pub fn is_anchored(self) -> bool {
        self.marks & ANCHORED != 0
    }

    /// # Safety
    ///
    /// This is true of the object's state.
    #[inline(always)]
    pub unsafe fn set_anchored(&mut self, is_anchored: bool) {
        self.marks = self.marks & !ANCHORED | if is_anchored { ANCHORED } else { 0 };
    }

    /// A count of rollbacks, which is halved whenever the interval is chosen anew.
    pub fn recent_rollbacks(self) -> u8 {
        self.marks & !ANCHORED
    }

    pub fn set_recent_rollbacks(&mut self, count: u8) {
        self.marks = self.marks & ANCHORED | count.min(!ANCHORED);
    }
}
