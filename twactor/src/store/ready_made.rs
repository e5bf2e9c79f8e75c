//! What the ready-made objects, such as resources, tell the layers below them about themselves.
//!
//! The list of waiters and the search for deadlocks use this. The entries are in
//! [`waiting`](crate::waiting), and the linker collects them.

use std::any::Any;

use crate::order::Target;

/// The name must be unlike that of any other slice, as for the registry of types.
#[linkme::distributed_slice]
pub(crate) static TWACTOR_0_1_READY_MADE: [ReadyMade];

/// One type of ready-made object.
pub(crate) struct ReadyMade {
    /// What the compiler calls the type. If it is generic, any arguments will do.
    pub type_name: fn() -> &'static str,
    /// The first that matches a handler describes it.
    pub operations: &'static [Operation],
    /// The handler, if any, that takes one part of a request for several objects at once.
    pub joint_handler: Option<&'static str>,
    /// If the object lends servers: given its state and the time, who has them.
    pub servers: Option<ShowServers>,
}

type ShowServers = fn(&dyn Any, f64) -> Option<Servers>;

/// What the askers of some handlers wait for.
pub(crate) struct Operation {
    /// How the names of those handlers start.
    pub handlers: &'static str,
    /// Plain words that go before the object's name, such as "a server of".
    pub words: &'static str,
    pub idling: Idling,
    /// What to do about a wait that never ends.
    pub remedy: &'static str,
}

/// When it is normal that a run drains during such a wait.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Idling {
    Never,
    /// For a consumer, which asks again and again until there is no more.
    InLoop,
    Always,
}

/// Who holds the servers of a resource, and who waits for them.
pub(crate) struct Servers {
    /// `None` for a server whose owner is unknown.
    pub holders: Vec<Option<Target>>,
    pub waiters: Vec<Target>,
    /// Whether a server is free although some wait, as they may for several at once.
    pub has_spare: bool,
    /// Whether the capacity is still to rise.
    pub may_grow: bool,
}

impl Operation {
    /// What its askers wait for at the object with this name.
    pub fn at(&self, object: &str) -> String {
        format!("{} `{object}`", self.words)
    }
}

impl ReadyMade {
    /// The entry for the type with this name, if that is ready-made.
    pub fn of(type_name: &str) -> Option<&'static Self> {
        let path = |name| str::split(name, '<').next();
        let wanted = path(type_name);
        TWACTOR_0_1_READY_MADE.iter().find(|own| path((own.type_name)()) == wanted)
    }

    pub fn operation(type_name: &str, handler: &str) -> Option<&'static Operation> {
        Self::of(type_name)?.operations.iter().find(|own| handler.starts_with(own.handlers))
    }
}
