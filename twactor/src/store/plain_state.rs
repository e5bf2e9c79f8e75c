//! The state of a plain object as it lies in the arena, and the safe ways to save it.

use std::any::TypeId;
use std::ptr::NonNull;
use std::sync::Arc;

use super::payload::{Args, Arguments, Invoke};
use super::state_vtable::{Logged, OwnedSnapshot, StateVTable};
use super::undo_log::UndoLog;

/// Describes an erased object that starts with its state, which handlers use in place.
#[derive(Clone, Copy)]
pub(crate) struct PlainForm {
    pub state: TypeId,
    /// Some field points to more of the state.
    pub has_pointers: bool,
    pub saving: &'static StateVTable,
    /// Where a spawned object has its name, an `Arc<str>`.
    pub name_offset: usize,
}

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
    /// The top bit is set while the state is [anchored](StateVTable). The others count rollbacks.
    marks: u8,
}

const ANCHORED: u8 = 1 << 7;

impl HistoryMeta {
    #[inline(always)]
    pub fn saves_every_event(&self) -> bool {
        self.unsaved | self.interval == 0
    }

    /// Whether the object's own interval lets both its next event and the one after go unsaved.
    #[inline(always)]
    pub fn is_between_saves(&self) -> bool {
        self.unsaved > 0 && self.unsaved < self.interval.saturating_sub(1)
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

/// A unique borrow of a plain object's state. It keeps the rules of [`StateVTable`].
pub(crate) struct PlainState<'a> {
    pub(super) at: NonNull<()>,
    pub(super) form: &'static PlainForm,
    pub(super) meta: &'a mut HistoryMeta,
}

impl PlainState<'_> {
    #[inline(always)]
    pub fn pointer(&self) -> NonNull<()> {
        self.at
    }

    /// The object's name, if it was spawned. Otherwise this must not be read.
    #[inline(always)]
    pub fn name(&self) -> *const Arc<str> {
        self.at.as_ptr().wrapping_byte_add(self.form.name_offset).cast()
    }

    pub fn release(&mut self) {
        if self.meta.is_anchored() {
            self.meta.marks &= !ANCHORED;
            // SAFETY: the state was anchored.
            unsafe { (self.form.saving.release)(self.at) };
        }
    }

    /// Saves the state in the log, and runs a handler in the current scope.
    ///
    /// # Safety
    ///
    /// `invoke` may be called with these arguments and this state.
    #[inline(always)]
    pub unsafe fn run_logged(
        &mut self,
        log: &mut UndoLog,
        invoke: Invoke,
        args: (*const Args, Arguments),
    ) -> Logged {
        // SAFETY: the caller's promise.
        unsafe { (self.form.saving.run_logged)(self.at, self.meta, log, invoke, args) }
    }

    /// Gives a snapshot, and leaves the state loose, so that events may run without being saved.
    pub fn snapshot(&mut self) -> Box<dyn OwnedSnapshot> {
        self.release();
        // SAFETY: the state is loose.
        unsafe { (self.form.saving.snapshot)(self.at) }
    }

    /// Starts to fetch what the fields point to.
    #[inline(always)]
    pub fn prefetch(&mut self) {
        // SAFETY: this only reads the state.
        unsafe { (self.form.saving.prefetch)(self.at) }
    }
}
