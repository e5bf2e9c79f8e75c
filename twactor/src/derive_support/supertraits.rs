//! Tells a supertrait that has `#[sim_object]` from an ordinary one, such as `Debug`.
//!
//! The macro writes `Supertrait<dyn Base, { Probe::<dyn Base>::HAS_HANDLERS }>`, and uses that
//! through the traits below, whichever kind it is. An `impl` block reaches its trait in the same way.
//! If that lacks `#[sim_object]`, the compiler then reports only the hidden method.

use std::marker::PhantomData;

use crate::api::{
    Overrides, Route, SimObject, SimTrait, Tabulate, TraitOutline, TraitTable, Upcast, View,
};
use crate::persist::TraitImpl;

pub struct Probe<Dyn: ?Sized>(PhantomData<Dyn>);

impl<Dyn: ?Sized + SimTrait> Probe<Dyn> {
    pub const HAS_HANDLERS: bool = true;
}

/// Supplies the constant where the inherent one does not apply.
pub trait Ordinary {
    const HAS_HANDLERS: bool = false;
}

impl<Dyn: ?Sized> Ordinary for Probe<Dyn> {}

pub struct Supertrait<Dyn: ?Sized, const HAS_HANDLERS: bool>(PhantomData<Dyn>);

/// What [`SimTrait`] has, or nothing.
pub trait Inherit {
    type View<Kind, R: Route, Next: View>: View;

    const OUTLINE: Option<&'static TraitOutline>;
}

/// The table that a `T` has for the supertrait, if there is one.
pub trait TableOf<T> {
    const TABLE: Option<fn() -> &'static TraitTable>;
}

/// The same for a stand-in.
pub trait TableOfStandIn<T> {
    const TABLE: Option<fn() -> &'static TraitTable>;
}

impl<Dyn: ?Sized + SimTrait> Inherit for Supertrait<Dyn, true> {
    type View<Kind, R: Route, Next: View> = Dyn::View<Kind, R, Next>;

    const OUTLINE: Option<&'static TraitOutline> = Some(Dyn::OUTLINE);
}

impl<Dyn: ?Sized + Upcast<T, ()>, T> TableOf<T> for Supertrait<Dyn, true> {
    const TABLE: Option<fn() -> &'static TraitTable> = Some(|| Dyn::table(()));
}

impl<Dyn: ?Sized + SimTrait, T: 'static> TableOfStandIn<T> for Supertrait<Dyn, true> {
    const TABLE: Option<fn() -> &'static TraitTable> = Some(Dyn::stand_in::<T>);
}

impl<Dyn: ?Sized> Inherit for Supertrait<Dyn, false> {
    type View<Kind, R: Route, Next: View> = Next;

    const OUTLINE: Option<&'static TraitOutline> = None;
}

impl<Dyn: ?Sized, T> TableOf<T> for Supertrait<Dyn, false> {
    const TABLE: Option<fn() -> &'static TraitTable> = None;
}

impl<Dyn: ?Sized, T> TableOfStandIn<T> for Supertrait<Dyn, false> {
    const TABLE: Option<fn() -> &'static TraitTable> = None;
}

/// What an `impl Trait for T` block needs to know of both.
#[diagnostic::on_unimplemented(
    message = "`{T}` is not a simulation object",
    label = "this needs an `impl` block of its own",
    note = "put `#[sim_object]` on the struct and on an `impl` block, which may be empty"
)]
pub trait Implement<T> {
    const IS_PERSISTENT: bool = false;
    /// Why the type cannot have the trait, if one of its own handlers has the name of one of the trait's.
    const NAMESAKE_ERROR: Option<&'static str> = None;
    /// Whether the type is run in a way that suits the trait, even if it does not learn of it.
    const SUITS: bool = true;
    /// The entry for the linker, but for its name and its portability.
    const ENTRY: Option<TraitImpl> = None;

    fn table<O: Overrides>() -> &'static TraitTable {
        unreachable!("the block does not compile")
    }
}

#[diagnostic::do_not_recommend]
impl<Dyn, T> Implement<T> for Supertrait<Dyn, true>
where
    Dyn: ?Sized + SimTrait + Tabulate<T> + Upcast<T, ()>,
    T: SimObject,
{
    const IS_PERSISTENT: bool = T::IS_PERSISTENT;
    const NAMESAKE_ERROR: Option<&'static str> = Dyn::OUTLINE.namesake_error(T::NAMES);
    const SUITS: bool = Dyn::OUTLINE.suits(T::ABILITIES, T::IS_MORTAL);
    const ENTRY: Option<TraitImpl> = Some(TraitImpl::of::<Dyn, T>());

    #[inline(always)]
    fn table<O: Overrides>() -> &'static TraitTable {
        <Dyn as Tabulate<T>>::table::<O>()
    }
}

#[diagnostic::do_not_recommend]
impl<Dyn: ?Sized, T> Implement<T> for Supertrait<Dyn, false> {}
