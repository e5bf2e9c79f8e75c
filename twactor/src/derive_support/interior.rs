//! Tells at compile time whether a type has interior mutability, as a `OnceLock` does. If a state
//! has none, a `&self` handler cannot change it, and needs no snapshot.
//!
//! Stable Rust has no way to ask that, so a type is taken to have it unless it is proved not to.
//! Each constant of a [`Probe`] is one attempt at a proof, and the macro takes the least of them.
//! Where the bounds of an inherent constant do not hold, the one of [`Unproved`] stands in.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap, VecDeque};
use std::marker::PhantomData;
use std::sync::Arc;

pub use crate::runtime::Interior;
use crate::runtime::Snapshot;

/// Stands for a type argument, which need not be sized.
pub struct Item<T: ?Sized>(PhantomData<T>);

/// `Items` is a tuple with an [`Item`] for each type argument that `T` was written with.
pub struct Probe<T: ?Sized, Items = ()>(PhantomData<(Items, T)>);

pub trait Unproved {
    const AS_COPY: Interior = Interior::Possible;
    const AS_KNOWN: Interior = Interior::Possible;
    const AS_CONTAINER: Interior = Interior::Possible;
    const AS_STRUCT: Interior = Interior::Possible;
}

impl<T: ?Sized, Items> Unproved for Probe<T, Items> {}

/// No cell is `Copy`, so a type that is holds none.
impl<T: Copy> Probe<T> {
    pub const AS_COPY: Interior = Interior::None;
}

impl<T: Known + ?Sized> Probe<T> {
    pub const AS_KNOWN: Interior = T::INTERIOR;
}

/// The container itself adds none, and the macro goes on to probe its items. The bound fails if an
/// alias has hidden any of them.
impl<T: Container<Items>, Items> Probe<T, Items> {
    pub const AS_CONTAINER: Interior = Interior::None;
}

impl<T: Snapshot> Probe<T> {
    pub const AS_STRUCT: Interior = T::INTERIOR;
}

/// A standard type whose interior mutability is known.
pub trait Known {
    const INTERIOR: Interior = Interior::None;
}

impl Known for str {}
impl Known for String {}

impl<T: ?Sized> Known for Arc<T> {
    const INTERIOR: Interior = Interior::Shared;
}

/// Has no interior mutability but that of its `Items`.
pub trait Container<Items> {}

macro_rules! containers {
    ($($name:ident<$($item:ident),*> $(where [$($bounds:tt)*])?,)*) => {
        $(impl<$($item),*> $crate::derive_support::interior::Container<($($crate::derive_support::interior::Item<$item>,)*)>
            for $name<$($item),*> $(where $($bounds)*)? {})*
    };
}

pub(crate) use containers;

containers! {
    Box<T> where [T: ?Sized],
    Option<T>,
    Result<T, E>,
    Vec<T>,
    VecDeque<T>,
    BinaryHeap<T>,
    BTreeSet<T>,
    BTreeMap<K, V>,
}
