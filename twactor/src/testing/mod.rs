//! Tests of one object, and of whether a model gives the same result however its events are
//! scheduled.
//!
//! A [`Harness`] holds one object, with stand-ins for all that it talks to.
//!
//! A parallel engine may undo an event and run it again. That is harmless as long as handlers use
//! only their own fields and their context. A handler that also uses a static, the clock or another
//! source of random numbers can give a different result from one run to the next.
//!
//! [`check`](check()) looks for such handlers. It builds a model several times, and records all
//! that each run does: events, arguments, output, records, figures and final states. It compares
//! each run with a sequential one, and reports the first difference. [`macro@crate::test`] makes
//! the same comparison for the body of a test, over several engines and seeds.

mod built;
#[doc(hidden)]
pub mod cases;
mod check;
mod harness;
mod judge;

pub use check::{check, check_with};
pub use harness::{Harness, Sent};
