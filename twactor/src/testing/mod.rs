//! Checks that a model commits one history, whatever the schedule. See also [`macro@crate::test`].

mod check;
#[doc(hidden)]
pub mod harness;
mod judge;

pub use check::{check, check_with};
