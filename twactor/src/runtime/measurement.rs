//! A value that a handler publishes, on its way from the event to the simulation's figures.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

/// The most bytes in the name of a figure.
const LONGEST_NAME: usize = 256;

/// A value from `cx.observe` or `cx.set_level`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Measurement {
    pub name: Cow<'static, str>,
    pub value: f64,
    /// Whether the value holds until the next one. Otherwise it is a single observation.
    pub is_level: bool,
}

impl Measurement {
    /// Tells why it cannot be published, if it cannot.
    pub fn check(&self) -> Result<(), String> {
        let Self { name, value, .. } = self;
        check_figure_name(name)?;
        if value.is_finite() {
            return Ok(());
        }
        Err(format!(
            "the figure `{name}` cannot take {value}; give a finite number, or leave this value out"
        ))
    }
}

pub(crate) fn check_figure_name(name: &str) -> Result<(), String> {
    if (1..=LONGEST_NAME).contains(&name.len()) {
        return Ok(());
    }
    Err(format!("a figure's name has {} bytes; give it from 1 to {LONGEST_NAME}", name.len()))
}
