//! Turns a handler's panic into a [`Fault`], and unwinds out of a handler that has failed.

use std::any::Any;
use std::backtrace::Backtrace;
use std::cell::Cell;
use std::panic::{self, PanicHookInfo};
use std::{env, thread};

use super::effect::Fault;

thread_local! {
    /// Where the latest panic in a handler came from, as the hook saw it.
    static LOCATION: Cell<Option<String>> = const { Cell::new(None) };
    static BACKTRACE: Cell<Option<Box<Backtrace>>> = const { Cell::new(None) };
}

/// Keeps the source location and the stack of a handler's panic, which only a panic hook gets to see.
/// Most such panics are undone, but the names in a backtrace are looked up only if it is shown.
pub(super) fn note_location(info: &PanicHookInfo<'_>) {
    _ = LOCATION.try_with(|held| held.set(info.location().map(ToString::to_string)));
    let is_wanted = env::var_os("RUST_BACKTRACE").is_some_and(|value| value != "0");
    _ = BACKTRACE.try_with(|held| held.set(is_wanted.then(|| Backtrace::force_capture().into())));
}

/// The fault of a handler that panicked.
#[cold]
pub(super) fn fault_of(panic: Box<dyn Any + Send>) -> Fault {
    let text = describe(&*panic, LOCATION.try_with(Cell::take).ok().flatten());
    let backtrace = BACKTRACE.try_with(Cell::take).ok().flatten();
    // Handlers run outside any tokio runtime, so tokio's timers and sockets panic with this text.
    if text.contains("must be called from the context of a Tokio") {
        Fault::ForeignFuture
    } else {
        Fault::Panic(text, backtrace)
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

/// The part of a backtrace's text from the panic to the handler, unless `RUST_BACKTRACE` is `full`.
/// It is all of the text if the names of the frames do not tell.
pub(crate) fn frames_of_handler(text: &str) -> &str {
    if env::var_os("RUST_BACKTRACE").is_some_and(|value| value == "full") {
        return text;
    }
    let start_of_frame = |text: &str, name| Some(text[..text.find(name)?].rfind('\n')? + 1);
    let text = &text[start_of_frame(text, "rust_begin_unwind").unwrap_or(0)..];
    text[..start_of_frame(text, "twactor::runtime::").unwrap_or(text.len())].trim_end()
}
