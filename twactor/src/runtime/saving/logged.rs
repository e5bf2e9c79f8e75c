//! Saves the state of a plain object in the undo log, as an image with its tail right behind.

use std::any::Any;
use std::ptr::NonNull;

use super::owned::SavedState;
use super::{Progress, passes};
use crate::order::Position;
use crate::runtime::plain::state_of;
use crate::runtime::scope::Scope;
use crate::runtime::snapshot::Object;
use crate::store::{
    Args, Arguments, EntryHead, EntryType, HistoryMeta, Invoke, Logged, StateVTable, UndoLog,
    counted,
};

/// An entry that is no larger, and has nothing to drop, is never worth skipping.
const CHEAP_BYTES: usize = 512;

/// The vtable of states of the type `T`.
pub(in crate::runtime) const fn vtable<T: Object>() -> StateVTable {
    // The callers of all these keep the rules of `StateVTable`.
    StateVTable {
        run_logged: run_logged::<T>,
        // SAFETY: the pointer is unique, and leads to a `T` that is anchored.
        release: |state| unsafe { passes::release(typed::<T>(state)) },
        // SAFETY: the pointer is unique, and leads to a `T`.
        snapshot: |state| Box::new(SavedState::of(unsafe { typed::<T>(state) })),
        // SAFETY: the same.
        prefetch: |state| passes::prefetch(unsafe { typed::<T>(state) }),
    }
}

/// # Safety
///
/// `state` is a unique pointer to a `T`.
#[inline(always)]
unsafe fn typed<'a, T>(state: NonNull<()>) -> &'a mut T {
    // SAFETY: the caller's promise.
    unsafe { state.cast().as_mut() }
}

/// The image and the tail in the content of an entry.
#[inline(always)]
fn parts<T>(content: *mut u8) -> (*mut u8, *mut u8) {
    (content, content.wrapping_add(size_of::<T>()))
}

const fn entry_type<T: Object, const HAS_ANCHORS: bool>() -> &'static EntryType {
    const {
        &EntryType {
            // SAFETY: the content is as `save` left it, and the object's anchors have been released.
            undo: |content, object: &mut dyn Any| unsafe {
                passes::restore(state_of::<T>(object), parts::<T>(content), HAS_ANCHORS);
            },
            // SAFETY: the content is as `save` left it.
            drop: |content| unsafe { passes::discard::<T>(parts::<T>(content), HAS_ANCHORS) },
        }
    }
}

/// # Safety
///
/// `state` is a unique pointer to a `T`, of which `meta` is true. `invoke` may be called with it
/// and these arguments.
unsafe fn run_logged<T: Object>(
    state: NonNull<()>,
    meta: &mut HistoryMeta,
    log: &mut UndoLog,
    gvt: &Position,
    invoke: Invoke,
    (args, arguments): (*const Args, Arguments),
) -> Logged {
    let (mut logged, mut entry) = (Logged::USUAL, None);
    // A `Clone` may panic, which is the event's failure too.
    // SAFETY: the caller's promises. Each borrow of the state ends before the next begins.
    Scope::catching(|| unsafe {
        if passes::has_anchors::<T>() && !meta.is_anchored() {
            passes::anchor(typed::<T>(state));
            meta.set_anchored(true);
            logged.add_if(Logged::ANCHORED, true);
        }
        entry = Some(save(typed::<T>(state), log, &mut logged));
        invoke(args, arguments, state)
    });
    logged.add_if(Logged::NEEDS_CARE, entry.is_none() | passes::needs_drop::<T>());
    if passes::has_anchors::<T>()
        && let Some(head) = entry
    {
        // SAFETY: the handler cannot reach the log, so the entry is as `save` left it.
        unsafe {
            let state = typed::<T>(state);
            if passes::is_any_replaced(state, head.add(1).cast()) {
                (*head).entry_type = Some(entry_type::<T, true>());
                meta.set_anchored(false);
                logged.add_if(Logged::NEEDS_CARE, true);
            } else {
                // What a journal drops is no part of the event, so the scope is lent meanwhile.
                Scope::with(|scope| passes::trim(state, Progress { now: &scope.frame.at, gvt }));
            }
        }
    }
    logged
}

#[inline(always)]
fn save<T: Object>(state: &mut T, log: &mut UndoLog, logged: &mut Logged) -> *mut EntryHead {
    let (bytes, size) =
        (size_of::<T>() + state.heap_bytes(), size_of::<T>() + passes::tail_bytes(state));
    logged.add_if(Logged::COSTLY, passes::needs_drop::<T>() | (size > CHEAP_BYTES));
    let head = log.append(size);
    // SAFETY: the entry has room for both parts, and is live only once they are complete.
    unsafe {
        let (image, tail) = parts::<T>(head.add(1).cast());
        passes::save(state, image, tail);
        ((*head).entry_type, (*head).bytes) = (Some(entry_type::<T, false>()), counted(bytes));
    }
    head
}
