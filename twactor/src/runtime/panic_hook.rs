//! Keeps panics inside handlers off standard error, since a rollback may yet erase them.

use std::panic::{self, PanicHookInfo};
use std::sync::{Arc, Mutex, Weak};
use std::{ptr, thread};

use super::panics;
use super::scope::is_in_handler;
use crate::sync::lock;

static HOOK: Mutex<Hook> = Mutex::new(Hook { runs: 0, address: 0, alive: Weak::new() });

/// What is known of our panic hook, which all simulations in the process share.
struct Hook {
    /// Runs in progress.
    runs: usize,
    /// The address of our hook's closure. While the closure exists, that tells it from any other
    /// hook.
    address: usize,
    /// Tells whether the closure still exists.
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
        let mut hook = lock(&HOOK);
        // Looking at the hook removes it for an instant, which a run in progress would notice. With
        // `panic = "abort"` no panic is ever erased, so each must be printed.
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
        lock(&HOOK).runs -= 1;
    }
}

impl Hook {
    /// Installs our hook in front of the current one, unless the current one is ours.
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
                panics::note_location(info);
            } else {
                previous(info);
            }
        });
        self.address = address(&ours);
        panic::set_hook(ours);
    }
}
