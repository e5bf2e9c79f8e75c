//! Handlers in traits: what `#[sim_object]` derives from a trait, and calls through `Addr<dyn Trait>`.
//!
//! For each type that has the trait there is a [`TraitTable`], which lists the [`HandlerInfo`] of
//! each handler. An `Addr<dyn Trait>` points to that table. So a call through it is the very message
//! that a direct call would be, and no engine knows of traits.
//!
//! The trait gets a hidden method that gives the table, and the macro on each `impl` writes it.

use std::any::{Any, TypeId};
use std::marker::PhantomData;

use super::address::{Addr, AddrTable, Addressable};
use super::call::Call;
use super::handler::{Declaration, Handler, call_of};
use super::object::{Handlers, SimObject};
use super::port::Port;
use super::table::{TableEntry, TraitTable};
use super::view::{Callee, End, View};
use crate::order::Target;
use crate::store::{Abilities, HandlerInfo};

impl TableEntry {
    pub const fn of<H: Handler>() -> Self {
        Self(const { &HandlerInfo::of::<H>() })
    }

    /// The entry for a stand-in, which runs no handler.
    pub const fn of_stand_in<D: Declaration>() -> Self {
        Self(const { &HandlerInfo::of_declaration::<D>() })
    }
}

/// What the constant checks of an `impl` block need to know of a trait.
#[doc(hidden)]
pub struct TraitOutline {
    /// Its path, which tells a trait that is reached in two ways from two traits.
    pub id: &'static str,
    pub handlers: &'static [HandlerOutline],
    pub supertraits: &'static [Option<&'static TraitOutline>],
}

#[doc(hidden)]
pub struct HandlerOutline {
    pub name: &'static str,
    pub abilities: Abilities,
    /// A bit for each option.
    pub options: u8,
    /// The error for a type that has a handler of this name of its own.
    pub namesake_error: &'static str,
    /// The error for a trait that also inherits another handler of this name.
    pub ambiguity_error: &'static str,
}

/// `dyn Trait`, for a trait with `#[sim_object]`.
///
/// # Safety
///
/// `View` is a `#[repr(transparent)]` wrapper of `Addr<dyn Any>`. Its methods use the table that `R`
/// leads to as one of this trait. [`Addressable::stand_in`] gives a table of this trait.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a trait with handlers",
    note = "put `#[sim_object]` on the trait",
    note = "if an ordinary supertrait uses a type parameter, move it to a `where Self: …` clause"
)]
#[doc(hidden)]
pub unsafe trait SimTrait: Addressable<Table = &'static TraitTable> + 'static {
    /// Its views, with those of its supertraits behind, and then `Next`.
    type View<Kind, R: Route, Next: View>: View;

    const OUTLINE: &'static TraitOutline;
}

/// Says that an address of a `T` can become one of `Self`, which is `dyn Trait`.
///
/// # Safety
///
/// `table` gives a table of `Self`'s trait, for the type of object that `from` is for.
#[diagnostic::on_unimplemented(
    message = "an address of `{T}` cannot become one of `{Self}`",
    note = "give the type this trait, with `#[sim_object] impl Trait for Type {{}}`",
    note = "to get from a trait's address to a type's, use `Addr::downcast`"
)]
#[doc(hidden)]
pub unsafe trait Upcast<T: ?Sized, Table>: Addressable<Table = &'static TraitTable> {
    fn table(from: Table) -> &'static TraitTable;
}

impl<T: ?Sized + Addressable> Addr<T> {
    /// The same address as one of `dyn Trait`, for a trait of the object. `addr` may be that of its
    /// type, or of a subtrait.
    ///
    /// ```
    /// use twactor::prelude::*;
    ///
    /// #[sim_object]
    /// trait Target {
    ///     #[handler]
    ///     fn hit(&mut self, cx: &Context<Self>) {
    ///         cx.retire();
    ///     }
    /// }
    ///
    /// #[sim_object]
    /// struct Tank;
    /// #[sim_object]
    /// impl Tank {}
    /// #[sim_object]
    /// impl Target for Tank {}
    ///
    /// let mut sim = Simulation::new(Config::new());
    /// let tank = sim.add("tank", Tank);
    /// let target: Addr<dyn Target> = Addr::upcast(tank);
    /// assert_eq!(target, Addr::upcast::<dyn Target>(tank));
    /// assert_eq!(Addr::downcast::<Tank>(target), Some(tank));
    /// sim.send_at(1.0, target.hit());
    /// sim.run().wait()?;
    /// assert!(sim.living::<Tank>().is_empty());
    /// # twactor::Result::Ok(())
    /// ```
    #[inline]
    pub fn upcast<Dyn: ?Sized + Upcast<T, T::Table>>(addr: Self) -> Addr<Dyn> {
        Addr::with_table(addr.target, Dyn::table(addr.table))
    }

