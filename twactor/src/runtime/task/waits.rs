//! The waits that one task has open.
//!
//! A wait is named by the stamp of the send that began it. One that sends nothing takes a stamp too.

use std::any::TypeId;
use std::mem;
use std::task::Waker;

use smallvec::SmallVec;

use super::looping::Looping;
use crate::order::{ObjectId, Position, Stamp, Target, Time};
use crate::runtime::signal::Wake;
use crate::runtime::value::Value;
use crate::store::{EventId, HandlerInfo, Recycled, Slot, SlotHint};

/// The stamp of a wait without its sender, which is always the one that waits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C, packed(4))]
pub(crate) struct WaitKey {
    time: Time,
    count: u32,
}

impl WaitKey {
    #[inline(always)]
    pub fn of(stamp: Stamp) -> Self {
        Self { time: stamp.time, count: stamp.count() as u32 }
    }

    #[inline(always)]
    pub fn stamp(self, waiter: ObjectId) -> Stamp {
        Stamp::new(self.time, waiter, self.count.into())
    }
}

/// What an open wait waits for, with as much of its message's id as cannot be worked out.
#[derive(Clone, Copy)]
pub(crate) enum Awaiting {
    Sleep {
        until: Time,
        depth: u32,
        slot: Slot,
    },
    Ask {
        to: ObjectId,
        home: u32,
        depth: u32,
        priority: i32,
        slot: Slot,
        class: u8,
        may_wait: bool,
    },
    /// The end of a process, whose launch was put in `slot` by the waiter's `event`-th event.
    Child {
        id: ObjectId,
        home: u32,
        slot: Slot,
        event: u32,
    },
    Io,
    Interrupt,
}

impl Awaiting {
    #[inline(always)]
    pub fn sleep(id: &EventId) -> Self {
        Self::Sleep { until: id.at.time, depth: id.at.depth(), slot: id.hint.0 }
    }

    #[inline(always)]
    pub fn ask(&EventId { to, at, class, may_wait, hint, .. }: &EventId) -> Self {
        let (depth, priority) = (at.depth(), at.priority());
        Self::Ask { to: to.id, home: to.home, depth, priority, slot: hint.0, class, may_wait }
    }

    /// The message to cancel if the wait is dropped.
    pub fn sent(self, key: WaitKey, me: Target) -> Option<EventId> {
        let (to, time, depth, priority, slot, class, may_wait) = match self {
            Self::Sleep { until, depth, slot } => {
                (me, until, depth, 0, slot, HandlerInfo::of_internal::<Wake>().class(), false)
            }
            Self::Ask { to: id, home, depth, priority, slot, class, may_wait } => {
                (Target { id, home, ..me }, key.time, depth, priority, slot, class, may_wait)
            }
            Self::Child { .. } | Self::Io | Self::Interrupt => return None,
        };
        let at = Position::new(time, depth, priority, key.stamp(me.id));
        Some(EventId { to, at, class, repeats: false, may_wait, hint: SlotHint(slot) })
    }

    /// The object that must answer, if the wait depends on one.
    pub fn asked(self, me: Target) -> Option<Target> {
        match self {
            Self::Ask { to: id, home, .. } | Self::Child { id, home, .. } => {
                Some(Target { id, home, ..me })
            }
            Self::Sleep { .. } | Self::Io | Self::Interrupt => None,
        }
    }
}

/// How far a wait has come.
pub(crate) enum Stage {
    /// No answer has come, and one must have the type `output`. If a combinator polls only what was
    /// woken, this holds its waker.
    Open { awaiting: Awaiting, output: &'static TypeId, waker: Option<Recycled<Waker>> },
    /// The answer came at this time, and the task has not taken it yet.
    Answered(Value, Time),
    /// The answer was taken, or the wait was dropped.
    Closed,
}

struct Entry {
    key: WaitKey,
    stage: Stage,
}

/// The waits that began while another had the first place.
#[derive(Default)]
struct Others {
    /// In the order made, which is that of their keys.
    entries: SmallVec<[Entry; 2]>,
    /// How many of them are closed, and not yet removed.
    closed: usize,
}

/// The waits of one task. Most tasks have one at a time, which needs no search.
pub(crate) struct Waits {
    first: Entry,
    others: Option<Recycled<Others>>,
    /// How many are open.
    open: u32,
    /// The future has woken itself, and must be polled again.
    pub(super) again: bool,
    pub(crate) looping: Looping,
    /// The task has started a process, in this run of its future or an earlier one.
    pub(crate) has_started: bool,
}

impl Waits {
    #[inline(always)]
    pub(super) fn new() -> Self {
        let first = Entry { key: WaitKey { time: Time::ZERO, count: 0 }, stage: Stage::Closed };
        let looping = Looping::Never;
        Self { first, others: None, open: 0, again: false, looping, has_started: false }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, key: WaitKey, awaiting: Awaiting, output: &'static TypeId) {
        self.open += 1;
        let place = if matches!(self.first.stage, Stage::Closed) {
            &mut self.first
        } else {
            self.make_place()
        };
        let stage = Stage::Open { awaiting, output, waker: None };
        // What was there is closed, and so has nothing to drop.
        mem::forget(mem::replace(place, Entry { key, stage }));
    }

