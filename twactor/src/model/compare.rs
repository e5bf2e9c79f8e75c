//! Compares two values by the best means that their type offers, for `testing::check`.
//!
//! The macro writes `(&&&&Pair(a, b)).differ()`. Method lookup peels off one reference at a time,
//! and so takes the first trait below whose bounds the type meets.

use std::fmt::Debug;
use std::sync::Arc;

pub struct Pair<'a, T>(pub &'a T, pub &'a T);

pub trait Shared {
    fn differ(&self) -> bool;
}

/// Shared data is constant and may be large, so it is not looked at.
impl<T: ?Sized> Shared for &&&Pair<'_, Arc<T>> {
    fn differ(&self) -> bool {
        false
    }
}

pub trait ByEquality {
    fn differ(&self) -> bool;
}

impl<T: PartialEq> ByEquality for &&Pair<'_, T> {
    fn differ(&self) -> bool {
        let Pair(a, b) = self;
        // Two values that each hold a NaN equal nothing, and cannot be told apart.
        a.ne(b) && (a.eq(a) || b.eq(b))
    }
}

pub trait ByText {
    fn differ(&self) -> bool;
}

impl<T: Debug> ByText for &Pair<'_, T> {
    fn differ(&self) -> bool {
        format!("{:?}", self.0) != format!("{:?}", self.1)
    }
}

pub trait Opaque {
    fn differ(&self) -> bool;
}

impl<T> Opaque for Pair<'_, T> {
    fn differ(&self) -> bool {
        false
    }
}

// The macro writes `(&&&Pair(a, b)).are_same()` to learn whether one message can stand for another.

/// A type whose `==` holds between values that a handler can tell apart.
pub trait Identical {
    fn is_identical(&self, other: &Self) -> bool;
}

impl Identical for f32 {
    fn is_identical(&self, other: &Self) -> bool {
        self.to_bits() == other.to_bits()
    }
}

impl Identical for f64 {
    fn is_identical(&self, other: &Self) -> bool {
        self.to_bits() == other.to_bits()
    }
}

pub trait SameByIdentity {
    fn are_same(&self) -> bool;
}

impl<T: Identical> SameByIdentity for &&Pair<'_, T> {
    fn are_same(&self) -> bool {
        self.0.is_identical(self.1)
    }
}

pub trait SameByEquality {
    fn are_same(&self) -> bool;
}

impl<T: PartialEq> SameByEquality for &Pair<'_, T> {
    fn are_same(&self) -> bool {
        self.0 == self.1
    }
}

pub trait NeverSame {
    fn are_same(&self) -> bool {
        false
    }
}

impl<T> NeverSame for Pair<'_, T> {}
