//! The total order of events, which every engine follows.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::ids::Stamp;
use super::time::Time;

/// A place in the order of events: that of an event, or a point between two. Global virtual time
/// (GVT) is a position too.
///
/// Positions compare by time, depth, priority, send time, sender and send count, in turn. The depth
/// is the number of sends without delay that led to the event. It puts an event after its cause
/// when both have the same time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Position {
    pub time: Time,
    /// Depth and priority in one word. From the top bit down: 31 bits of depth, a bit that is clear
    /// for `#[init]`, and 32 bits of priority, reversed so that the highest comes first.
    rank: u64,
    pub stamp: Stamp,
}

const DEPTH_SHIFT: u32 = 33;
const NOT_INIT: u64 = 1 << 32;
// The phases in the two low bits of a stamp's serial. An event itself has phase 0.
const RETRACTIONS: u64 = 1;
const CLOSE: u64 = 2;

/// The depths of the *rounds*, which order events after all the rest of an instant. Each round has
/// [`ROUND`] depths, for the chains that its first events cause.
const ROUNDS: Range<u32> = 1 << 30..(1 << 30) + 512 * ROUND;
const ROUND: u32 = 1 << 20;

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
    #[inline(always)]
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

    #[inline(always)]
    pub fn priority(&self) -> i32 {
        i32::MAX.wrapping_sub_unsigned(self.rank as u32)
    }

    /// The depth of an event at `time` that this one causes.
    #[inline]
    pub fn depth_of_successor(&self, time: Time) -> u32 {
        if time == self.time { self.depth() + 1 } else { 0 }
    }

    /// The depth at which the round of this event began, unless it lies before the first round.
    pub fn round(&self) -> Option<u32> {
        (self.depth() >= ROUNDS.start).then(|| self.depth().min(ROUNDS.end) & !(ROUND - 1))
    }

    /// The position of a send that waits until this instant has no other events but those of later
    /// rounds. After the last round it only goes last at the next depth.
    pub fn of_next_round(&self, stamp: Stamp) -> Self {
        let start = self.round().map_or(ROUNDS.start, |round| (round + ROUND).min(ROUNDS.end));
        Self::new(self.time, start.max(self.depth() + 1), i32::MIN, stamp)
    }

    /// The position of a timer's next tick. `self` is that of the current tick, and `now` is that
    /// of the event in which it runs.
    ///
    /// Every tick keeps the first one's stamp, so one id cancels whichever is pending. Ticks fall
    /// on multiples of the period, because a running sum would drift.
    pub fn next_tick(&self, period: Time, now: &Self) -> Self {
        let (origin, period) = (self.stamp.time.get(), period.get());
        let ticks = ((self.time.get() - origin) / period).round();
        let time = Time::new(origin + (ticks + 1.0) * period).max(now.time);
        Self::new(time, now.depth_of_successor(time), self.priority(), self.stamp)
    }

    /// Where this event's `cancel` calls take effect: after it, and before any other event.
    pub fn of_retractions(self) -> Self {
        self.with_phase(RETRACTIONS)
    }

    /// The point just after this event and its `cancel` calls, and before any other event.
    pub fn close(self) -> Self {
        self.with_phase(CLOSE)
    }

    /// Whether this came from [`Self::close`].
    pub fn is_close(&self) -> bool {
        self.stamp.serial & 3 == CLOSE
    }

    /// Five words that compare as the positions do.
    #[inline(always)]
    pub fn to_words(self) -> [u64; 5] {
        [self.time.0, self.rank, self.stamp.time.0, self.stamp.sender.0, self.stamp.serial]
    }

    #[cfg(any(feature = "mpi", feature = "inspect"))]
    pub fn from_words([time, rank, sent, sender, serial]: [u64; 5]) -> Self {
        Self {
            time: Time(time),
            rank,
            stamp: Stamp { time: Time(sent), sender: super::ObjectId(sender), serial },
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
    use crate::order::ObjectId;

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
