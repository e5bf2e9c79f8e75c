//! Ctrl-C on Windows, which has no SIGTERM.
//!
//! A console has a list of handlers. It asks the latest first, and ends the process if none takes
//! the event.

use std::io;

use super::Signal;

type Handler = extern "system" fn(event: u32) -> i32;

const CTRL_C_EVENT: u32 = 0;

// The function is declared `safe` because neither argument can dangle: a `Handler` is a function of
// the type that Windows expects, and lives as long as the program.
#[link(name = "kernel32")]
unsafe extern "system" {
    safe fn SetConsoleCtrlHandler(handler: Handler, is_added: i32) -> i32;
}

/// A handler is removed by its address. A function may have several addresses, but a static has one
/// value.
static HANDLER: Handler = handle;

/// Gives 1 to take the event, or 0 to leave it to the next handler in the list.
extern "system" fn handle(event: u32) -> i32 {
    (event == CTRL_C_EVENT && !Signal::Interrupt.arrive()).into()
}

pub(super) fn install(signal: Signal) -> io::Result<()> {
    if signal == Signal::Interrupt && SetConsoleCtrlHandler(HANDLER, 1) == 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(())
}

pub(super) fn remove(signal: Signal) {
    if signal == Signal::Interrupt {
        SetConsoleCtrlHandler(HANDLER, 0);
    }
}
