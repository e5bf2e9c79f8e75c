//! Samplers.

pub(crate) mod continuous;
pub(crate) mod poisson;
mod tables;
pub(crate) mod uniform;
pub(crate) mod ziggurat;
