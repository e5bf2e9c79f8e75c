//! Tells a supertrait that has `#[sim_object]` from an ordinary one, such as `Debug`.
//!
//! The macro writes `Supertrait<dyn Base, { Probe::<dyn Base>::HAS_HANDLERS }>`, and uses that
//! through the traits below, whichever kind it is.

use std::marker::PhantomData;

use crate::api::{Route, SimTrait, TraitOutline, TraitTable, Upcast, View};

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
