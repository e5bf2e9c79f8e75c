//! Warns of a handler that does not return. A thread cannot be stopped, so that is all it can do.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::status::{RunningEvent, WorkerStatus};
use crate::runtime::Names;
use crate::stderr;
use crate::sync::lock;

/// A thread that warns of any worker whose status shows the same event for too long.
pub(super) struct Watchdog {
    /// The names of the objects, during a segment. Between two they may change.
    names: Arc<Mutex<Option<Arc<Names>>>>,
    /// The thread ends when the sender is dropped.
    thread: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        if let Some((working, thread)) = self.thread.take() {
            drop(working);
            _ = thread.join();
        }
    }
}

impl Watchdog {
    pub fn start(statuses: Arc<[WorkerStatus]>, patience: Duration) -> Self {
        let pause = (patience / 4).clamp(Duration::from_millis(1), Duration::from_secs(60));
        let (names, (working, done)) =
            (Arc::<Mutex<Option<Arc<Names>>>>::default(), mpsc::channel());
        let watched = names.clone();
        let watch = move || {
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
                        && let Some(names) = &*lock(&watched)
                    {
                        warn(running_event, names, patience);
                    }
                }
            }
        };
        // The run matters more than its watchdog, so it goes on if this thread cannot be started.
        let thread = thread::Builder::new().name("twactor watchdog".into()).spawn(watch);
        Self { names, thread: thread.ok().map(|thread| (working, thread)) }
    }

    /// Watches the objects with these names, or none.
    pub fn watch(&self, names: Option<Arc<Names>>) {
        *lock(&self.names) = names;
    }
}

fn warn((handler, object, time, _): RunningEvent, names: &Names, patience: Duration) {
    stderr::warn(format_args!(
        "handler `{handler}` of {} has run for over {patience:?} at time {time:?}. If it \
         loops on a state that only speculation produces, call `cx.now()` in the loop, or mark it \
         `#[handler(at_gvt)]`. If it is just slow, raise `Config::watchdog`.",
        names.of(object)
    ));
}
