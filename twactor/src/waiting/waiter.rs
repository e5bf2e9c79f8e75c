//! An entry of the list of those who wait.

use std::fmt;

/// A process or an async handler that waits. It comes from
/// [`Simulation::waiting`](crate::Simulation::waiting), and displays as one line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Waiter {
    /// The name of the process or the object.
    pub name: String,
    /// The name of the process function or the async handler.
    pub handler: String,
    /// The time at which the first of its `waits` began.
    pub since: f64,
    /// Its open waits, in the order in which they began. There is at least one. A request with a
    /// timeout makes two, and a [`Child`](crate::Child) counts for as long as it is kept.
    pub waits: Vec<WaitingFor>,
}

/// What one wait is for. It displays as the words that follow "waits for".
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum WaitingFor {
    /// The end of a [sleep](crate::Context::sleep), or the limit of a
    /// [timeout](crate::Context::timeout).
    #[non_exhaustive]
    Sleep {
        /// The time at which it ends.
        until: f64,
    },
    /// The result of [real I/O](crate::Context::io).
    #[non_exhaustive]
    Io,
    /// An interrupt, in [`interruptible`](crate::Context::interruptible).
    #[non_exhaustive]
    Interrupt,
    /// The end of a process that it has started.
    #[non_exhaustive]
    Child {
        /// The name of that process.
        name: String,
    },
    /// The answer to an [`ask`](crate::Context::ask) of one of the model's objects.
    #[non_exhaustive]
    Answer {
        /// The name of the object.
        object: String,
        /// The name of the handler that was called.
        handler: String,
    },
    /// The grant of a request to one of the ready-made [resources](crate::resources).
    #[non_exhaustive]
    Request {
        /// The name of the resource, store or the like.
        object: String,
        /// The request in plain words, such as "a server of \`beds\`". The wording may change in any
        /// release.
        what: String,
    },
}

impl fmt::Display for Waiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} waits since time {}", self.name, self.since)?;
        // Nothing tells whether it needs all of them or any, so no conjunction joins them.
        let separators = std::iter::once("").chain(std::iter::repeat(","));
        separators.zip(&self.waits).try_for_each(|(comma, wait)| write!(f, "{comma} for {wait}"))
    }
}

impl fmt::Display for WaitingFor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sleep { until } => write!(f, "time {until}"),
            Self::Io => f.write_str("real I/O"),
            Self::Interrupt => f.write_str("an interrupt"),
            Self::Child { name } => write!(f, "the end of `{name}`"),
            Self::Answer { object, handler } => write!(f, "`{object}` to answer `{handler}`"),
            Self::Request { what, .. } => f.write_str(what),
        }
    }
}
