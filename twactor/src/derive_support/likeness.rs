//! Compares a value with the copy that was read back from its bytes, by the best means that its
//! type offers.
//!
//! Unlike a [`Sample`](crate::sample::Sample), this clones nothing. Nor does it use serde, since
//! serde's work is what it checks.
//!
//! The macro writes `(&&&&Copied(original, copy)).likeness()`. Method lookup peels off one
//! reference at a time, and so takes the first trait below whose bounds the type meets.

use std::fmt::Debug;

use crate::sample::text;
pub use crate::sample::{Likeness, typed};

/// An original and its copy.
pub struct Copied<'a, T>(pub &'a T, pub &'a T);

fn same_if(is_same: bool) -> Likeness {
    if is_same { Likeness::Same } else { Likeness::Different }
}

/// What `Debug` leaves out is taken to be the same.
fn by_text(original: &dyn Debug, copy: &dyn Debug) -> Likeness {
    same_if(text::compare(&format!("{original:?}"), &format!("{copy:?}")) != Likeness::Different)
}

pub trait ByBoth {
    fn likeness(&self) -> Likeness;
}

impl<T: PartialEq + Debug> ByBoth for &&&Copied<'_, T> {
    fn likeness(&self) -> Likeness {
        let Copied(original, copy) = ***self;
        // A value that holds a NaN equals nothing.
        match original.eq(copy) {
            false if copy.ne(copy) => by_text(original, copy),
            is_same => same_if(is_same),
        }
    }
}

pub trait ByEquality {
    fn likeness(&self) -> Likeness;
}

impl<T: PartialEq> ByEquality for &&Copied<'_, T> {
    fn likeness(&self) -> Likeness {
        same_if(self.0 == self.1)
    }
}

pub trait ByText {
    fn likeness(&self) -> Likeness;
}

impl<T: Debug> ByText for &Copied<'_, T> {
    fn likeness(&self) -> Likeness {
        by_text(self.0, self.1)
    }
}

pub trait Opaque {
    fn likeness(&self) -> Likeness {
        Likeness::Unknown
    }
}

impl<T> Opaque for Copied<'_, T> {}
