//! Turns a handler's panic into a [`Fault`], and unwinds out of a handler that has failed.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, PanicHookInfo};
use std::thread;

use super::effect::Fault;

thread_local! {
    /// Where the latest panic in a handler came from, as the hook saw it.
    static LOCATION: Cell<Option<String>> = const { Cell::new(None) };
}

/// Keeps the source location of a handler's panic, which only a panic hook gets to see.
pub(super) fn note_location(info: &PanicHookInfo<'_>) {
    _ = LOCATION.try_with(|held| held.set(info.location().map(ToString::to_string)));
}

/// The fault of a handler that panicked.
#[cold]
pub(super) fn fault_of(panic: Box<dyn Any + Send>) -> Fault {
    let text = describe(&*panic, LOCATION.try_with(Cell::take).ok().flatten());
    // Handlers run outside any tokio runtime, so tokio's timers and sockets panic with this text.
    if text.contains("must be called from the context of a Tokio") {
        Fault::ForeignFuture
    } else {
        Fault::Panic(text)
    }
}

/// The text of a caught panic.
pub(crate) fn describe(panic: &(dyn Any + Send), location: Option<String>) -> String {
    let message = match (panic.downcast_ref::<&str>(), panic.downcast_ref::<String>()) {
        (Some(text), _) => text,
        (_, Some(text)) => text.as_str(),
        _ => "a panic without a message",
    };
    match location {
        Some(location) => format!("panicked at {location}: {message}"),
        None => format!("panicked: {message}"),
    }
}

/// Unwinds out of the running handler, whose fault is already recorded, without calling any panic
/// hook.
///
/// It returns if unwinding is impossible. The handler then runs on, to no effect.
#[cold]
pub(crate) fn leave_handler() {
    if cfg!(panic = "unwind") && !thread::panicking() {
        panic::resume_unwind(Box::new(()));
    }
}
