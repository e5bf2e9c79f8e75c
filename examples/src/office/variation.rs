//! Random times around a mean.

use serde::{Deserialize, Serialize};

use super::draws::Draws;
use crate::scenario_file::{Result, Table};

/// Below this a gamma distribution is as good as constant.
const NEGLIGIBLE: f64 = 0.001;

/// The standard deviation of a time, divided by its mean: 0 is constant, and 1 exponential.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Variation(f64);

impl Variation {
    pub fn read(entry: Table<'_>, default: f64) -> Result<Self> {
        entry.optional("variation").map_or(Ok(default), |value| value.number(0.0..=3.0)).map(Self)
    }

    pub fn draw(self, mean: f64, rng: &mut Draws<'_>) -> f64 {
        if self.0 < NEGLIGIBLE {
            return mean;
        }
        // A step may take no time, and a gamma distribution has no scale of zero.
        mean * rng.gamma(1.0 / (self.0 * self.0), self.0 * self.0)
    }
}
