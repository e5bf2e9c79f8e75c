//! All that the workers of one rank share.

use std::mem::take;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Acquire, Ordering::Release};

use crossbeam_utils::CachePadded;

use crate::engine::kernels::Undelivered;
use crate::order::Position;
use crate::partition::Committed;
use crate::sync::lock;
use crate::timewarp::Batch;

pub(super) struct RankState {
    pub slots: Vec<CachePadded<WorkerSlot>>,
    /// Counts the values of GVT. It is [`OVER`] once the run is.
    epoch: AtomicU64,
    gvt: Mutex<Position>,
    pub wants_end: AtomicBool,
    /// For the gateway to send, each with its rank.
    pub outbox: Mutex<Vec<(usize, Vec<u8>)>>,
    /// Those that this rank delivers.
    pub effects: Mutex<Vec<Committed>>,
    pub peak_items: AtomicU64,
}

pub(super) const OVER: u64 = u64::MAX;

pub(super) struct WorkerSlot {
    pub inbox: Mutex<Inbox>,
    pub report: Mutex<WorkerReport>,
}

#[derive(Default)]
pub(super) struct Inbox {
    /// The mail from this rank, and the number of batches in it from even and from odd epochs.
    pub batch: Batch,
    pub batches: [i64; 2],
    pub envelopes: Vec<Vec<u8>>,
}

/// A worker's latest word.
#[derive(Clone, Copy)]
pub(super) struct WorkerReport {
    pub epoch: u64,
    /// Its mail of the epoch before: what it sent, less what it has received.
    pub in_flight: i64,
    /// It covers what the worker has sent in this epoch.
    pub local_minimum: Position,
    pub peak_items: usize,
}

impl RankState {
    pub fn new(workers: usize) -> Self {
        let report =
            WorkerReport { epoch: 0, in_flight: 0, local_minimum: Position::START, peak_items: 0 };
        let worker_index = |_| {
            CachePadded::new(WorkerSlot { inbox: Mutex::default(), report: Mutex::new(report) })
        };
        Self {
            slots: (0..workers).map(worker_index).collect(),
            epoch: AtomicU64::new(1),
            gvt: Mutex::new(Position::START),
            wants_end: AtomicBool::new(false),
            outbox: Mutex::default(),
            effects: Mutex::default(),
            peak_items: AtomicU64::new(0),
        }
    }

    pub fn epoch(&self) -> u64 {
        self.epoch.load(Acquire)
    }

    /// It stands until every worker has entered its epoch.
    pub fn gvt(&self) -> Position {
        *lock(&self.gvt)
    }

    pub fn announce(&self, gvt: Position) {
        *lock(&self.gvt) = gvt;
        _ = self.epoch.fetch_update(Release, Acquire, |epoch| epoch.checked_add(1));
    }

    pub fn end(&self) {
        self.epoch.store(OVER, Release);
    }

    /// What is left when all workers have gone, and the envelopes that they have not opened. The
    /// outbox stays as it is.
    pub fn undelivered(&self) -> (Undelivered, Vec<Vec<u8>>) {
        let mut inboxes: Vec<_> =
            self.slots.iter().map(|worker_index| take(&mut *lock(&worker_index.inbox))).collect();
        let unopened = inboxes.iter_mut().flat_map(|inbox| take(&mut inbox.envelopes)).collect();
        let mail = inboxes.into_iter().map(|inbox| inbox.batch).enumerate().collect();
        let (effects, peak_items) =
            (take(&mut *lock(&self.effects)), self.peak_items.load(Acquire) as usize);
        (Undelivered { mail, effects, peak_items }, unopened)
    }
}
