//! Warns of a handler that does not return. A thread cannot be stopped, so that is all it can do.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use super::status::{RunningEvent, WorkerStatus};
use crate::runtime::Names;
use crate::stderr;

/// Runs `work`, while another thread warns of any worker whose status shows the same event for
/// longer than `patience`.
pub(super) fn watching<R>(
    statuses: &[WorkerStatus],
    names: &Names,
    patience: Duration,
    work: impl FnOnce() -> R,
) -> R {
    let pause = (patience / 4).clamp(Duration::from_millis(1), Duration::from_secs(60));
    thread::scope(|scope| {
        let (_working, done) = mpsc::channel::<()>();
        // The run matters more than its watchdog, so it goes on if this thread cannot be started.
        _ = thread::Builder::new().name("twactor watchdog".into()).spawn_scoped(scope, move || {
            // For each worker, the event last seen and when it was first seen. The time is taken
            // out once the event has been reported.
            let mut seen: Vec<(Option<RunningEvent>, Option<Instant>)> =
                vec![(None, None); statuses.len()];
            while done.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                for (running_event, (latest, since)) in
                    statuses.iter().map(WorkerStatus::running_event).zip(&mut seen)
                {
                    if running_event != *latest {
                        (*latest, *since) = (running_event, Some(Instant::now()));
                    } else if let Some(running_event) = running_event
                        && since.take_if(|since| since.elapsed() >= patience).is_some()
                    {
                        warn(running_event, names, patience);
                    }
                }
            }
        });
        work()
    })
}

fn warn((handler, object, time, _): RunningEvent, names: &Names, patience: Duration) {
    stderr::warn(format_args!(
        "handler `{handler}` of {} has run for over {patience:?} at time {time:?}. If it \
         loops on a state that only speculation produces, call `cx.now()` in the loop, or mark it \
         `#[handler(at_gvt)]`. If it is just slow, raise `Config::watchdog`.",
        names.of(object)
    ));
}
