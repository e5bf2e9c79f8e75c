//! Tells what a process must save of each variable that it has at the top of its loop.
//!
//! A replay runs the prelude, which makes every variable again as it was when the loop began. So
//! only those that the loop may change need saving. Where one cannot be saved, or might change in a
//! hidden way, the process keeps its whole log instead.
//!
//! The macro puts [`questions`] to a [`Witness`] behind five references, and the first trait of each
//! group that fits gives the answer.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::marker::PhantomData;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use super::hazards::Mutable;
use crate::api::ObjectRng;
use crate::persist::Portable;
use crate::runtime::Storable;

/// Stands for the type of a variable.
pub struct Witness<T>(PhantomData<fn() -> T>);

impl<T> Witness<T> {
    pub const NEW: Self = Self(PhantomData);

    #[inline(always)]
    pub fn of(_: &T) -> Self {
        Self::NEW
    }
}

/// Some variables, as a list of nested pairs.
pub trait Variables {
    type Values: Storable;

    const CAN_BE_SAVED: bool = true;

    fn save(&self) -> Self::Values;

    fn restore(self, values: Self::Values);
}

impl<A: Variables, B: Variables> Variables for (A, B) {
    type Values = (A::Values, B::Values);

    const CAN_BE_SAVED: bool = A::CAN_BE_SAVED && B::CAN_BE_SAVED;

    #[inline(always)]
    fn save(&self) -> Self::Values {
        (self.0.save(), self.1.save())
    }

    fn restore(self, (first, rest): Self::Values) {
        self.0.restore(first);
        self.1.restore(rest);
    }
}

impl<T: Storable> Variables for &mut T {
    type Values = T;

    #[inline(always)]
    fn save(&self) -> T {
        T::clone(self)
    }

    fn restore(self, value: T) {
        *self = value;
    }
}

/// A variable that is saved by cloning.
pub struct Cloned;

impl Cloned {
    /// A `mut` variable that the loop uses is kept for rollback, so it cannot borrow. Make it own its
    /// data, or declare it inside the loop.
    #[inline(always)]
    pub fn keep_for_rollback<T: 'static>(self, variable: &mut T) -> &mut T {
        variable
    }
}

/// A variable that is not saved. That is enough if it `NEEDS_NONE`.
pub struct Unsaved<const NEEDS_NONE: bool>;

impl<const NEEDS_NONE: bool> Unsaved<NEEDS_NONE> {
    #[inline(always)]
    pub fn keep_for_rollback<T>(self, _: &mut T) -> Self {
        self
    }
}

impl<const NEEDS_NONE: bool> Variables for Unsaved<NEEDS_NONE> {
    type Values = ();

    const CAN_BE_SAVED: bool = NEEDS_NONE;

    fn save(&self) {}

    fn restore(self, (): ()) {}
}

/// A type whose clones share a lock or an atomic. No bound can see one inside a model's own type.
pub trait SharesLock {}

impl<T: Mutable + ?Sized> SharesLock for Arc<T> {}
impl<T: SharesLock> SharesLock for Option<T> {}
impl<T: SharesLock> SharesLock for Box<T> {}
impl<T: SharesLock> SharesLock for Vec<T> {}
impl<T: SharesLock> SharesLock for VecDeque<T> {}
impl<T: SharesLock, const N: usize> SharesLock for [T; N] {}
impl<K, V: SharesLock> SharesLock for BTreeMap<K, V> {}
impl<K, V: SharesLock, S> SharesLock for HashMap<K, V, S> {}

/// Defines traits of one method each. An entry reads `Trait[generics] type => method: result`.
macro_rules! answers {
    ($($name:ident[$($generics:tt)*] $witness:ty => $method:ident: $result:ty = $value:expr;)*) => {$(
        pub trait $name: Sized {
            #[inline(always)]
            fn $method(self) -> $result {
                $value
            }
        }

        impl<$($generics)*> $name for $witness {}
    )*};
}

/// The traits that the macro's code needs in scope. It calls their methods behind five references.
pub mod questions {
    use super::*;

    // Whether a variable is a lock or an atomic, which a closure may change without naming it.
    answers! {
        SharedLock[T: SharesLock] &&&Witness<T> => hides_changes: bool = true;
        Lock[T: Mutable] &&Witness<T> => hides_changes: bool = true;
        NoLock[T] &Witness<T> => hides_changes: bool = false;
    }

    // Whether a variable without `mut` stays as it is. A cell is not unwind safe, and neither a lock
    // nor a unique reference is `Clone`. A pointer is judged by what it points to.
    answers! {
        FixedReference[T: ToOwned + RefUnwindSafe + ?Sized] &&&&&Witness<&T> => stays_fixed: bool = true;
        FixedArc[T: ToOwned + RefUnwindSafe + ?Sized] &&&&&Witness<Arc<T>> => stays_fixed: bool = true;
        OtherReference[T: ?Sized] &&&&Witness<&T> => stays_fixed: bool = false;
        OtherArc[T: ?Sized] &&&&Witness<Arc<T>> => stays_fixed: bool = false;
        FixedCopy[T: Copy] &&&Witness<T> => stays_fixed: bool = true;
        FixedData[T: Clone + RefUnwindSafe] &&Witness<T> => stays_fixed: bool = true;
        NotFixed[T] &Witness<T> => stays_fixed: bool = false;
    }

    // Whether an argument holds no cell. It can be cloned, so it holds no lock either, and what it
    // points to lies outside the process, where no model may change it.
    answers! {
        SyncArgument[T: Sync] &&Witness<T> => holds_no_cell: bool = true;
        NotSync[T] &Witness<T> => holds_no_cell: bool = false;
    }

    // How to save a `mut` variable. Whether a type borrows cannot be asked, and saving one that does
    // would not compile. So references and iterators, which mostly do, are not saved.
    answers! {
        Draws[] &&&&&Witness<ObjectRng<'_>> => saving: Unsaved<true> = Unsaved;
        Reference[T: ?Sized] &&&&Witness<&T> => saving: Unsaved<false> = Unsaved;
        Iterates[T: Iterator] &&&Witness<T> => saving: Unsaved<false> = Unsaved;
        Clones[T: Clone + Send] &&Witness<T> => saving: Cloned = Cloned;
        Unique[T] &Witness<T> => saving: Unsaved<false> = Unsaved;
    }

    // The same, where it must be written as bytes too.
    answers! {
        PortableDraws[] &&&&Witness<ObjectRng<'_>> => portable_saving: Unsaved<true> = Unsaved;
        UnportableReference[T: ?Sized] &&&Witness<&T> => portable_saving: Unsaved<false> = Unsaved;
        Ports[T: Clone + Send + Portable] &&Witness<T> => portable_saving: Cloned = Cloned;
        Unportable[T] &Witness<T> => portable_saving: Unsaved<false> = Unsaved;
    }

    // How to save a generic argument without `mut`, which can always be cloned.
    answers! {
        CopyArgument[T: Copy] &&&&Witness<T> => argument_saving: Unsaved<true> = Unsaved;
        ArcArgument[T: ?Sized] &&&Witness<Arc<T>> => argument_saving: Unsaved<true> = Unsaved;
        DataArgument[T: RefUnwindSafe] &&Witness<T> => argument_saving: Unsaved<true> = Unsaved;
        OtherArgument[T] &Witness<T> => argument_saving: Cloned = Cloned;
    }
}
