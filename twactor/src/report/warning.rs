//! A warning about the model.

use std::fmt;

use serde::Serialize;

use crate::runtime::{Notice, Topic};

/// A sign that the model does not do what its author meant, although the run went on. It displays
/// as standard error shows it: the time, and then the text.
///
/// [`Report::warnings`](crate::Report::warnings) lists them.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Warning {
    /// The simulated time at which it was found.
    pub time: f64,
    /// What has happened, to whom, and the remedy. The wording may change in any release.
    pub text: String,
    #[serde(skip)]
    pub(crate) topic: Topic,
}

impl Warning {
    /// Of several warnings with one `key`, only the first is given. The `text` follows
    /// "at time 5, ".
    pub(crate) fn new(time: f64, key: impl fmt::Display, text: impl fmt::Display) -> Self {
        Self { time, text: text.to_string(), topic: Topic { object: None, key: key.to_string() } }
    }

    pub(crate) fn at(time: f64, Notice { topic, text }: Notice) -> Self {
        Self { time, text, topic }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at time {}, {}", self.time, self.text)
    }
}
