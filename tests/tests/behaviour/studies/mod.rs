//! Experiments with several factors, paired differences and a target precision.

mod designs;
mod precision;
mod warm_up;
mod warnings;
