//! Typed addresses of objects and of groups.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use crate::order::{ObjectId, Target};

/// The address of an object of type `T`. It is `Copy`, and fits in fields and messages.
///
/// An address has one method for each handler of `T`, which makes a [`Call`](crate::Call) to be
/// sent. It has no methods of its own, which would hide those: write `Addr::id(addr)`.
///
/// To let one object call another, give it the other's address:
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Bell {
///     rings: u32,
/// }
///
/// #[sim_object]
/// impl Bell {
///     #[handler]
///     fn ring(&mut self, times: u32) {
///         self.rings += times;
///     }
/// }
///
/// #[sim_object]
/// struct Button {
///     bell: Addr<Bell>,
/// }
///
/// #[sim_object]
/// impl Button {
///     #[handler]
///     fn press(&self, cx: &Context<Self>) {
///         cx.send(self.bell.ring(2));
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let bell = sim.add("bell", Bell { rings: 0 });
/// let button = sim.add("button", Button { bell });
/// sim.send_at(1.0, button.press());
/// sim.run().wait()?;
/// assert_eq!(sim.get(bell).rings, 2);
/// # twactor::Result::Ok(())
/// ```
///
/// Objects that refer to each other get their addresses from
/// [`Simulation::reserve`](crate::Simulation::reserve).
#[repr(transparent)]
pub struct Addr<T> {
    pub(crate) target: Target,
    object: PhantomData<fn() -> T>,
}

impl<T> Addr<T> {
    #[inline]
    pub(crate) fn new(target: Target) -> Self {
        Self { target, object: PhantomData }
    }

    /// The identity of the object at `addr`.
    pub fn id(addr: Self) -> ObjectId {
        addr.target.id
    }
}

impl<T> Clone for Addr<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Addr<T> {}

impl<T> PartialEq for Addr<T> {
    fn eq(&self, other: &Self) -> bool {
        self.target == other.target
    }
}

impl<T> Eq for Addr<T> {}

impl<T> PartialOrd for Addr<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> Ord for Addr<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.target.id.cmp(&other.target.id)
    }
}

impl<T> Hash for Addr<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.target.hash(state);
    }
}

impl<T> fmt::Debug for Addr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Addr({:?})", self.target.id)
    }
}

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
        write!(f, "Group(#{}..#{})", self.first, self.first + self.len)
    }
}
