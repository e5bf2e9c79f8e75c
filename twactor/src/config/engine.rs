//! The choice of engine, the engines' names, and the protocols that they follow.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};

/// What runs a simulation's events. Every engine gives the same result: the same events, states,
/// random draws and output.
///
/// A *worker* is a thread that runs the events of some of the objects. The workers of an
/// *optimistic* engine run ahead, and *roll back* when an earlier event turns up: they undo the
/// later ones. Those of a *conservative* engine run an event only when it is *safe*, which means
/// that no earlier one can arrive.
///
/// To run one model on several engines, change only the settings. An engine also parses from its
/// name, as `--engine` takes it:
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Number(u32);
///
/// #[sim_object]
/// impl Number {
///     #[handler]
///     fn append(&mut self, digit: u32) {
///         self.0 = 10 * self.0 + digit;
///     }
/// }
///
/// for engine in [Engine::Sequential, Engine::TimeWarp, "null-message".parse()?] {
///     let mut sim = Simulation::new(Config::new().engine(engine).workers(2));
///     let number = sim.add("number", Number(0));
///     for digit in [3, 1, 2] {
///         sim.send_at(f64::from(digit), number.append(digit));
///     }
///     sim.run().wait()?;
///     assert_eq!(sim.get(number).0, 123);
/// }
/// # twactor::Result::Ok(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// A plain event loop on one thread, with no rollback.
    Sequential,
    /// Worker threads that run ahead and roll back.
    #[default]
    TimeWarp,
    /// Time Warp on one thread, for tests. It takes the workers' turns and delays their messages at
    /// random, to provoke rollbacks. The same [`schedule_seed`](crate::Config::schedule_seed)
    /// repeats that schedule exactly.
    Chaos,
    /// Optimistic workers in a tree that follows the [tree of names](crate::Simulation::subtree).
    /// Each talks only to its parent and children, and rolls back as a whole. A rollback stays
    /// within a subtree.
    Hierarchical,
    /// Hierarchical rollback on one thread, under a schedule as for [`Chaos`](Self::Chaos).
    HierarchicalChaos,
    /// Conservative workers that send each other *null messages*: promises that nothing more will
    /// come before some time. It needs [lookahead](crate::Simulation::link) to be fast.
    NullMessage,
    /// Conservative workers that run what is safe until all are blocked. They then find the
    /// earliest pending event, which is always safe, and go on from there.
    DeadlockRecovery,
    /// Another engine's workers, simulated on one thread as if each had a core. The report gives
    /// the speedup that this [predicts](crate::Config::predict).
    Predict,
    /// Time Warp across the processes that `mpirun` has started, which communicate by the Message
    /// Passing Interface (MPI). It needs the cargo feature `mpi`, and objects that
    /// [`Persist`](crate::Persist).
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
    /// Whether an event runs only once no earlier one can arrive.
    pub fn is_conservative(self) -> bool {
        match self {
            Self::TimeWarp | Self::Hierarchical => false,
            Self::NullMessage | Self::DeadlockRecovery => true,
        }
    }
}

impl Engine {
    /// The protocol that the predictor runs for this engine, or `None` if it cannot be predicted.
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
