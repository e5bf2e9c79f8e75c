//! The one order of all events.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::random::mix;

/// A simulated time: never negative and never NaN, so its bits order as its value does.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Time(u64);

impl Time {
    pub const ZERO: Self = Self(0);
    pub const INFINITY: Self = Self(f64::INFINITY.to_bits());

    #[inline]
    pub fn new(time: f64) -> Self {
        debug_assert!(time >= 0.0);
        // Without its sign bit, -0.0 is 0.0.
        Self(time.abs().to_bits())
    }

    #[inline]
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }

    #[inline]
    pub fn bits(self) -> u64 {
        self.0
    }
}

impl fmt::Debug for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

/// The identity of an object, whatever its type. It is the same on every engine.
///
/// Ids order as objects rank among senders: added ones in the order added, then spawned ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ObjectId(u64);

const SPAWNED: u64 = 1 << 63;

impl ObjectId {
    /// The sender of calls made through the simulation itself.
    pub(crate) const OUTSIDE: Self = Self(0);

    #[inline]
    pub(crate) fn added(index: u32) -> Self {
        Self(u64::from(index) + 1)
    }

    /// The id of the object whose birth has this stamp: a hash of its parent and the time, plus a
    /// count, so that those spawned together rank in the order spawned.
    pub(crate) fn spawned(birth: Stamp) -> Self {
        let family = mix(mix(birth.sender.0) ^ birth.time.0);
        Self(family.wrapping_add(birth.serial) | SPAWNED)
    }

    #[inline(always)]
    pub(crate) fn is_spawned(self) -> bool {
        self.0 & SPAWNED != 0
    }

    /// The object's place in the order added.
    pub(crate) fn index(self) -> Option<u32> {
        u32::try_from(self.0.checked_sub(1)?).ok()
    }

    #[inline]
    pub(crate) fn bits(self) -> u64 {
        self.0
    }
}

impl fmt::Debug for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.index() {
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
    /// The sender's count of sends at this time, above two bits that leave room for positions
    /// between one event and the next.
    serial: u64,
}

impl Stamp {
    const FIRST: Self = Self::new(Time::ZERO, ObjectId::OUTSIDE, 0);

    #[inline]
    pub const fn new(time: Time, sender: ObjectId, count: u64) -> Self {
        Self { time, sender, serial: count << 2 }
    }

    /// What the sender had sent at this time before.
    pub fn count(&self) -> u64 {
        self.serial >> 2
    }
}

/// A place in the order of events. GVT is one.
///
/// The fields compare in turn: time, depth, priority, send time, sender, send count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Position {
    pub time: Time,
    /// From the top: 31 bits of depth, a bit that is clear for `#[init]`, and the priority with
    /// the highest first.
    rank: u64,
    pub stamp: Stamp,
}

const DEPTH_SHIFT: u32 = 33;
const NOT_INIT: u64 = 1 << 32;
const RETRACTIONS: u64 = 1;
const CLOSE: u64 = 2;

impl Position {
    /// The greatest depth that the order can hold.
    pub const MAX_DEPTH: u32 = (1 << 31) - 1;
    /// Before every event.
    pub const START: Self = Self::first_at(Time::ZERO, 0);
    /// After every event.
    pub const NEVER: Self = Self { time: Time::INFINITY, rank: u64::MAX, stamp: Stamp::FIRST };

    #[inline]
    pub fn new(time: Time, depth: u32, priority: i32, stamp: Stamp) -> Self {
        let priority = u64::from(i32::MAX.abs_diff(priority));
        Self { time, rank: u64::from(depth) << DEPTH_SHIFT | NOT_INIT | priority, stamp }
    }

    /// The position of an `#[init]` event, which outranks every priority.
    pub fn of_init(time: Time, depth: u32, stamp: Stamp) -> Self {
        Self { stamp, ..Self::first_at(time, depth) }
    }

    /// Before every event that has this time and depth.
    pub const fn first_at(time: Time, depth: u32) -> Self {
        Self { time, rank: (depth as u64) << DEPTH_SHIFT, stamp: Stamp::FIRST }
    }

    #[inline]
    pub fn depth(&self) -> u32 {
        (self.rank >> DEPTH_SHIFT) as u32
    }

    pub fn priority(&self) -> i32 {
        i32::MAX.wrapping_sub_unsigned(self.rank as u32)
    }

    /// The depth of an event at `time` that this one causes.
    #[inline]
    pub fn depth_of_successor(&self, time: Time) -> u32 {
        if time == self.time { self.depth() + 1 } else { 0 }
    }

    /// Where this event's `cancel` calls take effect: before any other event.
    pub fn of_retractions(self) -> Self {
        self.with_phase(RETRACTIONS)
    }

    /// After this event and its `cancel` calls, and before any other event.
    pub fn close(self) -> Self {
        self.with_phase(CLOSE)
    }

    /// Whether this came from [`Self::close`].
    pub fn is_close(&self) -> bool {
        self.stamp.serial & 3 == CLOSE
    }

    /// Words that order as positions do.
    #[inline(always)]
    pub fn to_words(self) -> [u64; 5] {
        [self.time.0, self.rank, self.stamp.time.0, self.stamp.sender.0, self.stamp.serial]
    }

    #[cfg(feature = "mpi")]
    pub fn from_words([time, rank, sent, sender, serial]: [u64; 5]) -> Self {
        Self {
            time: Time(time),
            rank,
            stamp: Stamp { time: Time(sent), sender: ObjectId(sender), serial },
        }
    }

    fn with_phase(mut self, phase: u64) -> Self {
        self.stamp.serial = self.stamp.serial & !3 | phase;
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_follow_the_documented_order() {
        let stamp = |time, sender, count| Stamp::new(Time::new(time), sender, count);
        let at =
            |time, depth, priority, stamp| Position::new(Time::new(time), depth, priority, stamp);
        let (first, second) = (ObjectId::added(0), ObjectId::added(1));
        let late = stamp(1.0, second, 9);
        let event = at(1.0, 0, 0, stamp(0.5, first, 0));
        let ascending = [
            Position::START,
            at(-0.0, 7, i32::MIN, late),
            Position::of_init(Time::new(1.0), 0, late),
            at(1.0, 0, i32::MAX, late),
            at(1.0, 0, 1, late),
            at(1.0, 0, 0, stamp(0.0, second, 9)),
            at(1.0, 0, 0, stamp(0.5, ObjectId::OUTSIDE, 9)),
            event,
            event.of_retractions(),
            event.close(),
            at(1.0, 0, 0, stamp(0.5, first, 1)),
            at(1.0, 0, 0, stamp(0.5, second, 0)),
            at(1.0, 0, i32::MIN, Stamp::FIRST),
            at(1.0, 1, i32::MAX, Stamp::FIRST),
            at(f64::INFINITY, 0, 0, late),
            Position::NEVER,
        ];
        assert!(ascending.is_sorted_by(|a, b| a < b));
        for priority in [i32::MIN, -1, 0, 1, i32::MAX] {
            assert_eq!(at(1.0, 3, priority, late).priority(), priority);
        }
    }
}
