//! Saves the state of a plain object in the undo log, as an image with its tail right behind.

use std::any::Any;
use std::mem;
use std::ptr::{self, NonNull};

use super::owned::SavedState;
use super::passes::{self, parts};
use crate::runtime::plain::state_of;
use crate::runtime::savers::Anchor;
use crate::runtime::scope::{EventLog, Scope, event_log};
use crate::runtime::snapshot::Object;
use crate::store::{
    AnySnapshot, Args, Arguments, EntryType, HistoryMeta, Invoke, Logged, StateVTable, Undo,
    UndoLog, boxed, counted, prefetch,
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
        snapshot: |state| {
            // SAFETY: the pointer is unique, and leads to a `T`.
            (boxed(SavedState::of(unsafe { typed::<T>(state) })) as Box<dyn AnySnapshot>).into()
        },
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

const fn entry_type<T: Object, const HAS_ANCHORS: bool>() -> &'static EntryType {
    const {
        &EntryType {
            // SAFETY: the content is as `save` left it, and the object's anchors have been
            // released.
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
    invoke: Invoke,
    (args, arguments): (*const Args, Arguments),
) -> Logged {
    let (has_anchors, place, start) = (passes::has_anchors::<T>(), log.back(), state.addr().get());
    let mut event_log = EventLog { log, state: start..start + size_of::<T>(), needs_drop: false };
    let (log, shared) = (event_log.log, NonNull::from(&mut event_log));
    let (mut logged, mut is_saved) = (Logged::USUAL, false);
    // A `Clone` may panic, which is the event's failure too.
    // SAFETY: the caller's promises. Each borrow of the state or the log ends before the next
    // begins, and nothing reads the scope's pointer after the handler.
    Scope::catching(|| unsafe {
        if has_anchors {
            Scope::current().logging = Some(shared);
            if !meta.is_anchored() {
                passes::anchor(typed::<T>(state), Anchor::Object);
                meta.set_anchored(true);
                logged.add_if(Logged::ANCHORED, true);
            }
        }
        save(typed::<T>(state), &mut *log, &mut logged);
        is_saved = true;
        invoke(args, arguments, state)
    });
    logged.add_if(Logged::NEEDS_CARE, !is_saved | passes::needs_drop::<T>());
    if has_anchors && is_saved {
        // SAFETY: the entry is as `save` left it, though the log may have moved.
        unsafe {
            let head = (*log).entry(place);
            if passes::settle(typed::<T>(state), head.add(1).cast()) {
                (*head).entry_type = Some(entry_type::<T, true>());
                meta.set_anchored(false);
                logged.add_if(Logged::NEEDS_CARE, true);
            }
            logged.add_if(Logged::NEEDS_CARE, shared.as_ref().needs_drop);
        }
    }
    logged
}

/// A change to a field of the running object, which can be taken back.
pub(crate) trait FieldChange {
    type Field;

    fn undo(self, field: &mut Self::Field);
}

/// The entry of a change to the field that lies so far into a plain object.
struct ChangeEntry<C>(usize, C);

impl<C: FieldChange> Undo for ChangeEntry<C> {
    fn undo(self, object: &mut dyn Any) {
        let field = ptr::from_mut(object).wrapping_byte_add(self.0).cast();
        // SAFETY: a plain object starts with its state, in which `log_change` was promised the
        // field.
        self.1.undo(unsafe { &mut *field });
    }

    fn bytes(&self) -> usize {
        0
    }
}

/// Whether a handler runs whose state has been saved in the undo log, and includes this address.
#[inline]
pub(crate) fn is_logging(address: usize) -> bool {
    // SAFETY: the pointer is valid while the handler runs.
    let includes = |event: NonNull<EventLog>| unsafe { event.as_ref() }.state.contains(&address);
    event_log().is_some_and(includes)
}

/// Adds a change to the running event's entries.
///
/// # Safety
///
/// [`is_logging`] holds for `address`, which is that of an anchored field of the change's type.
/// The change is `Send + 'static`, as all that a state holds is.
#[inline]
pub(crate) unsafe fn log_change<C: FieldChange>(address: usize, change: C) {
    // SAFETY: the caller's promise, and none of the model's code runs here.
    unsafe {
        let event = event_log().unwrap_unchecked().as_mut();
        event.needs_drop |= mem::needs_drop::<C>();
        (*event.log).put_unchecked(ChangeEntry(address - event.state.start, change));
    }
}

#[inline(always)]
fn save<T: Object>(state: &mut T, log: &mut UndoLog, logged: &mut Logged) {
    let (bytes, size) =
        (size_of::<T>() + state.heap_bytes(), size_of::<T>() + passes::tail_bytes(state));
    logged.add_if(Logged::COSTLY, passes::needs_drop::<T>() | (size > CHEAP_BYTES));
    let head = log.append(size);
    // A store that misses the cache holds up all later ones.
    (0..=size_of::<T>().min(256) / 64)
        .for_each(|line| prefetch(head.wrapping_byte_add(768 + 64 * line)));
    // SAFETY: the entry has room for both parts, and is live only once they are complete.
    unsafe {
        let (image, tail) = parts::<T>(head.add(1).cast());
        passes::save(state, image, tail);
        ((*head).entry_type, (*head).bytes) = (Some(entry_type::<T, false>()), counted(bytes));
    }
}
