//! Splits what a handler returns into its answer and its failure.

use std::marker::PhantomData;

use crate::store::Cause;

/// Tells a `Result` from other types, through any alias: `Returns::<T>::RESULT`.
#[doc(hidden)]
pub struct Returns<T>(PhantomData<T>);

#[doc(hidden)]
impl<T, E> Returns<Result<T, E>> {
    pub const RESULT: bool = true;
}

/// Supplies `RESULT` where the inherent constant does not apply.
#[doc(hidden)]
pub trait NotAResult {
    const RESULT: bool = false;
}

impl<T> NotAResult for Returns<T> {}

/// Splits what a handler returned into its answer and its failure. With `FALLIBLE`, an `Err` is a
/// failure. Without it, the whole value is the answer.
#[diagnostic::on_unimplemented(
    message = "the error in `{Self}` cannot be reported as a failure of the model",
    note = "return an error that converts into `Box<dyn Error + Send + Sync>`, such as `String`",
    note = "or write `#[handler(answer)]` to hand the whole `Result` to the asker"
)]
#[doc(hidden)]
pub trait Verdict<const FALLIBLE: bool> {
    type Answer;

    fn split(self) -> Result<Self::Answer, Cause>;
}

impl<T> Verdict<false> for T {
    type Answer = T;

    #[inline]
    fn split(self) -> Result<T, Cause> {
        Ok(self)
    }
}

#[diagnostic::do_not_recommend]
impl<T, E: Into<Cause>> Verdict<true> for Result<T, E> {
    type Answer = T;

    #[inline]
    fn split(self) -> Result<T, Cause> {
        self.map_err(Into::into)
    }
}

/// A value of any type, for code that never runs.
#[doc(hidden)]
pub fn never<T>() -> T {
    unreachable!("this only names a type")
}
