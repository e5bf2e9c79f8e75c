//! Typed addresses of objects.

use std::any::TypeId;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::table::TraitTable;
use crate::order::{ObjectId, Target, is_mentioning};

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
///
/// An `Addr<dyn Trait>` leads to an object of any type that has a
/// [trait with handlers](macro@crate::sim_object#traits), and [`Addr::upcast`] makes one. An
/// `Addr<dyn Any>` leads to any object at all. It has no handlers, but suits
/// [`link`](crate::Simulation::link), [`place`](crate::Simulation::place) and
/// [`name`](crate::Simulation::name).
#[repr(C)]
pub struct Addr<T: ?Sized + Addressable> {
    pub(crate) target: Target,
    pub(crate) table: T::Table,
    object: PhantomData<fn() -> T>,
}

/// What an [`Addr`] can be for: any sized type, `dyn Trait` for a trait with `#[sim_object]`, or
/// `dyn Any`.
///
/// To write code for every kind of address, use the bound `T: ?Sized + Addressable`.
///
/// Only `#[sim_object]` may implement it. Its items are hidden, and may change in any release.
#[diagnostic::on_unimplemented(
    message = "there are no addresses of `{Self}`",
    note = "put `#[sim_object]` on the trait, and name it alone, as in `Addr<dyn Target>`",
    note = "the arguments of a generic trait must meet its bounds, which include `Clone + Send + 'static`",
    note = "for a type parameter that may be `dyn Trait`, add the bound `twactor::Addressable`"
)]
pub trait Addressable {
    /// What an address has besides its target.
    #[doc(hidden)]
    type Table: AddrTable;

    /// The id of `dyn Trait`, if it is that.
    #[doc(hidden)]
    fn trait_id() -> Option<TypeId> {
        None
    }

    /// The table for a stand-in, whose place an `S` takes.
    #[doc(hidden)]
    fn stand_in<S: 'static>() -> Self::Table;
}

#[diagnostic::do_not_recommend]
impl<T> Addressable for T {
    type Table = ();

    fn stand_in<S: 'static>() {}
}

/// Nothing for the address of a type, and a [`TraitTable`] for that of a trait.
#[doc(hidden)]
pub trait AddrTable: Copy + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static {
    fn get(self) -> Option<&'static TraitTable>;

    /// `find` is called only if a table is needed.
    fn new<E>(find: impl FnOnce() -> Result<&'static TraitTable, E>) -> Result<Self, E>;
}

impl AddrTable for () {
    fn get(self) -> Option<&'static TraitTable> {
        None
    }

    fn new<E>(_: impl FnOnce() -> Result<&'static TraitTable, E>) -> Result<(), E> {
        Ok(())
    }
}

impl AddrTable for &'static TraitTable {
    fn get(self) -> Option<Self> {
        Some(self)
    }

    fn new<E>(find: impl FnOnce() -> Result<Self, E>) -> Result<Self, E> {
        find()
    }
}

impl<T> Addr<T> {
    #[inline]
    pub(crate) fn new(target: Target) -> Self {
        Self::with_table(target, ())
    }
}

impl<T: ?Sized + Addressable> Addr<T> {
    #[inline(always)]
    pub(crate) fn with_table(target: Target, table: T::Table) -> Self {
        Self { target, table, object: PhantomData }
    }

    /// The identity of the object at `addr`.
    pub fn id(addr: Self) -> ObjectId {
        addr.target.id
    }
}

impl<T: ?Sized + Addressable> Clone for Addr<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized + Addressable> Copy for Addr<T> {}

impl<T: ?Sized + Addressable> PartialEq for Addr<T> {
    fn eq(&self, other: &Self) -> bool {
        // After a rollback an id may be used again for another type. Lazy cancellation must not let
        // a message with the old address stand for one with the new.
        let object = |addr: &Self| addr.table.get().map(|table| table.object.id);
        self.target == other.target && object(self) == object(other)
    }
}

impl<T: ?Sized + Addressable> Eq for Addr<T> {}

impl<T: ?Sized + Addressable> PartialOrd for Addr<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: ?Sized + Addressable> Ord for Addr<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.target.id.cmp(&other.target.id)
    }
}

impl<T: ?Sized + Addressable> Hash for Addr<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.target.hash(state);
    }
}

impl<T: ?Sized + Addressable> fmt::Debug for Addr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if is_mentioning() {
            return self.target.id.fmt(f);
        }
        write!(f, "Addr({:?})", self.target.id)
    }
}
