//! Straight flight over a plane: where things are, and when they meet.
//!
//! It uses only arithmetic and square roots, which round alike on every platform.

use std::fmt;
use std::ops::{Add, Mul, Range, Sub};

use serde::{Deserialize, Serialize};

/// A position or a velocity, with `x` to the east and `y` to the north.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Vector {
    pub x: f64,
    pub y: f64,
}

impl Vector {
    pub const ZERO: Self = Self { x: 0.0, y: 0.0 };

    pub fn distance_to(self, other: Self) -> f64 {
        (other - self).dot(other - self).sqrt()
    }

    fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y
    }
}

impl Add for Vector {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y }
    }
}

impl Sub for Vector {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y }
    }
}

impl Mul<f64> for Vector {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { x: self.x * factor, y: self.y * factor }
    }
}

impl fmt::Display for Vector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({:.0}, {:.0})", self.x, self.y)
    }
}

/// Motion at a constant velocity, from `origin` at the time `since`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Course {
    pub origin: Vector,
    pub since: f64,
    pub velocity: Vector,
}

impl Course {
    pub fn stationary(origin: Vector) -> Self {
        Self { origin, since: 0.0, velocity: Vector::ZERO }
    }

    /// The course from `origin` to `goal` that starts at `now`, and its time of arrival.
    pub fn towards(origin: Vector, goal: Vector, speed: f64, now: f64) -> (Self, f64) {
        let distance = origin.distance_to(goal);
        let velocity =
            if distance > 0.0 { (goal - origin) * (speed / distance) } else { Vector::ZERO };
        (Self { origin, since: now, velocity }, now + distance / speed)
    }

    pub fn at(&self, time: f64) -> Vector {
        self.origin + self.velocity * (time - self.since)
    }

    /// The times, past or future, at which the two are within `range` if neither turns.
    pub fn within(&self, range: f64, other: &Self) -> Option<Range<f64>> {
        let since = self.since.max(other.since);
        let (gap, drift) = (self.at(since) - other.at(since), self.velocity - other.velocity);
        // |gap + drift·t| = range, which is a·t² + 2b·t + c = 0.
        let (a, b, c) = (drift.dot(drift), gap.dot(drift), gap.dot(gap) - range * range);
        if a == 0.0 {
            return (c <= 0.0).then_some(f64::NEG_INFINITY..f64::INFINITY);
        }
        let root = (b * b - a * c).sqrt();
        (root > 0.0).then(|| since + (-b - root) / a..since + (-b + root) / a)
    }

    /// The first point of this course that a pursuer can reach in time, if it leaves `start` at
    /// `now`.
    pub fn interception(&self, start: Vector, speed: f64, now: f64) -> Option<Vector> {
        let gap = self.at(now) - start;
        // |gap + velocity·t| = speed·t, which is a·t² + 2b·t + c = 0.
        let a = self.velocity.dot(self.velocity) - speed * speed;
        let (b, c) = (gap.dot(self.velocity), gap.dot(gap));
        if c == 0.0 {
            return Some(start);
        }
        // This form of the earliest root also holds for equal speeds, where `a` is zero.
        let divisor = (b * b - a * c).sqrt() - b;
        (divisor > 0.0).then(|| self.at(now + c / divisor))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EASTBOUND: Course =
        Course { origin: Vector::ZERO, since: 10.0, velocity: Vector { x: 4.0, y: 0.0 } };

    #[test]
    fn a_course_crosses_a_circle_along_a_chord() {
        let post = Course::stationary(Vector { x: 100.0, y: 30.0 });
        assert_eq!(EASTBOUND.within(50.0, &post), Some(25.0..45.0));
        assert_eq!(EASTBOUND.within(30.0, &post), None);
    }

    #[test]
    fn a_formation_is_in_range_always_or_never() {
        let wing = Course { origin: Vector { x: 0.0, y: 3.0 }, ..EASTBOUND };
        assert_eq!(EASTBOUND.within(5.0, &wing), Some(f64::NEG_INFINITY..f64::INFINITY));
        assert_eq!(EASTBOUND.within(2.0, &wing), None);
    }

    #[test]
    fn only_a_faster_pursuer_wins_from_the_side_or_behind() {
        let meeting = |x, y, speed| EASTBOUND.interception(Vector { x, y }, speed, 10.0);
        assert_eq!(meeting(0.0, 30.0, 5.0), Some(Vector { x: 40.0, y: 0.0 }));
        assert_eq!(meeting(0.0, 30.0, 3.0), None);
        assert_eq!(meeting(-10.0, 0.0, 4.0), None);
        assert_eq!(meeting(80.0, 0.0, 4.0), Some(Vector { x: 40.0, y: 0.0 }));
        assert_eq!(meeting(50.0, 0.0, 1.0), Some(Vector { x: 40.0, y: 0.0 }));
    }
}
