//! Watches the wall clock, Ctrl-C, injected calls and progress while an engine is busy.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{io, thread};

use signal_hook::consts::SIGINT;
use signal_hook::flag;

use super::Terms;
use crate::simulation::control::{Control, lock};
use crate::simulation::error::{Error, Result};
use crate::simulation::watch::Watch;

/// An engine gets about this long between injected calls, so a flood of them cannot starve it.
const INJECTION_TICK: Duration = Duration::from_millis(1);
const TICK: Duration = Duration::from_millis(10);

/// Runs `work`, and asks it to stop or pause when that is due.
pub(super) fn supervised<R>(
    control: &Control,
    &Terms { time_limit: limit, heeds_ctrl_c, checkpoint_every, .. }: &Terms,
    watch: &mut Watch,
    work: impl FnOnce() -> Result<R>,
) -> Result<R> {
    let has_injectors = control.has_injectors();
    if limit.or(checkpoint_every).or(watch.period()).is_none() && !heeds_ctrl_c && !has_injectors {
        return work();
    }
    let ctrl_c = heeds_ctrl_c.then(CtrlC::listen).transpose();
    let ctrl_c = &ctrl_c.map_err(|error| Error::io("cannot listen for Ctrl-C", error))?;
    let started = Instant::now();
    thread::scope(|scope| {
        let (_working, done) = mpsc::channel::<()>();
        let supervise = move || {
            let left =
                || limit.map_or(Duration::MAX, |limit| limit.saturating_sub(started.elapsed()));
            let tick = if has_injectors { INJECTION_TICK } else { TICK };
            while done.recv_timeout(tick.min(left()).min(watch.period().unwrap_or(tick)))
                == Err(RecvTimeoutError::Timeout)
            {
                if left().is_zero() || ctrl_c.as_ref().is_some_and(CtrlC::was_pressed) {
                    return control.request_stop();
                }
                if control.has_calls() || control.is_checkpoint_due() {
                    control.request_pause();
                }
                watch.tick();
            }
        };
        let thread =
            thread::Builder::new().name("twactor clock".into()).spawn_scoped(scope, supervise);
        thread.map_err(|error| Error::io("cannot start a thread", error))?;
        work()
    })
}

/// While this is set, Ctrl-C ends the process as usual. A signal handler cannot be removed, so the
/// flag lasts. It comes with the number of runs that listen.
static IS_FATAL: Mutex<Option<(Arc<AtomicBool>, usize)>> = Mutex::new(None);

/// Takes the first Ctrl-C for as long as it exists. A second one ends the process.
struct CtrlC(Arc<AtomicBool>);

impl CtrlC {
    fn listen() -> io::Result<Self> {
        let mut shared = lock(&IS_FATAL);
        let (is_fatal, listeners) = match &mut *shared {
            Some(shared) => shared,
            None => {
                let is_fatal = Arc::new(AtomicBool::new(true));
                flag::register_conditional_default(SIGINT, is_fatal.clone())?;
                flag::register(SIGINT, is_fatal.clone())?;
                shared.insert((is_fatal, 0))
            }
        };
        if *listeners == 0 {
            is_fatal.store(false, SeqCst);
        }
        *listeners += 1;
        Ok(Self(is_fatal.clone()))
    }

    fn was_pressed(&self) -> bool {
        self.0.load(SeqCst)
    }
}

impl Drop for CtrlC {
    fn drop(&mut self) {
        if let Some((is_fatal, listeners)) = &mut *lock(&IS_FATAL) {
            *listeners -= 1;
            is_fatal.fetch_or(*listeners == 0, SeqCst);
        }
    }
}
