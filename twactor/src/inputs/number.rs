//! The numbers from which inputs are made.

mod sealed {
    pub trait Sealed {
        #[doc(hidden)]
        fn into_f64(self) -> f64;
    }
}

use sealed::Sealed;

/// A primitive integer or float, or a reference to one, for a [`Schedule`](crate::Schedule) or a
/// [`Dist`](crate::Dist). It is converted as by `as f64`. Other crates cannot implement it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a number",
    note = "give a primitive integer or float, or a reference to one"
)]
pub trait Number: Copy + Sealed {}

pub(super) fn to_f64(number: impl Number) -> f64 {
    number.into_f64()
}

macro_rules! numbers {
    ($($primitive:ty)*) => {$(
        impl Number for $primitive {}

        impl Sealed for $primitive {
            fn into_f64(self) -> f64 {
                self as f64
            }
        }
    )*};
}

numbers!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64);

impl<T: Number> Number for &T {}

impl<T: Number> Sealed for &T {
    fn into_f64(self) -> f64 {
        T::into_f64(*self)
    }
}
