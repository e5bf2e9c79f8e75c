//! Names a handler that does not return. A thread cannot be stopped, so that is all it can do.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_utils::atomic::AtomicCell;

use crate::model::{HandlerInfo, Head, Names, ObjectId, Time};

/// Shows what one worker is running.
#[repr(align(128))]
pub(super) struct Beacon {
    /// `None` while the worker rests.
    handler: AtomicCell<Option<&'static HandlerInfo>>,
    object: AtomicCell<ObjectId>,
    time: AtomicCell<Time>,
    rests: AtomicU64,
}

/// Handler, object, time, and the count of rests before.
type Sighting = (&'static str, ObjectId, Time, u64);

impl Beacon {
    pub fn new() -> Self {
        Self {
            handler: AtomicCell::new(None),
            object: AtomicCell::new(ObjectId::OUTSIDE),
            time: AtomicCell::new(Time::ZERO),
            rests: AtomicU64::new(0),
        }
    }

    #[inline]
    pub fn show(&self, head: &Head) {
        self.object.store(head.to);
        self.time.store(head.at.time);
        self.handler.store(Some(head.handler()));
    }

    pub fn rest(&self) {
        self.handler.store(None);
        self.rests.store(self.rests.load(Relaxed) + 1, Relaxed);
    }

    fn sighting(&self) -> Option<Sighting> {
        Some((
            self.handler.load()?.name,
            self.object.load(),
            self.time.load(),
            self.rests.load(Relaxed),
        ))
    }
}

/// Runs `work`, and warns of any beacon that shows one event for longer than `patience`.
pub(super) fn watching<R>(
    workers: usize,
    names: &Names,
    patience: Duration,
    work: impl FnOnce(&[Beacon]) -> R,
) -> R {
    let beacons: &[Beacon] = &(0..workers).map(|_| Beacon::new()).collect::<Vec<_>>();
    let pause = (patience / 4).clamp(Duration::from_millis(1), Duration::from_secs(60));
    thread::scope(|scope| {
        let (_working, done) = mpsc::channel::<()>();
        // A run is worth more than its watchdog, so it goes on if no thread can be had.
        _ = thread::Builder::new().name("twactor watchdog".into()).spawn_scoped(scope, move || {
            // Each worker's latest sighting, and since when it has stood unreported.
            let mut seen: Vec<(Option<Sighting>, Option<Instant>)> = vec![(None, None); workers];
            while done.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                for (sighting, (latest, since)) in
                    beacons.iter().map(Beacon::sighting).zip(&mut seen)
                {
                    if sighting != *latest {
                        (*latest, *since) = (sighting, Some(Instant::now()));
                    } else if let Some(sighting) = sighting
                        && since.take_if(|since| since.elapsed() >= patience).is_some()
                    {
                        warn(sighting, names, patience);
                    }
                }
            }
        });
        work(beacons)
    })
}

fn warn((handler, object, time, _): Sighting, names: &Names, patience: Duration) {
    eprintln!(
        "warning: handler `{handler}` of {} has run for over {patience:?} at time {time:?}. If it \
         loops on a state that only speculation produces, call `cx.now()` in the loop, or mark it \
         `#[handler(at_gvt)]`. If it is just slow, raise `Config::watchdog`.",
        names.of(object)
    );
}
