//! The kinds of message.

/// How a handler's messages reach it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Delivery {
    /// One at a time.
    Single,
    /// All that share a time and depth, as one event.
    Simultaneous,
    /// Not a handler's message: it withdraws one.
    Retraction,
    /// Not a handler's message: it brings a spawned object to life.
    Birth,
    /// Not a handler's message: it lets a busy object go on.
    Signal(Signal),
}

/// What lets a busy object go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Signal {
    /// A sleep is over.
    Wake,
    /// An `ask` or real I/O has its answer.
    Answer,
    /// The object has become idle, and starts the first call that waits for it.
    Start,
}
