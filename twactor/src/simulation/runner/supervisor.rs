//! Watches the wall clock, Ctrl-C, injected calls and progress while an engine is busy.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{io, thread};

use super::Terms;
use super::signals::{Listening, Signal};
use crate::error::{Error, Result};
use crate::observe::Watch;
use crate::simulation::control::Control;

/// An engine gets about this long between injected calls, so a flood of them cannot starve it.
const INJECTION_TICK: Duration = Duration::from_millis(1);
/// How often the supervisor looks, in a run without injectors.
const TICK: Duration = Duration::from_millis(10);

/// Calls `work`, while a second thread asks it to stop or pause when that is due, and updates
/// `watch`. If there is nothing to watch for, no thread is started.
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
    // A batch system ends a job with SIGTERM, which is worth delaying only if there is a checkpoint
    // to write. Once it has come it no longer ends the process, so later runs must listen for it
    // even without a checkpoint.
    let heeds_sigterm = checkpoint.is_some() || Signal::Terminate.has_ever_come();
    let signals = [(Signal::Interrupt, true), (Signal::Terminate, heeds_sigterm)];
    let wanted = signals.into_iter().filter(|(_, is_wanted)| heeds_ctrl_c && *is_wanted);
    let signals: io::Result<Vec<_>> = wanted.map(|(signal, _)| signal.listen()).collect();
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
                if left().is_zero() || signals.iter().any(Listening::has_come) {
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
