//! What a wait is for.

use super::payload::HandlerInfo;
use crate::order::{Target, Time};

/// What ends a wait of a process or an async handler.
#[derive(Clone, Copy)]
pub(crate) enum WaitKind {
    /// The coming of this time.
    Sleep(Time),
    Io,
    Interrupt,
    /// The end of a process, which runs this function.
    Child(Target, &'static HandlerInfo),
    /// An object's answer to a call of this handler.
    Ask(Target, &'static HandlerInfo),
}

impl WaitKind {
    /// The object that must answer, if the wait depends on one.
    pub fn peer(self) -> Option<Target> {
        match self {
            Self::Child(peer, _) | Self::Ask(peer, _) => Some(peer),
            Self::Sleep(_) | Self::Io | Self::Interrupt => None,
        }
    }

    /// Whether it ends whatever other objects do.
    pub fn is_sure_to_end(self) -> bool {
        matches!(self, Self::Io) || matches!(self, Self::Sleep(end) if end < Time::INFINITY)
    }
}
