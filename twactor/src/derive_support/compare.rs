//! Tells whether two calls have the same arguments, by the best means that their types offer. Lazy
//! cancellation then lets one message stand for the other.
//!
//! The macro writes `(&&&Pair(a, b)).are_same()`. Method lookup peels off one reference at a time,
//! and so takes the first trait below whose bounds the type meets.

pub struct Pair<'a, T>(pub &'a T, pub &'a T);

/// A stricter equality, for a type whose `==` holds between values that a handler can tell apart,
/// such as `0.0` and `-0.0`.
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
