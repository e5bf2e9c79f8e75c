//! Compile errors for a model that holds a ready-made object itself, and not its address.
//!
//! A field of such a type is refused by its [copier](crate::derive_support::copiers). So that the
//! uses of that field add no errors, the objects have hidden namesakes of their addresses'
//! operations. Those pass the type check, and fail only when code is generated for them. That
//! catches an object in a local variable, which has no field to refuse.

use std::marker::PhantomData;

use futures::future::{Pending, pending};

use super::{Container, KeyedStore, Permit, Pick, Resource, Signal, Status, Store};
use crate::Context;
use crate::derive_support::copiers::{ForPermit, ForReadyMade, HasCopier};

impl<C> HasCopier for Permit<'_, C> {
    type Copier = ForPermit;
}

/// The parameter puts the error off until an operation is used.
struct NotAdded<C>(PhantomData<C>);

impl<C> NotAdded<C> {
    #[allow(clippy::unnecessary_literal_unwrap, reason = "with `panic!` the error points into std")]
    const ERROR: () =
        None.expect("add this object with `sim.add`, and use the address that it gives");
}

macro_rules! ready_made {
    ($([$($generics:tt)*] $object:ty { $($name:ident($($argument:ty),*) -> $output:ty;)* })*) => {
        $(impl<$($generics)*> HasCopier for $object {
            type Copier = ForReadyMade;
        }

        #[doc(hidden)]
        #[allow(clippy::needless_lifetimes, reason = "only some outputs borrow")]
        impl<$($generics)*> $object {
            $(pub fn $name<'cx, C>(&self, _: &'cx Context<C>, $(_: $argument),*) -> Pending<$output> {
                let () = NotAdded::<C>::ERROR;
                pending()
            })*
        })*
    };
}

ready_made! {
    [] Resource {
        acquire() -> Permit<'cx, C>;
        try_acquire() -> Option<Permit<'cx, C>>;
        acquire_with_priority(i32) -> Permit<'cx, C>;
        preempt(i32) -> Permit<'cx, C>;
        acquire_if_room() -> Option<Permit<'cx, C>>;
        status() -> Status;
    }
    [] ClaimOfNotAdded {
        acquire() -> Permit<'cx, C>;
        try_acquire() -> Option<Permit<'cx, C>>;
        acquire_if_room() -> Option<Permit<'cx, C>>;
    }
    [T: Clone + Send + Sync] Store<T> {
        put(T) -> ();
        get() -> T;
    }
    [] Container {
        put(f64) -> ();
        get(f64) -> ();
    }
    [K: Clone + PartialOrd + Send + Sync, T: Clone + Send + Sync] KeyedStore<K, T> {
        put(K, T) -> ();
        get(Pick<K>) -> T;
        get_batch(Pick<K>, usize, f64) -> Vec<T>;
    }
    [T: Clone + Send + Sync] Signal<T> {
        wait() -> T;
    }
}

// The operations that are not awaited.

#[doc(hidden)]
impl<T: Clone + Send + Sync> Signal<T> {
    pub fn fire<C>(&self, _: &Context<C>, _: T) {
        let () = NotAdded::<C>::ERROR;
    }
}

#[doc(hidden)]
impl Resource {
    pub fn set_capacity<C>(&self, _: &Context<C>, _: usize) {
        let () = NotAdded::<C>::ERROR;
    }

    pub fn claim(&self) -> ClaimOfNotAdded {
        ClaimOfNotAdded
    }
}

/// `claim` has no parameter with which to put its error off, so acquiring this gives the error.
#[doc(hidden)]
pub struct ClaimOfNotAdded;

impl ClaimOfNotAdded {
    pub fn units(self, _: usize) -> Self {
        self
    }

    pub fn priority(self, _: i32) -> Self {
        self
    }

    pub fn preempting(self) -> Self {
        self
    }
}
