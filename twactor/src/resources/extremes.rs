//! The least and greatest waits of a queue, so that its range can shrink when a grant is revoked.
//!
//! A store never hears that a grant was taken, so any past wait might yet be revoked. To stay small
//! it remembers only the outermost few.

use serde::{Deserialize, Serialize};

use crate::stats::Tally;

/// How many different waits are remembered at each end of the range.
const KEPT: usize = 4;

/// The few least and the few greatest waits of one queue.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Extremes {
    /// The least waits, kept as the greatest of their negatives.
    least: Greatest,
    greatest: Greatest,
}

impl Extremes {
    /// Notes a wait that is about to join `waits`.
    #[inline(always)]
    pub fn add(&mut self, wait: f64, waits: &Tally) {
        self.least.add(-wait, || -waits.min());
        self.greatest.add(wait, || waits.max());
    }

    /// Forgets a wait that is about to leave `waits`, and gives the range of the others.
    pub fn remove(&mut self, wait: f64, waits: &Tally) -> (f64, f64) {
        (-self.least.remove(-wait, -waits.min()), self.greatest.remove(wait, waits.max()))
    }
}

/// The greatest different values of a set, from the top down.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Greatest {
    values: [f64; KEPT],
    /// How often each occurs. Unused places come last, and have 0.
    counts: [u32; KEPT],
    /// While any value is listed, no unlisted one is above this.
    bound: f64,
}

impl Greatest {
    /// Notes a new value. `max` gives the maximum of the set so far, or NaN if that is empty.
    #[inline(always)]
    fn add(&mut self, value: f64, max: impl FnOnce() -> f64) {
        if self.counts[0] == 0 {
            self.bound = max().max(f64::MIN);
        }
        if value <= self.bound {
            return;
        }
        self.list(value);
    }

    #[inline(never)]
    fn list(&mut self, value: f64) {
        let place = (0..KEPT).find(|&place| self.counts[place] == 0 || self.values[place] <= value);
        let Some(place) = place else { return self.bound = value };
        if self.counts[place] > 0 && self.values[place] == value {
            return self.counts[place] = self.counts[place].saturating_add(1);
        }
        if self.counts[KEPT - 1] > 0 {
            self.bound = self.values[KEPT - 1];
        }
        self.values.copy_within(place..KEPT - 1, place + 1);
        self.counts.copy_within(place..KEPT - 1, place + 1);
        (self.values[place], self.counts[place]) = (value, 1);
    }

    /// Forgets a value, and gives the new maximum. `max` is the old one. If no listed value is
    /// left, the result is only an upper bound.
    fn remove(&mut self, value: f64, max: f64) -> f64 {
        let place = (0..KEPT).find(|&place| self.counts[place] > 0 && self.values[place] == value);
        let Some(place) = place else { return max };
        self.counts[place] -= 1;
        if self.counts[place] == 0 {
            self.values[place..].rotate_left(1);
            self.counts[place..].rotate_left(1);
        }
        if self.counts[0] > 0 { self.values[0] } else { self.bound }
    }
}
