//! Finds out whether the function that builds a model has returned an error.
//!
//! `check` puts no bound on what that function returns, not even `'static`, and cannot gain one
//! without breaking programs. So neither a trait nor `Any` can tell.

use std::any::type_name;
use std::error::Error as StdError;
use std::fmt::Display;
use std::mem::discriminant;
use std::{io, ptr};

use crate::view::short_name;
use crate::{Error, Result};

/// Fails if `built` is the `Err` of any `Result`, and with that very error if its type is a usual one.
pub(super) fn require_ok<R>(built: &R) -> Result<()> {
    // Returns if `built` is a `Result<(), $error>`.
    macro_rules! recognise {
        ($error:ty, $convert:expr) => {
            if typeid::of::<R>() == typeid::of::<std::result::Result<(), $error>>() {
                // SAFETY: the types differ at most in a lifetime. They are covariant in that, and it
                // outlives this borrow, from which nothing borrowed escapes.
                let built = unsafe { &*ptr::from_ref(built).cast::<std::result::Result<(), $error>>() };
                return built.as_ref().copied().map_err($convert);
            }
        };
    }
    recognise!(Error, Error::clone);
    recognise!(io::Error, of_cause);
    recognise!(Box<dyn StdError + '_>, of_cause);
    recognise!(Box<dyn StdError + Send + Sync + '_>, of_cause);
    recognise!(String, of_cause);
    recognise!(&str, of_cause);
    if !is_err(built) {
        return Ok(());
    }
    Err(Error::setup(format!(
        "`build` returned an error, which `check` cannot read from a `{}`; unwrap it in the closure, \
         or make it a `twactor::Result<()>` with `.map(drop)`",
        short_name(type_name::<R>())
    )))
}

fn of_cause(cause: impl Display) -> Error {
    Error::setup(format!("`build` returned an error: {cause}"))
}

fn is_err<R>(value: &R) -> bool {
    fn outline<T>(value: &T) -> (Option<&'static str>, String) {
        (type_name::<T>().split('<').next(), format!("{:?}", discriminant(value)))
    }
    outline(value) == outline(&Err::<(), ()>(()))
}
