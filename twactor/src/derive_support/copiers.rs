//! Chooses the wording of the error for a field that cannot be cloned.
//!
//! A *copier* clones a field. All copiers accept the same types, those that are [`Storable`], and
//! differ only in what the compiler says of any other. "Derive `Clone`" is no help for a resource,
//! a permit or a boxed closure, so each of those has a copier that names its own remedy.
//!
//! For a field of the type `Option<Item>` the macro writes:
//!
//! ```text
//! (&&&Probe::<Option<Item>>::NEW).copier()
//!     .or((&&&Probe::<Item>::NEW).copier())
//!     .copy::<Option<Item>>(&self.field)
//! ```

use std::marker::PhantomData;

use crate::api::ObjectRng;
use crate::runtime::Storable;

pub struct Probe<T: ?Sized>(PhantomData<T>);

impl<T: ?Sized> Probe<T> {
    pub const NEW: Self = Self(PhantomData);
}

/// The copier with the general wording.
#[derive(Default)]
pub struct General;

impl General {
    /// Gives way to the copier of a type that the field contains.
    #[inline(always)]
    pub fn or<Next>(self, next: Next) -> Next {
        next
    }

    #[inline(always)]
    pub fn copy<T: Storable>(self, field: &T) -> T {
        field.duplicate()
    }
}

#[diagnostic::on_unimplemented(
    message = "a resource, store, container or signal is an object of its own, and cannot be a field",
    label = "hold its address instead, as in `Addr<Resource>`",
    note = "add it to the simulation, which gives the address: `let beds = sim.add(\"beds\", Resource::new(2))`"
)]
pub trait HoldsNoResource: Storable {}

impl ForReadyMade {
    #[inline(always)]
    pub fn copy<T: HoldsNoResource>(self, field: &T) -> T {
        field.duplicate()
    }
}

#[diagnostic::on_unimplemented(
    message = "a permit cannot be kept in a field",
    label = "a permit cannot outlive the handler that acquired it",
    note = "keep a `DetachedPermit` instead, which `permit.detach()` gives"
)]
pub trait HoldsNoPermit: Storable {}

impl ForPermit {
    #[inline(always)]
    pub fn copy<T: HoldsNoPermit>(self, field: &T) -> T {
        field.duplicate()
    }
}

#[diagnostic::on_unimplemented(
    message = "a boxed closure or trait object cannot be cloned, so it cannot be kept for rollback",
    label = "share it instead, as `Arc<dyn … + Send + Sync>`",
    note = "a closure that captures nothing also fits a function pointer, such as `fn(&mut ObjectRng) -> f64`",
    note = "if it has state that changes, use an enum or a struct that derives `Clone`"
)]
pub trait HoldsNoBoxedTraitObject: Storable {}

impl ForTraitObject {
    #[inline(always)]
    pub fn copy<T: HoldsNoBoxedTraitObject>(self, field: &T) -> T {
        field.duplicate()
    }
}

#[diagnostic::on_unimplemented(
    message = "an object's random numbers cannot be kept in a field",
    label = "remove this field",
    note = "call `cx.rng()` in each handler that draws; it goes on where the last draw ended"
)]
pub trait HoldsNoRng: Storable {}

impl ForRng {
    #[inline(always)]
    pub fn copy<T: HoldsNoRng>(self, field: &T) -> T {
        field.duplicate()
    }
}

// Each `copy` stays outside this macro, or its error would quote the macro too.
macro_rules! copiers {
    ($($copier:ident: $bound:ident,)*) => {
        $(#[derive(Default)]
        pub struct $copier;

        impl $copier {
            #[inline(always)]
            pub fn or<Next>(self, _: Next) -> Self {
                self
            }
        }

        #[diagnostic::do_not_recommend]
        impl<T: Storable> $bound for T {})*
    };
}

copiers! {
    ForReadyMade: HoldsNoResource,
    ForPermit: HoldsNoPermit,
    ForTraitObject: HoldsNoBoxedTraitObject,
    ForRng: HoldsNoRng,
}

/// A type that names its copier.
pub trait HasCopier {
    type Copier: Default;
}

impl HasCopier for ObjectRng<'_> {
    type Copier = ForRng;
}

// These two leave only the boxes of trait objects to `OfTraitObject`, and `Box<str>` and the like,
// which can be cloned.
impl<T> HasCopier for Box<T> {
    type Copier = General;
}

impl<T> HasCopier for Box<[T]> {
    type Copier = General;
}

/// The traits that the macro imports.
pub mod choices {
    pub use super::{OfAny as _, OfKnown as _, OfTraitObject as _};
}

pub trait OfKnown<T: HasCopier> {
    #[inline(always)]
    fn copier(&self) -> T::Copier {
        T::Copier::default()
    }
}

impl<T: HasCopier> OfKnown<T> for &&Probe<T> {}

pub trait OfTraitObject {
    #[inline(always)]
    fn copier(&self) -> ForTraitObject {
        ForTraitObject
    }
}

impl<T: ?Sized> OfTraitObject for &Probe<Box<T>> {}

pub trait OfAny {
    #[inline(always)]
    fn copier(&self) -> General {
        General
    }
}

impl<T: ?Sized> OfAny for Probe<T> {}
