//! The waits that one run of an async handler has open.
//!
//! A wait is a sleep, an `ask` or real I/O. It is named by the stamp of the send that began it.

use std::any::TypeId;
use std::mem;
use std::task::Waker;

use smallvec::SmallVec;

use super::signal::Value;
use crate::order::{Stamp, Target, Time};
use crate::store::{HandlerInfo, Payload};

/// How far a wait has come.
pub(crate) enum Stage {
    /// No answer has come. If a combinator polls only what was woken, this holds its waker.
    Open(Option<Waker>),
    /// The answer came at this time, and the handler has not taken it yet.
    Answered(Box<dyn Value>, Time),
    /// The answer was taken, or the wait was dropped.
    Closed,
}

struct WaitEntry {
    stamp: Stamp,
    /// The receiver, if the wait is an `ask`.
    asked: Option<Target>,
    /// The type that its answer must have.
    output: TypeId,
    stage: Stage,
}

/// What a task and its handler tell each other in order to restart a body that is one `loop`. The
/// handler's side is [`Pass`](crate::derive_support::looping::Pass).
#[derive(Default)]
pub(crate) struct Looping {
    /// The handler has not yet reached its loop. It calls nothing before that, so the first loop to
    /// come is its own.
    pub unclaimed: bool,
    /// Set by the task, to the running handler, when it is time to restart.
    pub due: Option<&'static HandlerInfo>,
    /// Set by the handler, to the call with which it is to be restarted.
    pub call: Option<Box<Payload>>,
}

/// The waits of one task.
#[derive(Default)]
pub(crate) struct Waits {
    /// In the order made, which is that of their stamps.
    entries: SmallVec<[WaitEntry; 1]>,
    /// How many entries are open.
    open: u32,
    /// How many entries are closed, and not yet removed.
    closed: u32,
    /// The future has woken itself, and must be polled again.
    pub(super) again: bool,
    pub(crate) looping: Looping,
}

impl Waits {
    #[inline(always)]
    pub(crate) fn add(&mut self, stamp: Stamp, asked: Option<Target>, output: TypeId) {
        self.entries.push(WaitEntry { stamp, asked, output, stage: Stage::Open(None) });
        self.open += 1;
    }

    #[inline]
    pub(super) fn any_open(&self) -> bool {
        self.open > 0
    }

    /// For each open wait, the object that it asks, if any.
    pub(super) fn open(&self) -> impl Iterator<Item = Option<Target>> {
        let open = self.entries.iter().filter(|entry| matches!(entry.stage, Stage::Open(_)));
        open.map(|entry| entry.asked)
    }

    /// The type that a wait yields, if it is open.
    #[inline(always)]
    pub(super) fn output_of(&self, stamp: Stamp) -> Option<TypeId> {
        let entry = &self.entries[self.find(stamp)?];
        matches!(entry.stage, Stage::Open(_)).then_some(entry.output)
    }

    /// Answers an open wait, and gives the waker that it held.
    #[inline(always)]
    pub(super) fn answer(
        &mut self,
        stamp: Stamp,
        value: Box<dyn Value>,
        now: Time,
    ) -> Option<Waker> {
        let index = self.find(stamp)?;
        let stage = &mut self.entries[index].stage;
        let Stage::Open(waker) = stage else { return None };
        let waker = waker.take();
        (*stage, self.open) = (Stage::Answered(value, now), self.open - 1);
        waker
    }

    /// When a wait got the answer that it holds.
    pub(crate) fn answered_at(&self, stamp: Stamp) -> Option<Time> {
        let Stage::Answered(_, time) = self.entries[self.find(stamp)?].stage else { return None };
        Some(time)
    }

    /// If a wait has its answer, closes it and gives the answer. If it is still open, swaps its
    /// waker with `waker`.
    #[inline(always)]
    pub(crate) fn poll(
        &mut self,
        stamp: Stamp,
        waker: &mut Option<Waker>,
    ) -> Option<Box<dyn Value>> {
        let index = self.find(stamp)?;
        if let Stage::Open(held) = &mut self.entries[index].stage {
            mem::swap(held, waker);
            return None;
        }
        if let Stage::Answered(value, _) = self.close_at(index) { Some(value) } else { None }
    }

    /// Closes a wait, and gives the stage that it was in.
    pub(crate) fn close(&mut self, stamp: Stamp) -> Stage {
        let before = self.find(stamp).map_or(Stage::Closed, |index| self.close_at(index));
        self.open -= u32::from(matches!(before, Stage::Open(_)));
        before
    }

    #[inline(always)]
    fn close_at(&mut self, index: usize) -> Stage {
        let before = mem::replace(&mut self.entries[index].stage, Stage::Closed);
        self.closed += u32::from(!matches!(before, Stage::Closed));
        if self.entries.len() == 1 {
            self.entries.pop();
            self.closed = 0;
        } else if self.closed as usize * 2 > self.entries.len() {
            self.drop_closed();
        }
        before
    }

    /// Removes closed entries in bulk, so that a join of many waits takes linear time.
    fn drop_closed(&mut self) {
        self.entries.retain(|entry| !matches!(entry.stage, Stage::Closed));
        self.closed = 0;
    }

    #[inline(always)]
    fn find(&self, stamp: Stamp) -> Option<usize> {
        // Most handlers have one wait at a time.
        if let [only] = &self.entries[..] {
            return (only.stamp == stamp).then_some(0);
        }
        self.entries.binary_search_by(|entry| entry.stamp.cmp(&stamp)).ok()
    }
}
