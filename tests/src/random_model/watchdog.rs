//! Names a history that stalls. Without it, a lost wake-up or a livelock would only hang the tests.

use std::io::Write;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

/// A history takes milliseconds, so this leaves room for a very busy machine.
const PATIENCE: Duration = Duration::from_secs(120);

/// Runs `work`, and ends the process if that stalls. The abort leaves a debugger every thread's stack.
pub fn watching<R>(what: &str, work: impl FnOnce() -> R) -> R {
    thread::scope(|scope| {
        let (_working, done) = mpsc::channel::<()>();
        scope.spawn(move || {
            if done.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                // The harness would capture `eprintln!`, and never show it.
                _ = writeln!(std::io::stderr(), "{what} has stalled for {PATIENCE:?}");
                std::process::abort();
            }
        });
        work()
    })
}
