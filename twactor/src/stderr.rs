//! Lines for standard error. One that cannot be written is dropped, where `eprintln!` would panic.

use std::fmt::Display;
use std::io::{Write, stderr};

pub(crate) fn line(text: impl Display) {
    // In one write, so that the lines of several ranks do not mix.
    _ = stderr().write_all(format!("{text}\n").as_bytes());
}

pub(crate) fn warn(text: impl Display) {
    line(format_args!("warning: {text}"));
}
