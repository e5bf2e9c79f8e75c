//! The probability distributions behind `cx.rng()`.
//!
//! They are written here, and not taken from `rand_distr`, because a draw must have the same bits
//! on every system and in every release. So they use `libm` or [`Wide`](super::Wide), and never the
//! system's `ln` or `exp`. Even the order of their floating-point operations must stay as it is.
//!
//! [`uniform`] makes fractions from a generator's words, and [`ziggurat`] makes exponential and
//! normal draws. [`continuous`] and [`poisson`] build on those two. Each function takes any
//! generator, and leaves it to the caller to check the parameters. [`methods`] has those callers.

pub(crate) mod continuous;
pub(crate) mod methods;
pub(crate) mod poisson;
mod tables;
pub(crate) mod uniform;
pub(crate) mod ziggurat;
