//! Keeps panics inside handlers off standard error, since a rollback may yet erase them.

use std::panic::{self, PanicHookInfo};
use std::sync::{Arc, Mutex, Weak};
use std::{ptr, thread};

use super::panics;
use super::scope::is_in_handler;
use crate::sync::lock;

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
        let mut hook = lock(&HOOK);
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
        lock(&HOOK).runs -= 1;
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
                panics::note_location(info);
            } else {
                previous(info);
            }
        });
        self.address = address(&ours);
        panic::set_hook(ours);
    }
}
