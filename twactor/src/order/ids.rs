//! The identities of objects and of messages, and addresses without a type.

use std::fmt;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use super::hash::mix;
use super::mention::{is_mentioning, mention};
use super::time::Time;

/// The identity of an object, whatever its type. It is the same on every engine.
///
/// Ids order as objects rank among senders: added ones in the order added, then spawned ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ObjectId(pub(super) u64);

/// Set in the id of an object that a handler spawned, and clear in that of one the program added.
const SPAWNED: u64 = 1 << 63;

impl ObjectId {
    /// The sender of the calls that the program makes through the `Simulation`.
    pub(crate) const OUTSIDE: Self = Self(0);

    #[inline]
    pub(crate) fn added(index: u32) -> Self {
        Self(u64::from(index) + 1)
    }

    /// The id of the object whose spawn message has this stamp. It is a hash of the parent and the
    /// time, plus the send count, so that objects spawned together rank in the order spawned.
    #[inline]
    pub(crate) fn spawned(birth: Stamp) -> Self {
        let family = mix(mix(birth.sender.0) ^ birth.time.0);
        Self(family.wrapping_add(birth.serial) | SPAWNED)
    }

    /// The id of the process that is started by the send with this stamp, in the sender's event with
    /// this count. So the processes of one parent rank in the order started, until its count of
    /// events wraps. No object has room for 2³⁰ messages at one time.
    #[inline(always)]
    pub(crate) fn started(launch: Stamp, events: u32) -> Self {
        let family = mix(!launch.sender.0) >> 2;
        Self((family + (u64::from(events) << 30)).wrapping_add(launch.count()) | SPAWNED)
    }

    #[inline(always)]
    pub(crate) fn is_spawned(self) -> bool {
        self.0 & SPAWNED != 0
    }

    /// The object's index in the order added. `None` for a spawned object and for the outside.
    pub(crate) fn index(self) -> Option<u32> {
        u32::try_from(self.0.checked_sub(1)?).ok()
    }

    #[inline]
    pub(crate) fn bits(self) -> u64 {
        self.0
    }

    #[inline]
    pub(crate) fn from_bits(bits: u64) -> Self {
        Self(bits)
    }
}

impl fmt::Debug for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.index() {
            _ if is_mentioning() => mention(*self, f),
            Some(index) => write!(f, "#{index}"),
            None if self.is_spawned() => write!(f, "#{:x}", self.0),
            None => f.write_str("outside"),
        }
    }
}

/// Who sent a message, and when. No two committed sends share a stamp.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Stamp {
    pub time: Time,
    pub sender: ObjectId,
    /// The sender's count of sends at this time, shifted left by two. The two low bits are the
    /// phase, which makes room for positions between one event and the next.
    pub(super) serial: u64,
}

impl Stamp {
    pub(super) const FIRST: Self = Self::new(Time::ZERO, ObjectId::OUTSIDE, 0);

    #[inline]
    pub const fn new(time: Time, sender: ObjectId, count: u64) -> Self {
        Self { time, sender, serial: count << 2 }
    }

    /// The same stamp with a mark, in a phase that no position has.
    pub fn marked(self) -> Self {
        Self { serial: self.serial | 3, ..self }
    }

    pub fn unmarked(self) -> Self {
        Self { serial: self.serial & !3, ..self }
    }

    /// How many messages the sender had already sent at this time.
    #[inline(always)]
    pub fn count(&self) -> u64 {
        self.serial >> 2
    }
}

/// An address without its type. Equality leaves the simulation out. It takes in the home,
/// because after a rollback a process may be started with the same id near another object.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub id: ObjectId,
    /// The index of the added object whose worker holds this object. An added object is its own
    /// home, and a spawned one has the home of its parent, or of the object that it was started near.
    pub home: u32,
    /// Tells one simulation's addresses from another's. It differs from run to run, so nothing
    /// that a model can observe may depend on it.
    pub simulation: u32,
}

impl Target {
    #[inline]
    pub fn added(index: u32, simulation: u32) -> Self {
        Self { id: ObjectId::added(index), home: index, simulation }
    }
}

impl PartialEq for Target {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        (self.id, self.home) == (other.id, other.home)
    }
}

impl Eq for Target {}

impl Hash for Target {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}
