//! Watches the wall clock, Ctrl-C, injected calls and progress while an engine is busy.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{io, thread};

use signal_hook::consts::{SIGINT, SIGTERM};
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
    &Terms { time_limit: limit, heeds_ctrl_c, ref checkpoint, checkpoint_every, .. }: &Terms,
    watch: &mut Watch,
    work: impl FnOnce() -> Result<R>,
) -> Result<R> {
    let has_injectors = control.has_injectors();
    if limit.or(checkpoint_every).or(watch.period()).is_none() && !heeds_ctrl_c && !has_injectors {
        return work();
    }
    // A batch system asks with SIGTERM, which is worth a delay only if the work can be saved.
    let signals = [(SIGINT, heeds_ctrl_c), (SIGTERM, heeds_ctrl_c && checkpoint.is_some())];
    let wanted = signals.into_iter().filter(|(_, is_wanted)| *is_wanted);
    let signals: io::Result<Vec<_>> = wanted.map(|(number, _)| Signal::listen(number)).collect();
    let signals = &signals.map_err(|error| Error::io("cannot listen for Ctrl-C", error))?;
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
                if left().is_zero() || signals.iter().any(Signal::has_come) {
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

/// For each signal, a flag under which it ends the process as usual, and the number of runs that
/// listen. A signal handler cannot be removed, so the flag lasts.
static IS_FATAL: Mutex<BTreeMap<i32, (Arc<AtomicBool>, usize)>> = Mutex::new(BTreeMap::new());

/// Takes the first signal of its number for as long as it exists. A second one ends the process.
struct Signal(i32, Arc<AtomicBool>);

impl Signal {
    fn listen(number: i32) -> io::Result<Self> {
        let mut shared = lock(&IS_FATAL);
        let (is_fatal, listeners) = match shared.entry(number) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let is_fatal = Arc::new(AtomicBool::new(true));
                flag::register_conditional_default(number, is_fatal.clone())?;
                flag::register(number, is_fatal.clone())?;
                new.insert((is_fatal, 0))
            }
        };
        if *listeners == 0 {
            is_fatal.store(false, SeqCst);
        }
        *listeners += 1;
        Ok(Self(number, is_fatal.clone()))
    }

    fn has_come(&self) -> bool {
        self.1.load(SeqCst)
    }
}

impl Drop for Signal {
    fn drop(&mut self) {
        if let Some((is_fatal, listeners)) = lock(&IS_FATAL).get_mut(&self.0) {
            *listeners -= 1;
            is_fatal.fetch_or(*listeners == 0, SeqCst);
        }
    }
}
