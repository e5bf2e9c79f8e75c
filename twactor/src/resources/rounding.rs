//! Tracks how far the rounding of floats may have taken a container's level from the exact one.
//!
//! A fixed tolerance would be too tight after many requests, or too loose for small ones. So this
//! follows the errors themselves. Whole amounts have none, and get no tolerance.

use serde::{Deserialize, Serialize};

use crate::order::Wide;

/// The errors since the container was last empty or full.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Rounding {
    /// What the level's additions and subtractions have rounded away.
    lost: f64,
    /// The sum of [`doubt`] over the amounts that have gone in and out.
    doubt: f64,
}

/// How far an amount such as 0.1 may be from the number that was meant.
fn doubt(amount: f64) -> f64 {
    if amount == amount as i64 as f64 { 0.0 } else { f64::EPSILON * amount.abs() }
}

impl Rounding {
    /// Whether `amount` can be taken out.
    pub fn holds(&self, level: f64, amount: f64) -> bool {
        amount <= level || level > 0.0 && amount - level - self.lost <= self.slack(level, amount)
    }

    /// Whether `amount` can be put in.
    pub fn has_room(&self, level: f64, amount: f64, capacity: f64) -> bool {
        amount <= capacity - level || {
            let Wide(sum, lost) = Wide::sum(level, amount);
            let overflow = (sum - capacity) + lost + self.lost;
            level < capacity && overflow <= self.slack(level, amount) + doubt(capacity)
        }
    }

    /// The level after `amount` has been taken out.
    pub fn drain(&mut self, level: f64, amount: f64) -> f64 {
        if amount >= level {
            *self = Self::default();
            return 0.0;
        }
        self.add(level, -amount)
    }

    /// The level after `amount` has been put in.
    pub fn fill(&mut self, level: f64, amount: f64, capacity: f64) -> f64 {
        if level + amount >= capacity {
            *self = Self::default();
            return capacity;
        }
        self.add(level, amount)
    }

    /// The level after a change that no limit applies to.
    pub fn add(&mut self, level: f64, change: f64) -> f64 {
        let Wide(sum, lost) = Wide::sum(level, change);
        *self = Self { lost: self.lost + lost, doubt: self.slack(level, change) };
        sum
    }

    /// The total doubt after one more `amount`. While there is none yet, the starting `level`
    /// counts as an amount too.
    fn slack(&self, level: f64, amount: f64) -> f64 {
        doubt(amount) + if self.doubt == 0.0 { doubt(level) } else { self.doubt }
    }
}
