//! Saves and measures a field by the best means that its type offers.
//!
//! The macro writes `(&&&&Field::<Type>::NEW).save(…)`. Method lookup peels off one reference at a
//! time, and so takes the first trait below whose bounds the type meets.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap, VecDeque};
use std::marker::PhantomData;

use crate::runtime::{Snapshot, Storable};

pub struct Field<T>(PhantomData<T>);

impl<T> Field<T> {
    pub const NEW: Self = Self(PhantomData);
}

/// Clones a field. Going through this bound makes the compiler give `Storable`'s own error message,
/// and not that of `Clone` or `Send`.
#[inline(always)]
pub fn copy<T: Storable>(field: &T) -> T {
    field.duplicate()
}

/// A tracked collection whose items can change without its knowledge.
pub trait Untrackable {}

/// Saves an [`Untrackable`] collection by cloning it.
pub trait ClonedWhole<T> {
    fn save(&self, field: &mut T, copy: impl FnOnce(&T) -> T) -> T {
        copy(field)
    }

    fn restore(&self, field: &mut T, snapshot: &mut T) {
        std::mem::swap(field, snapshot);
    }
}

impl<T: Untrackable> ClonedWhole<T> for &&&Field<T> {}

/// Saves a field by its own [`Snapshot`]: a tracked collection, or a struct that may hold one.
pub trait Nested<T: Snapshot> {
    #[inline(always)]
    fn save(&self, field: &mut T, _copy: impl FnOnce(&T) -> T) -> T {
        field.save()
    }

    fn restore(&self, field: &mut T, snapshot: &mut T) {
        field.restore(snapshot);
    }

    fn heap_bytes(&self, field: &T) -> usize {
        field.heap_bytes()
    }
}

impl<T: Snapshot> Nested<T> for &&Field<T> {}

/// Measures a field that owns a buffer. Saving it falls through to [`Cloned`].
pub trait Measured<T: HasBuffer> {
    fn heap_bytes(&self, field: &T) -> usize {
        field.buffer_bytes()
    }
}

impl<T: HasBuffer> Measured<T> for &Field<T> {}

/// The fallback for any field: a snapshot is a clone.
pub trait Cloned<T> {
    #[inline(always)]
    fn save(&self, field: &mut T, copy: impl FnOnce(&T) -> T) -> T {
        copy(field)
    }

    fn restore(&self, field: &mut T, snapshot: &mut T) {
        std::mem::swap(field, snapshot);
    }

    fn heap_bytes(&self, _field: &T) -> usize {
        0
    }
}

impl<T> Cloned<T> for Field<T> {}

/// Owns memory that a clone copies.
pub trait HasBuffer {
    fn buffer_bytes(&self) -> usize;
}

macro_rules! has_buffer {
    ($(<$($param:ident),*> $collection:ty: $item:ty,)*) => {
        $(impl<$($param),*> $crate::derive_support::fields::HasBuffer for $collection {
            fn buffer_bytes(&self) -> usize {
                self.len() * size_of::<$item>()
            }
        })*
    };
}

pub(crate) use has_buffer;

has_buffer! {
    <> String: u8,
    <T> Vec<T>: T,
    <T> VecDeque<T>: T,
    <T> BinaryHeap<T>: T,
    <T> BTreeSet<T>: T,
    <K, V> BTreeMap<K, V>: (K, V),
}

impl<T: ?Sized> HasBuffer for Box<T> {
    fn buffer_bytes(&self) -> usize {
        size_of_val(&**self)
    }
}
