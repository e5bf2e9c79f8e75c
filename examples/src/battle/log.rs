//! The story that the battle tells on standard output.

use std::fmt::Display;

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

/// Whether an object tells its part. Only those of the first area do, so the log is short at any
/// scale.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Log {
    Kept,
    Silent,
}

impl Log {
    /// Writes the time, the object's name and `deed`. The line appears when the event commits.
    pub fn note<T>(self, cx: &Context<T>, deed: impl Display) {
        if self == Self::Kept {
            writeln!(cx, "{:7.2}  {} {deed}", cx.now(), cx.name());
        }
    }
}
