//! What a worker shows of its work to other threads.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::atomic::AtomicCell;

use crate::order::{ObjectId, Time};
use crate::partition::Partition;
use crate::store::{HandlerInfo, MessageHeader};
use crate::timewarp::Kernel;

#[repr(align(128))]
pub(crate) struct WorkerStatus {
    /// `None` while the worker rests.
    handler: AtomicCell<Option<&'static HandlerInfo>>,
    object: AtomicCell<ObjectId>,
    time: AtomicCell<Time>,
    batches: AtomicU64,
    gvt: AtomicCell<Time>,
    events: AtomicU64,
    rolled_back: AtomicU64,
    items: AtomicU64,
}

/// Handler, object, time, and the count of rests before.
pub(super) type RunningEvent = (&'static str, ObjectId, Time, u64);

/// A worker's figures as of its latest rest.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    /// That of its latest event, unless it holds nothing.
    pub time: Option<Time>,
    pub gvt: Time,
    /// Those that have run and have not been undone.
    pub events: u64,
    pub rolled_back: u64,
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

    #[inline]
    pub(super) fn show(&self, header: &MessageHeader) {
        self.object.store(header.to);
        self.time.store(header.at.time);
        self.handler.store(Some(header.handler()));
    }

    pub(super) fn end_batch(&self, kernel: &Kernel) {
        self.handler.store(None);
        self.batches.store(self.batches.load(Relaxed) + 1, Relaxed);
        self.publish(
            kernel.gvt().time,
            (kernel.partition().counters.events, kernel.rolled_back()),
            kernel.items(),
        );
    }

    /// Shows a partition without history, in a world that has come to `now`.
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

    pub(super) fn running_event(&self) -> Option<RunningEvent> {
        let handler = self.handler.load()?.name;
        Some((handler, self.object.load(), self.time.load(), self.batches.load(Relaxed)))
    }
}
