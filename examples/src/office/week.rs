//! A clock whose speed follows the time of the week.
//!
//! For working hours the speed is 1 or 0. For arrivals it is their rate, so that the clock counts
//! the documents that are expected, and a gap between two is drawn with a mean of 1.

use serde::{Deserialize, Serialize};
use twactor::Schedule;

const WEEK: f64 = 7.0 * 24.0;
/// Times that are closer than this differ only by rounding. Without it, work that ends as a break
/// begins could keep a sliver for after the break.
const ROUNDING: f64 = 1e-9;

/// Time zero is the start of Monday.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Week(Schedule);

impl Week {
    /// From each `(hour of the week, speed)`, in order.
    pub fn new(speeds: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self(Schedule::new(speeds).repeat(WEEK))
    }

    /// How far it goes in a week. The other methods need that to be above 0.
    pub fn total(&self) -> f64 {
        self.reading(WEEK)
    }

    /// How far it has gone by `time`.
    pub fn reading(&self, time: f64) -> f64 {
        self.0.integral(0.0, time)
    }

    /// The first moment from `time` on at which it runs.
    pub fn next_open(&self, time: f64) -> f64 {
        let soon = time + ROUNDING;
        if self.0.value_at(soon) > 0.0 { time } else { self.next_change(soon) }
    }

    /// How long it takes from `start` to go on by `amount`.
    pub fn time_for(&self, amount: f64, start: f64) -> f64 {
        let weeks = ((amount / self.total()).floor() - 1.0).max(0.0);
        let (mut time, mut left) = (start + weeks * WEEK, amount - weeks * self.total());
        loop {
            let (speed, change) = (self.0.value_at(time), self.next_change(time));
            if speed > 0.0 && time + left / speed <= change + ROUNDING {
                return (time + left / speed).min(change) - start;
            }
            left -= speed * (change - time);
            time = change;
        }
    }

    fn next_change(&self, time: f64) -> f64 {
        self.0.next_change(time).unwrap_or(f64::INFINITY)
    }
}
