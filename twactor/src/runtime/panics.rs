//! Keeps panics inside handlers off standard error: a rollback may yet erase them.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, PanicHookInfo};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::{ptr, thread};

use super::effect::Fault;
use super::frame::is_in_handler;

thread_local! {
    /// Where the latest panic in a handler came from, as the hook saw it.
    static LOCATION: Cell<Option<String>> = const { Cell::new(None) };
}

static HOOK: Mutex<Hook> = Mutex::new(Hook { runs: 0, address: 0, alive: Weak::new() });

struct Hook {
    /// Runs in progress.
    runs: usize,
    /// Where our hook's closure lies, which tells it from any other while `alive` holds.
    address: usize,
    alive: Weak<()>,
}

type BoxedHook = Box<dyn Fn(&PanicHookInfo<'_>) + Send + Sync>;

fn address(hook: &BoxedHook) -> usize {
    ptr::from_ref(&**hook).addr()
}

/// Keeps our panic hook in front of the application's for as long as a run lasts.
pub(crate) struct PanicHookGuard(());

impl PanicHookGuard {
    pub fn new() -> Self {
        let mut hook = HOOK.lock().unwrap_or_else(PoisonError::into_inner);
        // Looking at the hook removes it for an instant, which a run in progress would notice.
        // Where panics abort, none is ever erased, and each must be printed.
        let may_look = hook.runs == 0 || hook.alive.strong_count() == 0;
        if may_look && cfg!(panic = "unwind") && !thread::panicking() {
            hook.move_to_front();
        }
        hook.runs += 1;
        Self(())
    }
}

impl Drop for PanicHookGuard {
    fn drop(&mut self) {
        HOOK.lock().unwrap_or_else(PoisonError::into_inner).runs -= 1;
    }
}

impl Hook {
    /// Chains our hook, unless the application has set none of its own since we last did.
    fn move_to_front(&mut self) {
        let previous = panic::take_hook();
        if self.alive.strong_count() > 0 && address(&previous) == self.address {
            return panic::set_hook(previous);
        }
        let token = Arc::new(());
        self.alive = Arc::downgrade(&token);
        let ours: BoxedHook = Box::new(move |info| {
            let _alive = &token;
            if is_in_handler() {
                _ = LOCATION.try_with(|held| held.set(info.location().map(ToString::to_string)));
            } else {
                previous(info);
            }
        });
        self.address = address(&ours);
        panic::set_hook(ours);
    }
}

/// The fault of a handler that panicked.
#[cold]
pub(super) fn fault_of(panic: Box<dyn Any + Send>) -> Fault {
    let text = describe(&*panic, LOCATION.try_with(Cell::take).ok().flatten());
    // Handlers run outside any runtime, where tokio's timers and sockets say so.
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

/// Leaves the running handler, whose fault is already recorded, without calling any hook.
///
/// Returns where that is impossible. The handler then runs on, to no effect.
#[cold]
pub(crate) fn leave_handler() {
    if cfg!(panic = "unwind") && !thread::panicking() {
        panic::resume_unwind(Box::new(()));
    }
}
