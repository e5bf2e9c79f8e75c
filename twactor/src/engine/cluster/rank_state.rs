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

/// The inboxes and reports of a rank's workers, its outbox, and the latest GVT.
pub(super) struct RankState {
    /// One for each worker of this rank.
    pub slots: Vec<CachePadded<WorkerSlot>>,
    /// Goes up by one each time GVT is computed. It is [`OVER`] once the segment is.
    epoch: AtomicU64,
    gvt: Mutex<Position>,
    /// A worker of this rank has asked to end the segment.
    pub wants_end: AtomicBool,
    /// Envelopes for the gateway to send, each with the rank that it is for.
    pub outbox: Mutex<Vec<(usize, Vec<u8>)>>,
    /// Committed effects that this rank delivers, until the gateway hands them to the merger.
    pub effects: Mutex<Vec<Committed>>,
    pub peak_items: AtomicU64,
}

/// The epoch once the segment is over.
pub(super) const OVER: u64 = u64::MAX;

/// The part of one worker's state that other threads use.
pub(super) struct WorkerSlot {
    pub inbox: Mutex<Inbox>,
    pub report: Mutex<WorkerReport>,
}

/// The mail that one worker has yet to take in.
#[derive(Default)]
pub(super) struct Inbox {
    /// The mail from workers of this rank.
    pub batch: Batch,
    /// How many batches have been appended to `batch`, from even and from odd epochs.
    pub batches: [i64; 2],
    /// The mail from other ranks.
    pub envelopes: Vec<Vec<u8>>,
}

/// A worker's latest part in computing GVT, which the gateway reads.
#[derive(Clone, Copy)]
pub(super) struct WorkerReport {
    pub epoch: u64,
    /// The mail of the epoch before `epoch` that it has sent, less that which it has received.
    pub in_flight: i64,
    /// The least of its kernel's local minimum and the causes of the mail that it sent in `epoch`.
    pub minimum: Position,
    pub peak_items: usize,
}

impl RankState {
    pub fn new(workers: usize) -> Self {
        let report =
            WorkerReport { epoch: 0, in_flight: 0, minimum: Position::START, peak_items: 0 };
        let slot = |_| {
            CachePadded::new(WorkerSlot { inbox: Mutex::default(), report: Mutex::new(report) })
        };
        Self {
            slots: (0..workers).map(slot).collect(),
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

    /// The latest GVT. It does not change until every worker has entered the present epoch.
    pub fn gvt(&self) -> Position {
        *lock(&self.gvt)
    }

    /// Sets a new GVT and begins the next epoch, unless the segment is over.
    pub fn announce(&self, gvt: Position) {
        *lock(&self.gvt) = gvt;
        _ = self.epoch.fetch_update(Release, Acquire, |epoch| epoch.checked_add(1));
    }

    pub fn end(&self) {
        self.epoch.store(OVER, Release);
    }

    /// Takes what is left once all workers have returned, and the envelopes that they have not
    /// opened. The outbox stays as it is.
    pub fn undelivered(&self) -> (Undelivered, Vec<Vec<u8>>) {
        let mut inboxes: Vec<_> =
            self.slots.iter().map(|slot| take(&mut *lock(&slot.inbox))).collect();
        let unopened = inboxes.iter_mut().flat_map(|inbox| take(&mut inbox.envelopes)).collect();
        let mail = inboxes.into_iter().map(|inbox| inbox.batch).enumerate().collect();
        let (effects, peak_items) =
            (take(&mut *lock(&self.effects)), self.peak_items.load(Acquire) as usize);
        (Undelivered { mail, effects, peak_items }, unopened)
    }
}
