//! A priority queue whose members can also be found by key. The ready-made resources keep their
//! waiters and holders in it.
//!
//! A [`TrackedQueue`] gives each [`Member`] a [`Rank`], made of its priority and its number of
//! arrival. A [`Ranking`] keeps the members in that order. The ranking is [`Tracked`]: each change
//! to it is noted as a [`Change`], so that a snapshot costs only what has changed since the last.

mod ranking;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::marker::PhantomData;
use std::mem::offset_of;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use self::ranking::{Rank, Ranking};
use super::tracked::{Tracked, Undoable};
use crate::runtime::savers::standard::Bits;
use crate::runtime::{Snapshot, Visitor};

/// What a [`TrackedQueue`] holds. Its key and its priority must not change while it is in there.
pub(crate) trait Member: Clone {
    type Key: Copy + Ord;

    fn key(&self) -> Self::Key;

    fn priority(&self) -> i32;
}

/// Members from the highest priority down, and then in order of arrival. Of several with one key,
/// the first is found. Every operation takes logarithmic time at most, amortised.
pub(crate) struct TrackedQueue<T: Member> {
    members: Tracked<Ranking<T>>,
    /// How many members have ever been pushed, which orders those of equal priority.
    arrivals: u64,
}

/// A change at a rank, with the member that was there.
#[derive(Clone)]
pub(super) enum Change<T> {
    Inserted(Rank),
    Removed(Rank, T),
    Set(Rank, T),
}

impl<T: Member> Undoable for Ranking<T> {
    type Change = Change<T>;

    fn undo(&mut self, change: Change<T>) {
        match change {
            Change::Inserted(rank) => drop(self.remove(rank)),
            Change::Removed(rank, member) => self.insert(rank, member),
            Change::Set(rank, member) => *self.get_mut(rank) = member,
        }
    }
}

impl<T: Member> TrackedQueue<T> {
    pub fn new() -> Self {
        Self { members: Tracked::new(Ranking::default()), arrivals: 0 }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.members.get().len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.members.get().iter()
    }

    #[inline(always)]
    pub fn first(&self) -> Option<&T> {
        Some(self.members.get().first()?.1)
    }

    pub fn last(&self) -> Option<&T> {
        Some(self.members.get().last()?.1)
    }

    #[inline(always)]
    pub fn push(&mut self, member: T) {
        self.arrivals += 1;
        self.insert(self.arrivals - 1, member);
    }

    /// As [`Self::push`], for a queue whose owner numbers all the arrivals itself.
    #[inline(always)]
    pub fn insert(&mut self, number: u64, member: T) {
        let rank = (Reverse(member.priority()), number);
        let storage = self.members.change();
        storage.data.insert(rank, member);
        storage.note(|_| Change::Inserted(rank));
    }

    #[inline(always)]
    pub fn pop_first(&mut self) -> Option<T> {
        let storage = self.members.change();
        let (rank, member) = storage.data.pop_first()?;
        storage.note(|_| Change::Removed(rank, member.clone()));
        Some(member)
    }

    pub fn pop_last(&mut self) -> Option<T> {
        self.take(|members| Some(members.last()?.0))
    }

    pub fn remove(&mut self, key: T::Key) -> Option<T> {
        self.take(|members| members.find(key))
    }

    /// As [`Self::remove`], but only tells whether the member was there.
    #[inline(always)]
    pub fn discard(&mut self, key: T::Key) -> bool {
        if self.first().is_none_or(|first| first.key() != key) {
            return self.take(|members| members.find(key)).is_some();
        }
        let storage = self.members.change();
        storage.note(|members| {
            let (rank, member) = members.first().expect("it has just been seen");
            Change::Removed(rank, member.clone())
        });
        storage.data.pop_first().is_some()
    }

    pub fn get_mut(&mut self, key: T::Key) -> Option<&mut T> {
        let storage = self.members.change();
        let rank = storage.data.find(key)?;
        storage.note(|members| Change::Set(rank, members.get(rank).clone()));
        Some(storage.data.get_mut(rank))
    }

    /// Removes the member at the rank that `find` gives.
    #[inline(never)]
    fn take(&mut self, find: impl FnOnce(&mut Ranking<T>) -> Option<Rank>) -> Option<T> {
        let storage = self.members.change();
        let rank = find(&mut storage.data)?;
        storage.note(|members| Change::Removed(rank, members.get(rank).clone()));
        Some(storage.data.remove(rank))
    }
}

impl<T: Member> Clone for TrackedQueue<T> {
    fn clone(&self) -> Self {
        Self { members: Tracked::new(self.members.get().clone()), ..*self }
    }
}

// SAFETY: both fields are shown.
unsafe impl<T: Member + Send + Sync + 'static> Snapshot for TrackedQueue<T>
where
    T::Key: Send + Sync,
{
    fn copy(&self) -> Self {
        self.clone()
    }

    #[inline(always)]
    fn visit_fields(offset: usize, visitor: &mut impl Visitor) {
        Tracked::<Ranking<T>>::visit(offset + offset_of!(Self, members), visitor);
        visitor.field(Bits::<u64>(PhantomData), offset + offset_of!(Self, arrivals));
    }

    #[inline(always)]
    fn heap_bytes(&self) -> usize {
        0
    }
}

impl<T: Member> FromIterator<T> for TrackedQueue<T> {
    fn from_iter<I: IntoIterator<Item = T>>(members: I) -> Self {
        let mut queue = Self::new();
        members.into_iter().for_each(|member| queue.push(member));
        queue
    }
}

/// It is stored as a list, in order.
impl<T: Member + Serialize> Serialize for TrackedQueue<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

impl<'de, T: Member + Deserialize<'de>> Deserialize<'de> for TrackedQueue<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::from_iter)
    }
}
