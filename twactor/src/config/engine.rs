//! The engines, by name.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};

/// What runs a simulation. Every engine commits the same history.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// A plain event loop on one thread, with no rollback.
    Sequential,
    /// Worker threads that run ahead and roll back.
    #[default]
    TimeWarp,
    /// Time Warp on one thread, under a hostile schedule that
    /// [`schedule_seed`](crate::Config::schedule_seed) repeats exactly. It is for tests.
    Chaos,
    /// A tree of threads that follows the tree of names. Each talks only to its parent and children,
    /// and rolls back as a whole, and a rollback stays within a subtree.
    Hierarchical,
    /// Hierarchical rollback on one thread, under a schedule as for [`Chaos`](Self::Chaos).
    HierarchicalChaos,
    /// Worker threads that run only what is safe, and tell each other their link times. It needs
    /// [lookahead](crate::Simulation::link) to be fast.
    NullMessage,
    /// Worker threads that run what is safe until all are blocked, and then recover.
    DeadlockRecovery,
    /// Another engine's kernels on one thread, as if each worker had a core. The report gives the
    /// speedup that this [predicts](crate::Config::predict).
    Predict,
    /// Time Warp across the processes that `mpirun` has started. It needs the cargo feature `mpi`,
    /// and objects that [`Persist`](crate::Persist).
    Mpi,
}

const ENGINES: [(Engine, &str); 9] = [
    (Engine::Sequential, "sequential"),
    (Engine::TimeWarp, "timewarp"),
    (Engine::Chaos, "chaos"),
    (Engine::Hierarchical, "hierarchical"),
    (Engine::HierarchicalChaos, "hierarchical-chaos"),
    (Engine::NullMessage, "null-message"),
    (Engine::DeadlockRecovery, "deadlock-recovery"),
    (Engine::Predict, "predict"),
    (Engine::Mpi, "mpi"),
];

/// How workers keep their events in order. Several engines may run one protocol.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Protocol {
    TimeWarp,
    Hierarchical,
    NullMessage,
    DeadlockRecovery,
}

impl Protocol {
    /// Whether an event runs only once no straggler can come for it.
    pub fn is_conservative(self) -> bool {
        match self {
            Self::TimeWarp | Self::Hierarchical => false,
            Self::NullMessage | Self::DeadlockRecovery => true,
        }
    }
}

impl Engine {
    /// The protocol that is predicted when this engine is named, unless it cannot be predicted.
    pub(super) fn as_predicted(self) -> Option<Protocol> {
        match self {
            Self::TimeWarp => Some(Protocol::TimeWarp),
            Self::Hierarchical => Some(Protocol::Hierarchical),
            Self::NullMessage => Some(Protocol::NullMessage),
            Self::DeadlockRecovery => Some(Protocol::DeadlockRecovery),
            Self::Sequential
            | Self::Chaos
            | Self::HierarchicalChaos
            | Self::Predict
            | Self::Mpi => None,
        }
    }
}

impl FromStr for Engine {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let known = ENGINES.iter().find(|(_, known)| known.eq_ignore_ascii_case(name));
        known.map(|&(engine, _)| engine).ok_or_else(|| {
            let names = ENGINES.map(|(_, name)| name).join(", ");
            Error::setup(format!("there is no engine `{name}`; choose one of {names}"))
        })
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(ENGINES.iter().find(|(engine, _)| engine == self).expect("every engine has a name").1)
    }
}
