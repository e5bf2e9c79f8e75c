//! The waits that one task has open.
//!
//! A wait is named by the stamp of the send that began it. One that sends nothing takes a stamp too.

use std::any::TypeId;
use std::mem;
use std::task::Waker;

use smallvec::SmallVec;

use super::awaiting::Awaiting;
use super::looping::Looping;
use crate::order::{ObjectId, Stamp, Time};
use crate::runtime::signal::Unanswered;
use crate::runtime::value::Value;
use crate::store::Recycled;

/// The stamp of a wait without its sender, which is always the one that waits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct WaitKey {
    pub time: Time,
    pub count: u32,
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

/// How far a wait has come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The answer was taken, or the wait was dropped. The entry holds nothing.
    Closed,
    /// No answer has come. If a combinator polls only what was woken, the entry holds its waker.
    Open,
    /// The task has not taken the answer yet. The entry holds it, unless it is `()`.
    Answered,
}

/// The type that an answer must have. `None` stands for `()`.
pub(crate) type Output = Option<&'static TypeId>;

/// Its fields are flat for the same reason as those of [`Awaiting`].
pub(crate) struct Entry {
    began: Time,
    count: u32,
    stage: Stage,
    output: Output,
    held: Option<Value>,
    /// Once it is answered, this is the time of that instead.
    detail: Detail,
}

#[derive(Clone, Copy)]
union Detail {
    awaiting: Awaiting,
    answered_at: Time,
}

impl Entry {
    const CLOSED: Self = Self {
        began: Time::ZERO,
        count: 0,
        stage: Stage::Closed,
        output: None,
        held: None,
        detail: Detail { answered_at: Time::ZERO },
    };

    #[inline(always)]
    fn key(&self) -> WaitKey {
        WaitKey { time: self.began, count: self.count }
    }

    /// What it waits for, if it is open.
    #[inline(always)]
    pub fn awaiting(&self) -> Option<&Awaiting> {
        // SAFETY: `add` wrote that field, and only `answer` writes the other.
        if self.stage == Stage::Open { Some(unsafe { &self.detail.awaiting }) } else { None }
    }

    /// Whether it is a `try_ask`, and `value` tells it that no answer will come.
    #[cold]
    fn does_without(&self, value: Option<&Value>) -> bool {
        value.is_some_and(|value| value.as_any().is::<Unanswered>())
            && self.awaiting().is_some_and(Awaiting::is_trying)
    }

    /// When it got the answer that it holds.
    pub fn answered_at(&self) -> Option<Time> {
        // SAFETY: `answer` wrote that field.
        if self.stage == Stage::Answered { Some(unsafe { self.detail.answered_at }) } else { None }
    }
}

