//! The addresses of a group of objects.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;

use super::address::Addr;
use crate::order::{ObjectId, Target, is_mentioning};

/// The addresses of objects that were added together. It is `Copy`, whatever its size.
///
/// To make many objects of one type that know each other, use
/// [`Simulation::add_group`](crate::Simulation::add_group). Here four nodes pass a token round a
/// ring, one step in each unit of time:
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Node {
///     next: Addr<Node>,
///     visits: u32,
/// }
///
/// #[sim_object]
/// impl Node {
///     #[handler]
///     fn pass(&mut self, cx: &Context<Self>) {
///         self.visits += 1;
///         cx.send_in(1.0, self.next.pass());
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let ring = sim.add_group("node", 4, |index, ring| {
///     Node { next: ring.at((index + 1) % ring.len()), visits: 0 }
/// });
/// sim.send_at(0.0, ring.at(0).pass());
/// sim.run().until(6.0).wait()?;
///
/// let visits: Vec<_> = ring.iter().map(|node| sim.get(node).visits).collect();
/// assert_eq!(visits, [2, 2, 1, 1]);
/// # twactor::Result::Ok(())
/// ```
pub struct Group<T> {
    /// The index of the first member among all added objects. The others follow it.
    pub(crate) first: u32,
    pub(crate) len: u32,
    /// The tag of the simulation that the members belong to.
    simulation: u32,
    object: PhantomData<fn() -> T>,
}

impl<T> Group<T> {
    pub(crate) fn new(first: u32, len: u32, simulation: u32) -> Self {
        Self { first, len, simulation, object: PhantomData }
    }

    /// The number of members.
    #[inline]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// Whether the group has no members.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The address of a member.
    ///
    /// # Panics
    ///
    /// If `index` is not below [`len`](Self::len).
    #[inline]
    #[track_caller]
    pub fn at(&self, index: usize) -> Addr<T> {
        assert!(index < self.len(), "index {index} is outside a group of {} members", self.len);
        Addr::new(Target::added(self.first + index as u32, self.simulation))
    }

    /// The members' addresses, in order.
    pub fn iter(
        &self,
    ) -> impl DoubleEndedIterator<Item = Addr<T>> + ExactSizeIterator + Clone + use<T> {
        let group = *self;
        (0..self.len()).map(move |index| group.at(index))
    }
}

impl<T> Clone for Group<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Group<T> {}

impl<T> PartialEq for Group<T> {
    fn eq(&self, other: &Self) -> bool {
        (self.first, self.len) == (other.first, other.len)
    }
}

impl<T> Eq for Group<T> {}

impl<T> fmt::Debug for Group<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if is_mentioning() && self.len > 0 {
            let [first, last] = [0, self.len - 1].map(|index| ObjectId::added(self.first + index));
            return write!(f, "{first:?}..={last:?}");
        }
        write!(f, "Group(#{}..#{})", self.first, self.first + self.len)
    }
}

impl<T> IntoIterator for Group<T> {
    type Item = Addr<T>;
    type IntoIter = Members<T>;

    fn into_iter(self) -> Members<T> {
        Members { indices: 0..self.len(), group: self }
    }
}

impl<T> IntoIterator for &Group<T> {
    type Item = Addr<T>;
    type IntoIter = Members<T>;

    fn into_iter(self) -> Members<T> {
        (*self).into_iter()
    }
}

/// The iterator over a group.
#[doc(hidden)]
pub struct Members<T> {
    group: Group<T>,
    indices: Range<usize>,
}

impl<T> Iterator for Members<T> {
    type Item = Addr<T>;

    #[inline]
    fn next(&mut self) -> Option<Addr<T>> {
        self.indices.next().map(|index| self.group.at(index))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indices.size_hint()
    }
}
