//! What a worker publishes about its work, for progress reports and the watchdog.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::atomic::AtomicCell;

use crate::order::{ObjectId, Time};
use crate::partition::Partition;
use crate::store::{HandlerInfo, MessageHeader};
use crate::timewarp::Kernel;

/// One worker's present event and latest figures. Other threads read it without a lock, so its
/// fields may be from slightly different moments. It is aligned so that no two share a cache line.
#[repr(align(128))]
pub(crate) struct WorkerStatus {
    /// The handler of the running event. It is `None` between batches.
    handler: AtomicCell<Option<&'static HandlerInfo>>,
    object: AtomicCell<ObjectId>,
    time: AtomicCell<Time>,
    /// How many batches have ended. It tells an event that runs again from one that never returned.
    batches: AtomicU64,
    gvt: AtomicCell<Time>,
    events: AtomicU64,
    rolled_back: AtomicU64,
    items: AtomicU64,
}

/// An event's handler, object and time, and the number of batches before its own.
pub(super) type RunningEvent = (&'static str, ObjectId, Time, u64);

/// A worker's figures, as of the end of its latest batch or segment.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    /// The time of its latest event, or `None` if it holds no items.
    pub time: Option<Time>,
    pub gvt: Time,
    /// The events that have run and have not been undone.
    pub events: u64,
    pub rolled_back: u64,
    /// The messages and states that it holds.
    pub items: u64,
}

impl WorkerStatus {
    pub fn new() -> Self {
        Self {
            handler: AtomicCell::new(None),
            object: AtomicCell::new(ObjectId::OUTSIDE),
            time: AtomicCell::new(Time::ZERO),
            batches: AtomicU64::new(0),
            gvt: AtomicCell::new(Time::ZERO),
            events: AtomicU64::new(0),
            rolled_back: AtomicU64::new(0),
            items: AtomicU64::new(0),
        }
    }

    /// Publishes the event that is about to run.
    #[inline]
    pub(super) fn show(&self, header: &MessageHeader) {
        self.object.store(header.to);
        self.time.store(header.at.time);
        self.handler.store(Some(header.handler()));
    }

    /// Publishes that no event is running, and the kernel's figures.
    pub(super) fn end_batch(&self, kernel: &Kernel) {
        self.handler.store(None);
        self.batches.store(self.batches.load(Relaxed) + 1, Relaxed);
        self.publish(
            kernel.gvt().time,
            (kernel.partition().counters.events, kernel.rolled_back()),
            kernel.items(),
        );
    }

    /// Publishes the figures of a partition between segments, in a world that has come to `now`.
    pub(super) fn show_quiescent(&self, partition: &Partition, now: Time) {
        self.time.store(now);
        self.publish(
            now,
            (partition.counters.events, partition.counters.rolled_back),
            partition.items(),
        );
    }

    fn publish(&self, gvt: Time, (events, rolled_back): (u64, u64), items: usize) {
        if gvt < Time::INFINITY {
            self.gvt.store(gvt.max(self.gvt.load()));
        }
        self.events.store(events, Relaxed);
        self.rolled_back.store(rolled_back, Relaxed);
        self.items.store(items as u64, Relaxed);
    }

    pub fn read(&self) -> Reading {
        let items = self.items.load(Relaxed);
        Reading {
            time: (items > 0).then(|| self.time.load()),
            gvt: self.gvt.load(),
            events: self.events.load(Relaxed),
            rolled_back: self.rolled_back.load(Relaxed),
            items,
        }
    }

    /// The events that have run, whether or not they were undone.
    pub(super) fn events_run(&self) -> u64 {
        self.events.load(Relaxed) + self.rolled_back.load(Relaxed)
    }

    pub(super) fn running_event(&self) -> Option<RunningEvent> {
        let handler = self.handler.load()?.name;
        Some((handler, self.object.load(), self.time.load(), self.batches.load(Relaxed)))
    }
}
