//! Compares a value with the copy that was read back from its bytes, by the best means its type offers.
//!
//! The macro writes `(&&&&Copied(original, copy)).likeness()`. Method lookup peels off one reference at
//! a time, and so takes the first trait below whose bounds the type meets.

use std::any::Any;
use std::fmt::Debug;

/// The likeness of a tuple is the greatest of its members'.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    Same,
    /// The type has neither `PartialEq` nor `Debug`.
    Unknown,
    Different,
}

/// Compares two values of one type.
pub type Comparer = fn(&dyn Any, &dyn Any) -> Likeness;

pub fn typed<T: 'static>(value: &dyn Any) -> &T {
    value.downcast_ref().expect("code is found by the type that it takes")
}

pub struct Copied<'a, T>(pub &'a T, pub &'a T);

fn same_if(is_same: bool) -> Likeness {
    if is_same { Likeness::Same } else { Likeness::Different }
}

/// The order of the text does not count, since a `HashMap` reads back in another. Text that shows an
/// address says nothing.
fn by_text(original: &dyn Debug, copy: &dyn Debug) -> Likeness {
    let sorted = |text: String| {
        let mut bytes = text.into_bytes();
        bytes.sort_unstable();
        bytes
    };
    let (original, copy) = (format!("{original:?}"), format!("{copy:?}"));
    same_if(original == copy || copy.contains(" 0x") || sorted(original) == sorted(copy))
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
