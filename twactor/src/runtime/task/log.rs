//! The log of the answers that have woken a task.

use smallvec::SmallVec;

use super::waits::WaitKey;
use crate::order::Time;
use crate::runtime::value::Value;
use crate::store::{Recycled, prefetch};

/// So many entries behind the first lie in a recycled block, and need no allocation.
const NEAR: usize = 7;

/// The end of a wait, and the event that brought it.
#[derive(Clone, Copy)]
pub(super) struct Woken {
    pub time: Time,
    pub depth: u32,
    /// The count of the object's events, on which the ids of the processes that it starts depend.
    pub events: u32,
    pub wait: WaitKey,
}

/// A [`Woken`] in half a cache line.
#[derive(Clone, Copy, Default)]
struct Entry {
    time: Time,
    began: Time,
    count: u32,
    depth: u32,
    events: u32,
    has_value: bool,
}

/// All of a log but its first entry.
#[derive(Default)]
struct Rest {
    near: [Entry; NEAR],
    far: Vec<Entry>,
    /// One for each entry that has a value, in the same order. Most answers are `()`, and have none.
    values: SmallVec<[Value; 1]>,
}

/// Most tasks wait only a few times, so the first entries have places of their own.
#[derive(Default)]
pub(in crate::runtime) struct Log {
    len: usize,
    rest: Option<Recycled<Rest>>,
    first: Entry,
}

impl Log {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether it would leak if it were forgotten.
    pub fn needs_drop(&self) -> bool {
        self.rest.is_some()
    }

    #[inline(always)]
    pub(super) fn push(
        &mut self,
        Woken { time, depth, events, wait }: Woken,
        value: &mut Option<Value>,
    ) {
        let has_value = value.is_some();
        if has_value {
            self.push_value(value);
        }
        let place = match (self.len, &mut self.rest) {
            (0, _) => &mut self.first,
            (len @ ..=NEAR, Some(rest)) => &mut rest.near[len - 1],
            _ => self.make_place(),
        };
        *place = Entry { time, began: wait.time, count: wait.count, depth, events, has_value };
        self.len += 1;
    }

    #[inline(never)]
    fn push_value(&mut self, value: &mut Option<Value>) {
        self.rest.get_or_insert_default().values.extend(value.take());
    }

    /// The place for an entry behind the first.
    #[inline(never)]
    fn make_place(&mut self) -> &mut Entry {
        let rest = self.rest.get_or_insert_default();
        if self.len <= NEAR {
            return &mut rest.near[self.len - 1];
        }
        rest.far.push(Entry::default());
        rest.far.last_mut().expect("one has just been pushed")
    }

    fn entry(&self, index: usize) -> &Entry {
        match (index, &self.rest) {
            (1..=NEAR, Some(rest)) => &rest.near[index - 1],
            (1.., Some(rest)) => &rest.far[index - 1 - NEAR],
            _ => &self.first,
        }
    }

    /// The answers from the one with this index on.
    pub(super) fn iter_from(&self, index: usize) -> impl Iterator<Item = (Woken, Option<&Value>)> {
        let values = self.rest.as_ref().map_or(&[][..], |rest| &rest.values);
        let mut values = values[values.len() - self.count_values(index)..].iter();
        (index..self.len).map(move |index| {
            let &Entry { time, began, count, depth, events, has_value } = self.entry(index);
            let woken = Woken { time, depth, events, wait: WaitKey { time: began, count } };
            (woken, if has_value { values.next() } else { None })
        })
    }

    fn count_values(&self, from: usize) -> usize {
        (from..self.len).filter(|&index| self.entry(index).has_value).count()
    }

    /// The time and depth of the latest answer.
    pub fn latest(&self) -> Option<(Time, u32)> {
        let entry = self.entry(self.len.checked_sub(1)?);
        Some((entry.time, entry.depth))
    }

    /// Forgets all but the first `kept` answers.
    #[inline]
    pub fn truncate(&mut self, kept: usize) {
        let has_values = self.rest.as_ref().is_some_and(|rest| !rest.values.is_empty());
        let values = if has_values { self.count_values(kept) } else { 0 };
        self.len = kept;
        if let Some(Rest { far, values: held, .. }) = self.rest.as_deref_mut() {
            far.truncate(kept.saturating_sub(1 + NEAR));
            held.truncate(held.len() - values);
        }
    }

    /// The same, and gives the others.
    #[inline]
    pub fn split_off(&mut self, kept: usize) -> Self {
        if kept == 0 {
            return std::mem::take(self);
        }
        let mut others = Self::default();
        others.extend(self, kept);
        self.truncate(kept);
        others
    }

    /// Adds the answers of `other` from the one with this index on.
    pub fn extend(&mut self, other: &Self, index: usize) {
        other.iter_from(index).for_each(|(woken, value)| self.push(woken, &mut value.cloned()));
    }

    /// Starts to fetch the place of the next entry, if that is near.
    #[inline(always)]
    pub fn prefetch(&self) {
        if let Some(rest) = &self.rest {
            prefetch(rest.near.as_ptr().wrapping_add(self.len).wrapping_sub(1));
        }
    }
}
