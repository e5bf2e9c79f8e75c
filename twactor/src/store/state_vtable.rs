//! How the layers without its type save the state of a plain object.

use super::bit_set::bit_set;
use std::any::Any;
use std::ptr::NonNull;

use super::history_meta::HistoryMeta;
use super::payload::{Args, Arguments, Invoke};
use super::recycle::Recycled;
use super::undo_log::UndoLog;

/// The functions that save one type of state. Each takes a unique pointer to such a state.
///
/// A state is *anchored* while it holds one spare reference to each `Arc` and each tracked
/// collection among its fields. That keeps the old value alive if an event replaces one, so an
/// entry in the undo log needs no reference of its own. If an event does replace one, its entry
/// takes over all anchors. The object's [`HistoryMeta`] tells which state it is in:
///
/// | State | Entered by | May be passed to |
/// |---|---|---|
/// | Loose | The start; `release`; `run_logged`, if a field is replaced | `run_logged`, `snapshot`, any handler, any undoing |
/// | Anchored | `run_logged` otherwise, if there is anything to anchor | `run_logged`, `release`, a handler that only reads |
pub(crate) struct StateVTable {
    /// Adds an entry to the log and runs a handler, in the current scope. Changes to tracked
    /// collections add more entries.
    pub run_logged: RunLogged,
    pub release: unsafe fn(NonNull<()>),
    pub snapshot: unsafe fn(NonNull<()>) -> OwnedSnapshot,
    /// Starts to fetch what the fields point to.
    pub prefetch: unsafe fn(NonNull<()>),
}

type RunLogged = unsafe fn(
    NonNull<()>,
    &mut HistoryMeta,
    &mut UndoLog,
    Invoke,
    (*const Args, Arguments),
) -> Logged;

/// How an event's entry in the undo log differs from the usual one, which is small and needs no
/// more attention.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Logged(u8);

bit_set!(Logged);

impl Logged {
    pub const USUAL: Self = Self(0);
    /// The entry has something to drop, or there may be none.
    pub const NEEDS_CARE: Self = Self(1);
    /// The object has new anchors, which must be released before the segment ends.
    pub const ANCHORED: Self = Self(2);
    /// It might pay to save this state less often.
    pub const COSTLY: Self = Self(4);

    #[inline(always)]
    pub fn add_if(&mut self, note: Self, is_so: bool) {
        self.set(note, is_so | self.contains(note));
    }
}

/// A snapshot outside the undo log, which may outlive the commit of its event.
pub(crate) type OwnedSnapshot = Recycled<dyn AnySnapshot>;

pub(crate) trait AnySnapshot: Send {
    /// Takes a loose object back.
    fn restore(self: Box<Self>, object: &mut dyn Any);

    /// The size of the state that it holds.
    fn bytes(&self) -> usize;
}
