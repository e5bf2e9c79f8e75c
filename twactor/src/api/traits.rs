//! Handlers in traits: what `#[sim_object]` derives from a trait, and calls through `Addr<dyn Trait>`.
//!
//! For each type that has the trait there is a [`TraitTable`], which lists the [`HandlerInfo`] of
//! each handler. An `Addr<dyn Trait>` points to that table. So a call through it is the very message
//! that a direct call would be, and no engine knows of traits.
//!
//! The trait gets a hidden method that gives the table, and the macro on each `impl` writes it.

use std::any::{Any, TypeId};
use std::marker::PhantomData;

use super::address::{Addr, Addressable};
use super::call::Call;
use super::handler::{Declaration, Handler, call_of};
use super::object::Handlers;
use super::port::Port;
use super::view::{Callee, End, View};
use crate::order::Target;
use crate::store::{Abilities, HandlerInfo, TypeName};

/// One type's handlers for one trait.
#[doc(hidden)]
pub struct TraitTable {
    /// `dyn Trait`.
    pub(crate) of_trait: TypeId,
    pub(crate) object: TypeName,
    /// In the order declared.
    pub(crate) handlers: &'static [TableEntry],
    /// In the order written. A supertrait without `#[sim_object]` has no table.
    supertraits: &'static [Option<fn() -> &'static TraitTable>],
}

/// A handler in a [`TraitTable`].
#[doc(hidden)]
pub struct TableEntry(pub(crate) &'static HandlerInfo);

impl TableEntry {
    pub const fn of<H: Handler>() -> Self {
        Self(const { &HandlerInfo::of::<H>() })
    }

    /// The entry for a stand-in, which runs no handler.
    pub const fn of_stand_in<D: Declaration>() -> Self {
        Self(const { &HandlerInfo::of_declaration::<D>() })
    }
}

impl TraitTable {
    pub const fn new<Dyn: ?Sized + 'static, T: ?Sized + 'static>(
        handlers: &'static [TableEntry],
        supertraits: &'static [Option<fn() -> &'static TraitTable>],
    ) -> Self {
        Self { of_trait: TypeId::of::<Dyn>(), object: TypeName::of::<T>(), handlers, supertraits }
    }

    /// The table of `dyn Any`, which has no handlers.
    pub(crate) const fn of_any<T: ?Sized + 'static>() -> &'static Self {
        const { &Self::new::<dyn Any, T>(&[], &[]) }
    }

    #[inline(always)]
    fn handler(&self, index: usize) -> &'static HandlerInfo {
        self.handlers[index].0
    }

    /// Makes sure that a table from an `impl` is the right one, since that may be written by hand.
    #[inline(always)]
    pub fn checked<Dyn: ?Sized + 'static, T: 'static>(&'static self) -> &'static Self {
        assert!(self.of_trait == TypeId::of::<Dyn>() && self.object.id == TypeId::of::<T>());
        self
    }

    /// The same type's table for a trait, if that is this one or lies above it.
    fn find(&'static self, of_trait: TypeId) -> Option<&'static Self> {
        if self.of_trait == of_trait {
            return Some(self);
        }
        self.supertraits.iter().flatten().find_map(|table| table().find(of_trait))
    }

    /// The same, for a trait that is known to be there.
    pub fn above<Dyn: ?Sized + 'static>(&'static self) -> &'static Self {
        self.find(TypeId::of::<Dyn>()).expect(
            "a supertrait is hidden behind a `where` clause or a trait without `#[sim_object]`; \
             name it among the supertraits too",
        )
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
