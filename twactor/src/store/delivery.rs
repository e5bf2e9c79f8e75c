//! The kinds of message: calls of handlers, and those that the library sends for itself.

/// What kind of message a payload is, and so how it is delivered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Delivery {
    /// A call that runs as an event of its own.
    Single,
    /// A call that runs as one event with all others of the same receiver, handler, time and depth.
    Simultaneous,
    /// A request to cancel another message.
    Retraction,
    /// The state of a spawned object, which comes to life when this arrives.
    Birth,
    /// The arguments of a process, which comes to life and runs when this arrives.
    Launch,
    /// A message that lets a process, or an object with async handlers, go on.
    Signal(Signal),
}

/// What lets a process, or an object with async handlers, go on.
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