/// What polling a wait gives.
pub(crate) enum Polling {
    Pending,
    /// It is closed now. The value is `None` for `()`.
    Ready(Option<Value>),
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
        let (first, looping) = (Entry::CLOSED, Looping::Never);
        Self { first, others: None, open: 0, again: false, looping, has_started: false }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, key: WaitKey, awaiting: Awaiting, output: Output) {
        self.open += 1;
        let entry =
            if self.first.stage == Stage::Closed { &mut self.first } else { self.make_place() };
        (entry.began, entry.count, entry.stage) = (key.time, key.count, Stage::Open);
        (entry.output, entry.detail.awaiting) = (output, awaiting);
    }

    #[inline(never)]
    fn make_place(&mut self) -> &mut Entry {
        let others = self.others.get_or_insert_default();
        others.entries.push(Entry::CLOSED);
        others.entries.last_mut().expect("one has just been pushed")
    }

    #[inline(always)]
    pub(super) fn any_open(&self) -> bool {
        self.open > 0
    }

    /// Whether no wait is open, or holds an answer.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.first.stage == Stage::Closed
            && self.others.as_ref().is_none_or(|others| others.entries.is_empty())
    }

    /// The open waits, in no order.
    pub(super) fn open(&self) -> impl Iterator<Item = (WaitKey, &Awaiting)> {
        self.entries().filter_map(|entry| Some((entry.key(), entry.awaiting()?)))
    }

    /// The type of the answer to an open wait.
    pub(super) fn output_of(&self, key: WaitKey) -> Output {
        self.entries().find(|entry| entry.stage == Stage::Open && entry.key() == key)?.output
    }

    fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.others.iter().flat_map(|others| &others.entries).chain([&self.first])
    }

    /// Gives a wait a clone of its answer, and wakes the combinator that holds it. Tells whether it
    /// was open. `on_accepting` is called before the wait changes.
    ///
    /// After a rollback a stamp is used again, perhaps by a wait of another type. The answer to its
    /// first use may still be on its way. That answer fails its event, which never commits.
    #[inline(always)]
    pub(super) fn answer(
        &mut self,
        key: WaitKey,
        value: Option<&Value>,
        now: Time,
        on_accepting: impl FnOnce(),
    ) -> Result<bool, &'static str> {
        let Some(entry) = self.find(key).filter(|entry| entry.stage == Stage::Open) else {
            return Ok(false);
        };
        if entry.output != value.map(|value| &value.type_name().id) && !entry.does_without(value) {
            return Err("an answer of another type reached its wait");
        }
        on_accepting();
        let is_bare = value.is_none() && entry.held.is_none();
        let waker = if is_bare { None } else { mem::replace(&mut entry.held, value.cloned()) };
        (entry.stage, entry.detail.answered_at) = (Stage::Answered, now);
        self.open -= 1;
        if let Some(waker) = waker {
            wake(waker);
        }
        Ok(true)
    }

    /// If a wait has its answer, closes it and gives the answer. If it is still open, swaps its
    /// waker with `waker`.
    pub(crate) fn poll(&mut self, key: WaitKey, waker: &mut Option<Value>) -> Polling {
        match self.find(key) {
            Some(entry) if entry.stage == Stage::Open => mem::swap(&mut entry.held, waker),
            Some(_) => return Polling::Ready(self.close(key)),
            None => {}
        }
        Polling::Pending
    }

    /// The commonest cases of [`Self::poll`], where the wait is the first and holds nothing. Tells
    /// whether it has ended with `()`, or gives `None` in other cases.
    #[inline(always)]
    pub(crate) fn poll_bare(&mut self, key: WaitKey) -> Option<bool> {
        if !self.is_first(key) || self.first.held.is_some() {
            return None;
        }
        let has_ended = self.first.stage == Stage::Answered;
        if has_ended {
            self.first.stage = Stage::Closed;
        }
        Some(has_ended)
    }

    /// Closes a wait, and gives what it held.
    #[inline(always)]
    pub(crate) fn close(&mut self, key: WaitKey) -> Option<Value> {
        let is_first = self.is_first(key);
        let entry = self.find(key)?;
        let (was_open, held) = (entry.stage == Stage::Open, entry.held.take());
        entry.stage = Stage::Closed;
        self.open -= u32::from(was_open);
        if !is_first {
            self.others.as_mut()?.count_closed();
        }
        held
    }

    #[inline(always)]
    fn is_first(&self, key: WaitKey) -> bool {
        self.first.stage != Stage::Closed && self.first.key() == key
    }

    /// A wait that is not closed.
    #[inline(always)]
    pub(crate) fn find(&mut self, key: WaitKey) -> Option<&mut Entry> {
        if self.is_first(key) { Some(&mut self.first) } else { self.others.as_mut()?.find(key) }
    }
}

#[inline(never)]
fn wake(waker: Value) {
    waker.take::<Waker>().into_iter().for_each(Waker::wake);
}

impl Others {
    #[inline(never)]
    fn find(&mut self, key: WaitKey) -> Option<&mut Entry> {
        let index = self.entries.binary_search_by_key(&key, Entry::key).ok()?;
        Some(&mut self.entries[index]).filter(|entry| entry.stage != Stage::Closed)
    }

    /// Closed entries are removed in bulk, so that a join of many waits takes linear time.
    #[inline(never)]
    fn count_closed(&mut self) {
        self.closed += 1;
        if self.closed * 2 > self.entries.len() {
            self.entries.retain(|entry| entry.stage != Stage::Closed);
            self.closed = 0;
        }
    }
}