    #[inline(never)]
    fn make_place(&mut self) -> &mut Entry {
        let others = self.others.get_or_insert_with(|| Recycled::new(Others::default()));
        others.entries.push(Entry { key: self.first.key, stage: Stage::Closed });
        others.entries.last_mut().expect("one has just been pushed")
    }

    #[inline(always)]
    pub(super) fn any_open(&self) -> bool {
        self.open > 0
    }

    /// Whether no wait is open, or holds an answer.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        matches!(self.first.stage, Stage::Closed)
            && self.others.as_ref().is_none_or(|others| others.entries.is_empty())
    }

    /// The open waits, in no order.
    pub(super) fn open(&self) -> impl Iterator<Item = (WaitKey, Awaiting)> {
        let others = self.others.iter().flat_map(|others| &others.entries);
        others.chain([&self.first]).filter_map(|entry| match entry.stage {
            Stage::Open { awaiting, .. } => Some((entry.key, awaiting)),
            _ => None,
        })
    }

    /// Answers a wait, and wakes the combinator that holds it. Tells whether it was open.
    ///
    /// After a rollback a stamp is used again, perhaps by a wait of another type. The answer to its
    /// first use may still be on its way. That answer fails its event, which never commits.
    #[inline(always)]
    pub(super) fn answer(
        &mut self,
        key: WaitKey,
        value: Value,
        now: Time,
        on_accepting: impl FnOnce(),
    ) -> Result<bool, &'static str> {
        let Some(stage) = self.find(key) else { return Ok(false) };
        let Stage::Open { output, waker, .. } = stage else { return Ok(false) };
        if **output != value.type_name().id {
            return Err("an answer of another type reached its wait");
        }
        let waker = waker.take();
        mem::forget(mem::replace(stage, Stage::Answered(value, now)));
        self.open -= 1;
        on_accepting();
        if let Some(waker) = waker {
            wake(waker);
        }
        Ok(true)
    }

    /// When a wait got the answer that it holds.
    pub(crate) fn answered_at(&mut self, key: WaitKey) -> Option<Time> {
        let Stage::Answered(_, time) = self.find(key)? else { return None };
        Some(*time)
    }

    /// If a wait has its answer, closes it and gives the answer. If it is still open, swaps its
    /// waker with `waker`.
    #[inline]
    pub(crate) fn poll(
        &mut self,
        key: WaitKey,
        waker: &mut Option<Recycled<Waker>>,
    ) -> Option<Value> {
        if let Stage::Open { waker: held, .. } = self.find(key)? {
            mem::swap(held, waker);
            return None;
        }
        if let Stage::Answered(value, _) = self.close(key) { Some(value) } else { None }
    }

    /// As [`Self::poll`] with no waker, if that is easy. It gives `None` if it is not.
    #[inline(always)]
    pub(crate) fn poll_first(&mut self, key: WaitKey) -> Option<Option<Value>> {
        match &self.first.stage {
            _ if self.first.key != key => None,
            Stage::Open { waker: None, .. } => Some(None),
            Stage::Answered(..) => match mem::replace(&mut self.first.stage, Stage::Closed) {
                Stage::Answered(value, _) => Some(Some(value)),
                _ => None,
            },
            _ => None,
        }
    }

    /// Closes a wait, and gives the stage that it was in.
    #[inline(always)]
    pub(crate) fn close(&mut self, key: WaitKey) -> Stage {
        let before = if self.is_first(key) {
            mem::replace(&mut self.first.stage, Stage::Closed)
        } else {
            self.others.as_mut().map_or(Stage::Closed, |others| others.close(key))
        };
        self.open -= u32::from(matches!(before, Stage::Open { .. }));
        before
    }

    #[inline(always)]
    fn is_first(&self, key: WaitKey) -> bool {
        self.first.key == key && !matches!(self.first.stage, Stage::Closed)
    }

    #[inline(always)]
    fn find(&mut self, key: WaitKey) -> Option<&mut Stage> {
        if self.is_first(key) {
            Some(&mut self.first.stage)
        } else {
            self.others.as_mut()?.find(key)
        }
    }
}

#[inline(never)]
fn wake(waker: Recycled<Waker>) {
    waker.into_inner().wake();
}

impl Others {
    #[inline(never)]
    fn find(&mut self, key: WaitKey) -> Option<&mut Stage> {
        let index = self.entries.binary_search_by(|entry| entry.key.cmp(&key)).ok()?;
        Some(&mut self.entries[index].stage)
    }

    #[inline(never)]
    fn close(&mut self, key: WaitKey) -> Stage {
        let before = self.find(key).map_or(Stage::Closed, |own| mem::replace(own, Stage::Closed));
        self.closed += usize::from(!matches!(before, Stage::Closed));
        // They are removed in bulk, so that a join of many waits takes linear time.
        if self.closed * 2 > self.entries.len() {
            self.entries.retain(|entry| !matches!(entry.stage, Stage::Closed));
            self.closed = 0;
        }
        before
    }
}
