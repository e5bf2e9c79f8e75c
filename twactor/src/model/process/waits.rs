//! The waits that one run of an async handler has open.

use std::mem;
use std::ptr;
use std::task::{RawWaker, RawWakerVTable, Waker};

use smallvec::SmallVec;

use crate::model::address::Target;
use crate::model::frame::Scope;
use crate::model::order::Stamp;
use crate::model::payload::{HandlerInfo, Payload};
use crate::model::reply::Value;

pub(super) enum Stage {
    /// With the waker of a combinator that polls only what was woken, if there is one.
    Open(Option<Waker>),
    Answered(Box<dyn Value>),
    Closed,
}

struct Entry {
    stamp: Stamp,
    asked: Option<Target>,
    stage: Stage,
}

/// What a handler whose body is one `loop` may do at the top of it.
#[derive(Default)]
pub(super) struct Looping {
    /// The handler has not yet reached its loop. It calls nothing before, so the first loop to
    /// come is its own.
    pub unclaimed: bool,
    /// Set when it is time to start this handler afresh.
    pub due: Option<&'static HandlerInfo>,
    /// The call with which it asks to be started afresh.
    pub call: Option<Box<Payload>>,
}

#[derive(Default)]
pub(in crate::model) struct Waits {
    /// In the order made, which is that of their stamps.
    entries: SmallVec<[Entry; 1]>,
    open: u32,
    closed: u32,
    /// The future has woken itself, and must be polled again.
    pub(super) again: bool,
    pub(super) looping: Looping,
}

impl Waits {
    pub(super) fn add(&mut self, stamp: Stamp, asked: Option<Target>) {
        self.entries.push(Entry { stamp, asked, stage: Stage::Open(None) });
        self.open += 1;
    }

    pub(super) fn any_open(&self) -> bool {
        self.open > 0
    }

    /// For each open wait, the object that it asks, if any.
    pub(super) fn open(&self) -> impl Iterator<Item = Option<Target>> {
        let open = self.entries.iter().filter(|entry| matches!(entry.stage, Stage::Open(_)));
        open.map(|entry| entry.asked)
    }

    pub(super) fn is_open(&self, stamp: Stamp) -> bool {
        self.find(stamp).is_some_and(|index| matches!(self.entries[index].stage, Stage::Open(_)))
    }

    /// Moves a wait on to `stage`, and gives the stage that it was in.
    pub(super) fn replace(&mut self, stamp: Stamp, stage: Stage) -> Stage {
        let Some(index) = self.find(stamp) else { return Stage::Closed };
        self.count(&stage, 1);
        let before = mem::replace(&mut self.entries[index].stage, stage);
        self.count(&before, -1);
        // Closed entries go in bulk, so that a join of many waits takes linear time.
        if self.closed as usize * 2 > self.entries.len() {
            self.entries.retain(|entry| !matches!(entry.stage, Stage::Closed));
            self.closed = 0;
        }
        before
    }

    fn count(&mut self, stage: &Stage, change: i32) {
        match stage {
            Stage::Open(_) => self.open = self.open.wrapping_add_signed(change),
            Stage::Closed => self.closed = self.closed.wrapping_add_signed(change),
            Stage::Answered(_) => {}
        }
    }

    fn find(&self, stamp: Stamp) -> Option<usize> {
        self.entries.binary_search_by(|entry| entry.stamp.cmp(&stamp)).ok()
    }
}

/// A handler is polled whenever one of its waits ends, so its waker matters only to a future that
/// wakes itself in order to yield.
static ROOT: RawWakerVTable = RawWakerVTable::new(|_| raw_root(), poll_again, poll_again, |_| {});

fn raw_root() -> RawWaker {
    RawWaker::new(ptr::null(), &ROOT)
}

fn poll_again(_: *const ()) {
    Scope::try_with(|scope| scope.waits.iter_mut().for_each(|waits| waits.again = true));
}

pub(super) fn root_waker() -> Waker {
    // SAFETY: none of the waker's functions reads its data, and any thread may call them.
    unsafe { Waker::from_raw(raw_root()) }
}

pub(super) fn is_root(waker: &Waker) -> bool {
    ptr::eq(waker.vtable(), &ROOT)
}
