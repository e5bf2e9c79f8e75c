//! When the program aborts inside a handler, says on standard error which handler that was.
//!
//! Rust cannot unwind from a failed allocation, a stack overflow or a panic inside a panic. Each
//! ends in `SIGABRT` on the thread that ran the handler, so a signal handler can still look at its
//! scope.

use std::io::{Cursor, Write};
use std::sync::Once;
use std::{mem, ptr};

use libc::{SIG_DFL, SIGABRT, SS_DISABLE, c_int, sighandler_t, stack_t};

use super::frame::Frame;
use super::scope::Scope;

const SPECULATIVE: &str = "It ran speculatively, perhaps on a state that the model never reaches. \
    If the sequential engine does not abort, have the handler check the value that it acts on and \
    panic instead, which a rollback erases, or mark it `#[handler(at_gvt)]`.";

/// Installs our handler of `SIGABRT` for the rest of the program, unless the signal is already
/// handled or ignored. Each thread that runs handlers calls this.
pub(crate) fn watch() {
    thread_local!(static STACK: Option<SignalStack> = SignalStack::install());
    _ = STACK.try_with(|_| {});
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        if disposition() == SIG_DFL {
            set_disposition(ours());
        }
    });
}

/// The stack on which this thread handles the overflow of its usual one. Rust's own is too small
/// for the abort that follows where the processor has wide registers, which each signal saves there.
struct SignalStack(Vec<u8>);

impl SignalStack {
    const BYTES: usize = 32 << 10;

    /// Replaces the thread's signal stack, if it has a smaller one.
    fn install() -> Option<Self> {
        let before = Self::current();
        if before.ss_flags != 0 || before.ss_size >= Self::BYTES {
            return None;
        }
        let mut stack = Self(Vec::with_capacity(Self::BYTES));
        let own = stack_t { ss_sp: stack.0.as_mut_ptr().cast(), ss_size: Self::BYTES, ..before };
        // SAFETY: the memory is used for nothing else, and `drop` takes it back before it is freed.
        unsafe { libc::sigaltstack(&own, ptr::null_mut()) };
        Some(stack)
    }

    fn current() -> stack_t {
        // SAFETY: all zeros are a valid `stack_t`, and this call only fills it.
        unsafe {
            let mut stack = mem::zeroed();
            libc::sigaltstack(ptr::null(), &mut stack);
            stack
        }
    }
}

impl Drop for SignalStack {
    fn drop(&mut self) {
        let current = Self::current();
        if current.ss_sp == self.0.as_mut_ptr().cast() {
            let disabled = stack_t { ss_flags: SS_DISABLE, ..current };
            // SAFETY: this hands no memory over.
            if unsafe { libc::sigaltstack(&disabled, ptr::null_mut()) } != 0 {
                // The thread is running on it, as when a signal handler calls `exit`.
                mem::forget(mem::take(&mut self.0));
            }
        }
    }
}

/// Our signal handler, as `libc` names it.
fn ours() -> sighandler_t {
    // A function may have several addresses, and a static has one value.
    static HANDLER: extern "C" fn(c_int) = on_abort;
    HANDLER as sighandler_t
}

/// The current handler of `SIGABRT`.
fn disposition() -> sighandler_t {
    // SAFETY: all zeros are a valid `sigaction`, and this call only fills it.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(SIGABRT, ptr::null(), &mut action);
        action.sa_sigaction
    }
}

fn set_disposition(handler: sighandler_t) {
    // SAFETY: the handler is the default or `on_abort`, which neither locks nor allocates.
    unsafe { libc::signal(SIGABRT, handler) };
}

extern "C" fn on_abort(_: c_int) {
    Scope::try_with(|scope| describe(scope.frame));
    // A signal handler that the program installed later may have called this one. If so, it decides
    // what follows.
    if disposition() == ours() {
        set_disposition(SIG_DFL);
        // SAFETY: `raise` may be called in a signal handler.
        unsafe { libc::raise(SIGABRT) };
    }
}

fn describe(frame: &Frame) {
    // After an overflow this runs on a small stack, and a name may be of any length.
    let mut text = Cursor::new([0; 320]);
    let (handler, time) = (frame.handler.name, frame.at.time.get());
    _ = write!(text, "error: the process aborts at time {time} in handler `{handler}` of ");
    _ = write!(text, "{}", frame.display_name());
    let text = &text.get_ref()[..text.position() as usize];
    let advice = if frame.fuel.is_speculative() { SPECULATIVE } else { "" };
    for part in [text, b". ", advice.as_bytes(), b"\n"] {
        // SAFETY: the pointer and the length are those of a slice.
        unsafe { libc::write(libc::STDERR_FILENO, part.as_ptr().cast(), part.len()) };
    }
}
