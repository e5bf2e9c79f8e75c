//! Saves the arguments of a call in the undo log, so that the handler can have the originals.
//!
//! A clone would cost an allocation for each `Vec` or `String`, though few events ever run again.
//! From the log, the arguments are made anew only if the event is undone.

use super::passes::{self, Fields, parts};
use crate::store::{Args, EntryType, UndoLog};

/// Adds an entry that puts the arguments back, if they are flat. Tells whether it did. The entry is
/// undone on an [`Args`] that is empty.
///
/// # Safety
///
/// `buffer` holds an `A`, which nothing else uses meanwhile.
pub(crate) unsafe fn lend<A: Fields + Send>(buffer: *const Args, log: &mut UndoLog) -> bool {
    if !passes::is_flat::<A>() {
        return false;
    }
    let entry_type = const {
        &EntryType {
            undo: |content, buffer| {
                let buffer: &mut Args = buffer.downcast_mut().expect("arguments go back to a body");
                // SAFETY: the content is as `save` left it.
                buffer.write(unsafe { passes::rebuild::<A>(parts::<A>(content)) });
            },
            drop: |_| {},
        }
    };
    // SAFETY: the caller's promise, and the entry has room for both parts.
    unsafe {
        let args = &mut *(*buffer).value::<A>();
        let head = log.append(size_of::<A>() + passes::tail_bytes(args));
        let (image, tail) = parts::<A>(head.add(1).cast());
        passes::save(args, image, tail);
        (*head).entry_type = Some(entry_type);
    }
    true
}
