//! The arguments of the calls that begin and end a request.
//!
//! A checkpoint may hold such a call in a shorter form, so each type reads its later parts as
//! [`appended`] explains.

use std::collections::BTreeMap;
use std::sync::Mutex;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Reply;
use crate::order::Position;
use crate::resources::appended;
use crate::runtime::Scope;

/// What a request does if it cannot be granted at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Patience {
    /// It waits. A full queue fails the run, since the asker could not be told.
    #[default]
    Waits,
    /// It is turned away if the queue is full.
    IfRoom,
    /// It gives up.
    Balks,
    /// It waits, whatever the limit of the queue.
    Exempt,
}

/// How a request is made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Manner {
    pub(super) preempts: bool,
    pub(super) patience: Patience,
    /// The event that made it, by which a fair resource orders it. `START` if that was not stored.
    pub(super) origin: Position,
}

const _: () = assert!(size_of::<(i32, Manner)>() <= 64, "a request should fit into its message");

impl Manner {
    /// That of a request which the running handler makes.
    #[inline(always)]
    pub(super) fn now(preempts: bool, patience: Patience) -> Self {
        Self { preempts, patience, origin: Scope::with(|scope| scope.frame.at) }
    }
}

impl Serialize for Manner {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.origin == Position::START {
            return self.preempts.serialize(serializer);
        }
        (self.preempts, Some((self.patience, self.origin))).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Manner {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Parts(
            bool,
            #[serde(deserialize_with = "appended::read")] Option<(Patience, Position)>,
        );

        let Parts(preempts, rest) = Parts::deserialize(deserializer)?;
        let (patience, origin) = rest.unwrap_or((Patience::Waits, Position::START));
        Ok(Self { preempts, patience, origin })
    }
}

/// The name of a handler or of a process function, in one word.
type Code = &'static &'static str;

/// How a request ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Leaving {
    /// The code `by` has dropped its permit. It `knows` of a pre-emption if that has cut a `hold`
    /// short. A checkpoint may also hold a dropped request in this form, which `knows` if it was
    /// answered.
    Released { knows: bool, by: Option<Code> },
    /// The request was dropped. If it was granted at all, that was at `granted_at`. It was not
    /// `in_vain` if another resource has served its asker instead.
    Dropped { was_answered: bool, granted_at: f64, in_vain: bool },
}

const _: () = assert!(size_of::<(Reply, Leaving)>() <= 64, "a release should fit into its message");

#[derive(Serialize, Deserialize)]
enum Note {
    By(String),
    NotInVain,
}

impl Serialize for Leaving {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (flag, time, note) = match *self {
            Self::Released { knows, by } => (knows, None, by.map(|by| Note::By((*by).into()))),
            Self::Dropped { was_answered, granted_at, in_vain } => {
                (was_answered, Some(granted_at), (!in_vain).then_some(Note::NotInVain))
            }
        };
        match (flag.then_some(()), time, note) {
            (flag, None, None) => flag.serialize(serializer),
            (flag, time, None) => (flag, time).serialize(serializer),
            all => all.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Leaving {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Parts(
            Option<()>,
            #[serde(deserialize_with = "appended::read")] Option<f64>,
            #[serde(deserialize_with = "appended::read")] Option<Note>,
        );

        Ok(match Parts::deserialize(deserializer)? {
            Parts(flag, None, Some(Note::By(by))) => {
                Self::Released { knows: flag.is_some(), by: Some(intern(by)) }
            }
            Parts(flag, None, _) => Self::Released { knows: flag.is_some(), by: None },
            Parts(flag, Some(granted_at), note) => {
                Self::Dropped { was_answered: flag.is_some(), granted_at, in_vain: note.is_none() }
            }
        })
    }
}

/// Keeps one copy of each name for good. A program has only so many functions.
fn intern(name: String) -> Code {
    static NAMES: Mutex<BTreeMap<String, Code>> = Mutex::new(BTreeMap::new());
    let mut names = NAMES.lock().expect("nothing panics under this lock");
    names.entry(name).or_insert_with_key(|name| Box::leak(Box::new(&*name.clone().leak())))
}
