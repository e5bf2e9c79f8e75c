//! A quantity that changes in steps, and its mean over time.

use serde::{Deserialize, Serialize};

/// A quantity that changes in steps, such as the length of a queue, and its mean over time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Level {
    warm_up: f64,
    value: f64,
    /// The integral from the end of the warm-up until `since`.
    area: f64,
    /// The time of the last change, or the end of the warm-up if that is later.
    since: f64,
}

impl Level {
    /// A level that starts at `value`.
    pub const fn new(value: f64) -> Self {
        Self { warm_up: 0.0, value, area: 0.0, since: 0.0 }
    }

    /// Starts the mean afresh at the time `warm_up`.
    #[must_use]
    pub const fn after(self, warm_up: f64) -> Self {
        Self { warm_up, since: warm_up, ..Self::new(self.value) }
    }

    /// Changes the level at the time `now`.
    #[inline]
    pub fn set(&mut self, now: f64, value: f64) {
        *self = Self { value, area: self.area(now), since: self.since.max(now), ..*self };
    }

    /// Raises the level at the time `now`, or lowers it by a negative `change`.
    #[inline]
    pub fn add(&mut self, now: f64, change: f64) {
        self.set(now, self.value + change);
    }

    /// The present level.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The time of the last change, or the end of the warm-up if that is later.
    pub(crate) fn since(&self) -> f64 {
        self.since
    }

    /// The integral from the end of the warm-up until `now`, which is no earlier than the last
    /// change.
    #[inline]
    pub fn area(&self, now: f64) -> f64 {
        self.area + self.value * (now - self.since).max(0.0)
    }

    /// The mean from the end of the warm-up until `now`, or the present level if no time has
    /// passed.
    pub fn mean(&self, now: f64) -> f64 {
        if now > self.warm_up { self.area(now) / (now - self.warm_up) } else { self.value }
    }

    /// Adds another level, as the lengths of two queues add up.
    ///
    /// # Panics
    ///
    /// If their warm-ups differ.
    #[track_caller]
    pub fn merge(&mut self, other: &Self) {
        assert!(
            self.warm_up == other.warm_up,
            "levels with warm-ups of {} and {} cannot be added up; give them the same",
            self.warm_up,
            other.warm_up
        );
        self.add(other.since, other.value);
        self.area += other.area(self.since);
    }
}

impl std::iter::Sum for Level {
    fn sum<I: Iterator<Item = Self>>(mut levels: I) -> Self {
        let mut all = levels.next().unwrap_or_default();
        levels.for_each(|level| all.merge(&level));
        all
    }
}