    /// The same address as one of the type `U`, if the object has that type. The address itself
    /// knows, so this works whether or not the object is alive.
    #[inline]
    pub fn downcast<U: SimObject>(addr: Self) -> Option<Addr<U>>
    where
        T: 'static,
    {
        let object = addr.table.get().map_or(TypeId::of::<T>(), |table| table.object.id);
        (object == TypeId::of::<U>()).then(|| Addr::new(addr.target))
    }
}

/// An address of any object, for the methods that need none of its handlers.
impl Addressable for dyn Any + '_ {
    type Table = &'static TraitTable;

    fn trait_id() -> Option<TypeId> {
        Some(TypeId::of::<dyn Any>())
    }

    fn stand_in<S: 'static>() -> &'static TraitTable {
        TraitTable::of_any::<S>()
    }
}

// SAFETY: `End` has no bytes.
unsafe impl Callee for dyn Any {
    type Calls = End;
    type Ports = ();

    fn ports(_: Addr<Self>) {}
}

// SAFETY: it has no handlers, so any table will do.
unsafe impl<T: Handlers> Upcast<T, ()> for dyn Any {
    fn table((): ()) -> &'static TraitTable {
        TraitTable::of_any::<T>()
    }
}

// SAFETY: the same.
unsafe impl<T: ?Sized> Upcast<T, &'static TraitTable> for dyn Any {
    fn table(from: &'static TraitTable) -> &'static TraitTable {
        from
    }
}

/// The way from the table in an address to that of one of its trait's supertraits.
#[doc(hidden)]
pub trait Route {
    fn follow(table: &'static TraitTable) -> &'static TraitTable;
}

/// The route to the address's own trait.
#[doc(hidden)]
pub struct Here;

impl Route for Here {
    #[inline(always)]
    fn follow(table: &'static TraitTable) -> &'static TraitTable {
        table
    }
}

/// The route to the supertrait with this index, of the trait that `Below` leads to.
#[doc(hidden)]
pub struct Up<Below, const INDEX: usize>(PhantomData<Below>);

impl<Below: Route, const INDEX: usize> Route for Up<Below, INDEX> {
    #[inline(always)]
    fn follow(table: &'static TraitTable) -> &'static TraitTable {
        Below::follow(table).supertraits[INDEX].expect("only such a supertrait has a view")()
    }
}

/// An object and its table for one trait, from which that trait's calls and ports are made.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Dispatch(Target, &'static TraitTable);

impl Dispatch {
    #[inline(always)]
    pub fn by_route<R: Route>(addr: Addr<dyn Any>) -> Self {
        Self(addr.target, R::follow(addr.table))
    }

    #[inline(always)]
    pub fn direct<Dyn: ?Sized + Upcast<T, ()>, T>(addr: Addr<T>) -> Self {
        Self(addr.target, Dyn::table(()))
    }

    /// # Safety
    ///
    /// The table's trait has the handler `D` at `index`.
    #[inline(always)]
    pub unsafe fn call<D: Declaration>(self, index: usize, input: D::Input) -> Call<D::Answer> {
        // SAFETY: the caller's promise.
        unsafe { call_of::<D>(self.0, self.1.handler(index), input) }
    }

    /// # Safety
    ///
    /// As for [`Self::call`].
    pub unsafe fn port<D: Declaration>(self, index: usize) -> Port<D::Input, D::Answer> {
        // SAFETY: the caller's promise.
        unsafe { Port::of::<D>(self.0, self.1.handler(index)) }
    }
}
