//! Chooses how to save and measure a field, by the best means that its type offers.
//!
//! The macro writes `(&&&&&&&&Field::<Type>::NEW).visit_saver(…)`. Method lookup peels off one
//! reference at a time, and so takes the first trait below whose bounds the type meets.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap, VecDeque};
use std::marker::PhantomData;

use crate::runtime::Snapshot;
pub use crate::runtime::Visitor;
use crate::runtime::savers::standard::{Anchored, Bits, Cloned, Counted, InTail};
use crate::runtime::savers::tail::{AsBits, AsClone, AsItems, Items};

pub struct Field<T>(PhantomData<T>);

impl<T> Field<T> {
    pub const NEW: Self = Self(PhantomData);
}

impl<T: Clone> Field<T> {
    /// Clones a field for its saver.
    #[inline(always)]
    pub fn copy(field: &T) -> T {
        field.clone()
    }
}

/// Stands in for [`Field::copy`] where a field cannot be cloned. Such a struct does not compile,
/// and this leaves the one error to the field's [copier](super::copiers).
pub trait Uncopied<T> {
    fn copy(_: &T) -> T {
        unreachable!("a field that cannot be cloned does not compile")
    }
}

impl<T> Uncopied<T> for Field<T> {}

/// Stands in for [`Field::copy`] where only savers that need no clone are used.
pub fn no_copy<T>(_: &T) -> T {
    unreachable!("arguments that need a clone are cloned whole")
}

/// A tracked collection whose items can change without its knowledge.
pub trait Untrackable {}

type Flat<C> = AsItems<C, AsBits<<C as Items>::Item>>;

macro_rules! means {
    ($($(#[$doc:meta])* $name:ident for $field:ty where [$($bounds:tt)*]
        => |$copy:pat_param, $offset:ident, $visitor:ident| $visit:expr;)*) => {
        /// The traits that the macro imports.
        pub mod means {
            pub use super::{$($name as _,)* Measured as _, MeasuredNested as _, Uncopied as _, Unmeasured as _};
        }

        $($(#[$doc])*
        pub trait $name<T> {
            /// Shows `visitor` the saver of the field at `offset`. `copy` clones the field.
            fn visit_saver(&self, copy: impl Fn(&T) -> T, offset: usize, visitor: &mut impl Visitor);
        }

        impl<T> $name<T> for $field where $($bounds)* {
            #[inline(always)]
            fn visit_saver(&self, $copy: impl Fn(&T) -> T, $offset: usize, $visitor: &mut impl Visitor) {
                $visit
            }
        })*
    };
}

means! {
    /// Clones an [`Untrackable`] collection.
    ClonedWhole for &&&&&&&Field<T> where [T: Untrackable]
        => |copy, offset, visitor| visitor.field(Cloned(copy, PhantomData), offset);
    /// Visits the fields of a nested struct, or of a tracked collection.
    Nested for &&&&&&Field<T> where [T: Snapshot]
        => |_, offset, visitor| T::visit_fields(offset, visitor);
    /// Plain data.
    Copied for &&&&&Field<T> where [T: Copy]
        => |_, offset, visitor| visitor.field(Bits::<T>(PhantomData), offset);
    /// An `Arc`, or an `Option` of one.
    Shared for &&&&Field<T> where [T: Counted]
        => |_, offset, visitor| visitor.field(Anchored::<T>(PhantomData), offset);
    /// A collection of collections of plain data, such as a `Vec<String>`.
    Rows for &&&Field<T> where [T: Items<Item: Items<Item: Copy>>]
        => |_, offset, visitor| visitor.field(InTail::<AsItems<T, Flat<T::Item>>>(PhantomData), offset);
    /// A `String`, or a `Vec` or the like of plain data.
    Row for &&Field<T> where [T: Items<Item: Copy>]
        => |_, offset, visitor| visitor.field(InTail::<Flat<T>>(PhantomData), offset);
    /// Any other `Vec` or the like.
    RowOfClones for &Field<T> where [T: Items<Item: Clone>]
        => |_, offset, visitor| visitor.field(InTail::<AsItems<T, AsClone<T::Item>>>(PhantomData), offset);
    /// The fallback for any field.
    Opaque for Field<T> where []
        => |copy, offset, visitor| visitor.field(Cloned(copy, PhantomData), offset);
}

/// Measures a nested struct.
pub trait MeasuredNested<T: Snapshot> {
    #[inline(always)]
    fn heap_bytes(&self, field: &T) -> usize {
        field.heap_bytes()
    }
}

impl<T: Snapshot> MeasuredNested<T> for &&Field<T> {}

/// Measures a field that owns a buffer.
pub trait Measured<T: HasBuffer> {
    #[inline(always)]
    fn heap_bytes(&self, field: &T) -> usize {
        field.buffer_bytes()
    }
}

impl<T: HasBuffer> Measured<T> for &Field<T> {}

/// The fallback for any field.
pub trait Unmeasured<T> {
    #[inline(always)]
    fn heap_bytes(&self, _field: &T) -> usize {
        0
    }
}

impl<T> Unmeasured<T> for Field<T> {}

/// Owns memory that a clone copies.
pub trait HasBuffer {
    fn buffer_bytes(&self) -> usize;
}

macro_rules! has_buffer {
    ($(<$($param:ident),*> $collection:ty: $item:ty,)*) => {
        $(impl<$($param),*> $crate::derive_support::fields::HasBuffer for $collection {
            #[inline]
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
