//! Lets runs take over Ctrl-C and SIGTERM, and gives both back to the program afterwards.
//!
//! A run calls [`Signal::listen`], and holds the [`Listening`] that it gets for as long as it runs.
//! The signal handler only sets a flag, which the supervisor polls. Several runs may listen at
//! once: the first installs the handler, and the last removes it. The module `system` does that for
//! Unix or for Windows.
//!
//! A handler is installed only while a run listens, except as [`Signal::Terminate`] says. Crates
//! such as `signal-hook` cannot remove theirs, and so cannot tell afterwards whether a signal
//! should end the process.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::io;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::sync::lock;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Signal {
    /// Ctrl-C. A second one during the same run ends the process.
    Interrupt,
    /// SIGTERM. `timeout` and batch systems send it more than once, and a repeat may come after the
    /// run. So once it has come, its handler stays.
    Terminate,
}

/// What the whole process knows about one signal.
struct State {
    /// The number of runs that listen.
    listeners: Mutex<usize>,
    /// Whether any run listens. The signal handler reads this, since it must not take a lock.
    is_heeded: AtomicBool,
    /// Whether the signal has come since the first of those runs began.
    has_come: AtomicBool,
    /// Whether it has come during any run of this process.
    has_ever_come: AtomicBool,
}

impl State {
    const fn new() -> Self {
        Self {
            listeners: Mutex::new(0),
            is_heeded: AtomicBool::new(false),
            has_come: AtomicBool::new(false),
            has_ever_come: AtomicBool::new(false),
        }
    }
}

impl Signal {
    fn state(self) -> &'static State {
        static STATES: [State; 2] = [const { State::new() }; 2];
        &STATES[self as usize]
    }

    /// Whether any run has taken this signal.
    pub fn has_ever_come(self) -> bool {
        self.state().has_ever_come.load(SeqCst)
    }

    /// Notes the signal, and tells whether it should end the process. A signal handler may call
    /// this.
    fn arrive(self) -> bool {
        let state = self.state();
        if !state.is_heeded.load(SeqCst) {
            return false;
        }
        state.has_ever_come.store(true, SeqCst);
        state.has_come.swap(true, SeqCst) && self == Self::Interrupt
    }

    pub fn listen(self) -> io::Result<Listening> {
        let state = self.state();
        let mut listeners = lock(&state.listeners);
        if *listeners == 0 {
            state.has_come.store(false, SeqCst);
            state.is_heeded.store(true, SeqCst);
            system::install(self).inspect_err(|_| state.is_heeded.store(false, SeqCst))?;
        }
        *listeners += 1;
        Ok(Listening(self))
    }
}

/// One run's interest in a signal, which lasts until this is dropped.
pub(super) struct Listening(Signal);

impl Listening {
    pub fn has_come(&self) -> bool {
        self.0.state().has_come.load(SeqCst)
    }
}

impl Drop for Listening {
    fn drop(&mut self) {
        let (signal, state) = (self.0, self.0.state());
        let mut listeners = lock(&state.listeners);
        *listeners -= 1;
        if *listeners == 0 {
            if !(signal == Signal::Terminate && signal.has_ever_come()) {
                system::remove(signal);
            }
            state.is_heeded.store(false, SeqCst);
        }
    }
}
