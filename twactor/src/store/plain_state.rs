//! The state of a plain object as it lies in the arena, and the safe ways to save it.

use std::any::TypeId;
use std::ptr::NonNull;

use super::history_meta::HistoryMeta;
use super::payload::{Args, Arguments, Invoke};
use super::state_vtable::{Logged, OwnedSnapshot, StateVTable};
use super::undo_log::UndoLog;

/// The name of a spawned object. A short one takes no allocation, and any is cheap to clone.
pub(crate) type Name = ecow::EcoString;

/// Describes an erased object that starts with its state, which handlers use in place.
#[derive(Clone, Copy)]
pub(crate) struct PlainForm {
    pub state: TypeId,
    /// Some field points to more of the state.
    pub has_pointers: bool,
    pub saving: &'static StateVTable,
    /// Where a spawned object has its [`Name`].
    pub name_offset: usize,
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
    pub fn name(&self) -> *const Name {
        self.at.as_ptr().wrapping_byte_add(self.form.name_offset).cast()
    }

    pub fn release(&mut self) {
        if self.meta.is_anchored() {
            // SAFETY: the state was anchored, and is loose afterwards.
            unsafe {
                self.meta.set_anchored(false);
                (self.form.saving.release)(self.at);
            }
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
    pub fn snapshot(&mut self) -> OwnedSnapshot {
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
