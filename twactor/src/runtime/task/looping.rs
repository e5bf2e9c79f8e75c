//! What a task and its loop tell each other in order to keep the log of answers short.
//!
//! At the top of a loop, little of a task's past still matters. The loop's side of this is in
//! [`looping`](crate::derive_support::looping), and it takes one of two forms:
//!
//! - An async handler whose body is one `loop` *restarts*. Its object and its arguments are all the
//!   state that it has, so the task begins again from those.
//! - A process may have a *prelude* before its loop, and variables from there. So it notes a
//!   [`LoopTop`], and forgets the answers between the prelude and that. A replay runs the prelude,
//!   and then jumps to that top.

use crate::runtime::value::Value;
use crate::store::Core;

/// Where a task stands with its loop. The states in which a poll leaves nothing to do come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Looping {
    /// It has no loop, or one whose past cannot be forgotten.
    Never,
    /// A handler has not reached its loop. It calls nothing before that, so the first loop to come
    /// is its own.
    Unclaimed,
    /// A process has not reached its loop.
    InPrelude,
    Running,
    /// The log is about to need an allocation. A cheap top is worth noting now.
    Due,
    /// Any top is worth noting now.
    Overdue,
    /// A replay has reached the loop, which must jump to the [top](crate::runtime::Frame::top).
    Jumping,
    /// A process has reached its loop in this poll.
    Entered,
    /// The loop has left its [top](crate::runtime::Frame::top) in the frame in this poll.
    Turned,
}

/// A task as it stood at the top of its loop.
#[derive(Clone)]
pub(crate) struct LoopTop {
    /// Its time is that of the event.
    pub core: Core,
    pub depth: u32,
    /// A handler's arguments, or the variables that the loop of a process may change. Those have an
    /// [encoder](Value::with_encoder) if the process has opted in to checkpoints.
    pub variables: Value,
}
