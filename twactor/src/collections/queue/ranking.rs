//! The members of a queue in order: a plain list while that is cheap, and otherwise two trees.
//!
//! The list becomes trees when a search or a change would reach far from its ends. The trees become
//! a list again when few members are left. Many members must join between two such conversions, so
//! their cost is amortised. Nothing outside can tell the two forms apart, so a rollback need not
//! undo a conversion.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::mem;

use super::Member;

/// How many members of a list can be searched or shifted in about the time of a change to a tree.
const NEAR: usize = 32;

const PRESENT: &str = "a member has this rank";

/// A member's place in the order: its priority, highest first, and then its number of arrival.
pub(in crate::collections) type Rank = (Reverse<i32>, u64);

#[derive(Clone)]
pub(in crate::collections) enum Ranking<T: Member> {
    List(VecDeque<(Rank, T)>),
    Trees(Box<Trees<T>>),
}

#[derive(Clone)]
pub(in crate::collections) struct Trees<T: Member> {
    by_rank: BTreeMap<Rank, T>,
    by_key: BTreeSet<(T::Key, Rank)>,
}

impl<T: Member> Default for Ranking<T> {
    fn default() -> Self {
        Self::List(VecDeque::new())
    }
}

/// Where a rank is in a list, or belongs.
#[inline]
fn place_of<T>(list: &VecDeque<(Rank, T)>, rank: Rank) -> usize {
    match (list.front(), list.back()) {
        (_, Some(last)) if last.0 < rank => list.len(),
        (Some(first), _) if first.0 < rank => list.partition_point(|other| other.0 < rank),
        _ => 0,
    }
}

/// As [`place_of`], if that place is within [`NEAR`] of an end.
#[inline]
fn near_place_of<T>(list: &VecDeque<(Rank, T)>, rank: Rank) -> Option<usize> {
    Some(place_of(list, rank)).filter(|&place| place.min(list.len() - place) <= NEAR)
}

impl<T: Member> Ranking<T> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        match self {
            Self::List(list) => list.len(),
            Self::Trees(trees) => trees.by_rank.len(),
        }
    }

    pub fn iter(&self) -> Box<dyn Iterator<Item = &T> + '_> {
        match self {
            Self::List(list) => Box::new(list.iter().map(|(_, member)| member)),
            Self::Trees(trees) => Box::new(trees.by_rank.values()),
        }
    }

    #[inline(always)]
    pub fn first(&self) -> Option<(Rank, &T)> {
        match self {
            Self::List(list) => list.front().map(|(rank, member)| (*rank, member)),
            Self::Trees(trees) => {
                trees.by_rank.first_key_value().map(|(rank, member)| (*rank, member))
            }
        }
    }

    pub fn last(&self) -> Option<(Rank, &T)> {
        match self {
            Self::List(list) => list.back().map(|(rank, member)| (*rank, member)),
            Self::Trees(trees) => {
                trees.by_rank.last_key_value().map(|(rank, member)| (*rank, member))
            }
        }
    }

    pub fn get(&self, rank: Rank) -> &T {
        match self {
            Self::List(list) => &list[place_of(list, rank)].1,
            Self::Trees(trees) => &trees.by_rank[&rank],
        }
    }

    pub fn get_mut(&mut self, rank: Rank) -> &mut T {
        match self {
            Self::List(list) => {
                let place = place_of(list, rank);
                &mut list[place].1
            }
            Self::Trees(trees) => trees.by_rank.get_mut(&rank).expect(PRESENT),
        }
    }

    /// The rank of the first member with this key.
    #[inline]
    pub fn find(&mut self, key: T::Key) -> Option<Rank> {
        if let Self::List(list) = self {
            let found = list.iter().take(NEAR).find(|(_, member)| member.key() == key);
            if found.is_some() || list.len() <= NEAR {
                return found.map(|(rank, _)| *rank);
            }
        }
        let &(next, rank) = self.trees().by_key.range((key, (Reverse(i32::MAX), 0))..).next()?;
        (next == key).then_some(rank)
    }

    #[inline(always)]
    pub fn insert(&mut self, rank: Rank, member: T) {
        match self {
            Self::List(list) if list.back().is_none_or(|last| last.0 < rank) => {
                list.push_back((rank, member));
            }
            _ => self.insert_within(rank, member),
        }
    }

    #[inline(never)]
    fn insert_within(&mut self, rank: Rank, member: T) {
        if let Self::List(list) = self
            && let Some(place) = near_place_of(list, rank)
        {
            return list.insert(place, (rank, member));
        }
        let trees = self.trees();
        trees.by_key.insert((member.key(), rank));
        trees.by_rank.insert(rank, member);
    }

    #[inline(always)]
    pub fn pop_first(&mut self) -> Option<(Rank, T)> {
        match self {
            Self::List(list) => list.pop_front(),
            Self::Trees(_) => {
                let rank = self.first()?.0;
                Some((rank, self.remove_from_trees(rank)))
            }
        }
    }

    #[inline]
    pub fn remove(&mut self, rank: Rank) -> T {
        if let Self::List(list) = self
            && let Some(place) = near_place_of(list, rank)
        {
            return if place == 0 { list.pop_front() } else { list.remove(place) }
                .expect(PRESENT)
                .1;
        }
        self.remove_from_trees(rank)
    }

    #[inline(never)]
    fn remove_from_trees(&mut self, rank: Rank) -> T {
        let trees = self.trees();
        let member = trees.by_rank.remove(&rank).expect(PRESENT);
        trees.by_key.remove(&(member.key(), rank));
        if trees.by_rank.len() <= NEAR / 2 {
            *self = Self::List(mem::take(&mut trees.by_rank).into_iter().collect());
        }
        member
    }

    /// The trees, into which a list is first converted.
    fn trees(&mut self) -> &mut Trees<T> {
        if let Self::List(list) = self {
            let by_key = list.iter().map(|(rank, member)| (member.key(), *rank)).collect();
            *self = Self::Trees(Box::new(Trees { by_key, by_rank: list.drain(..).collect() }));
        }
        match self {
            Self::Trees(trees) => trees,
            Self::List(_) => unreachable!("it has just been converted"),
        }
    }
}
