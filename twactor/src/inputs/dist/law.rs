//! The kinds of distribution: their parameters' ranges, their means and their draws.

use std::sync::Arc;

use rand::Rng;
use serde::{Deserialize, Serialize};

use crate::order::distributions::methods::samplers;
use crate::order::distributions::{poisson, uniform};

/// Checkpoints hold this form, so its names stay as they are, and new variants go last.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) enum Law {
    Constant(f64),
    Uniform { min: f64, max: f64 },
    Exponential { mean: f64 },
    Normal { mean: f64, std_dev: f64 },
    LogNormal { mean: f64, std_dev: f64 },
    Gamma { shape: f64, scale: f64 },
    Triangular { min: f64, mode: f64, max: f64 },
    Weibull { shape: f64, scale: f64 },
    Poisson { mean: f64 },
    // In rising order, so that two designs that share a stream draw like values from like data.
    Empirical(#[serde(with = "crate::persist::shared")] Arc<[f64]>),
    Discrete(#[serde(with = "crate::persist::shared")] Arc<[Choice]>),
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Choice {
    pub value: f64,
    pub weight: f64,
    /// The sum of the weights up to and including this one.
    cumulative: f64,
}

fn total_weight(choices: &[Choice]) -> f64 {
    choices.last().map_or(0.0, |last| last.cumulative)
}

/// Any generator, with the samplers of `cx.rng()`.
struct Draws<'a, R: ?Sized>(&'a mut R);

impl<R: Rng + ?Sized> Draws<'_, R> {
    fn next_word(&mut self) -> u64 {
        self.0.next_u64()
    }
}

samplers!([R: Rng + ?Sized] Draws<'_, R>);

impl Law {
    pub fn empirical(observations: impl IntoIterator<Item = f64>) -> Self {
        let mut observations: Vec<_> = observations.into_iter().collect();
        observations.sort_by(f64::total_cmp);
        Self::Empirical(observations.into())
    }

    pub fn discrete(choices: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut cumulative = 0.0;
        let choices = choices.into_iter().map(|(value, weight)| {
            cumulative += weight;
            Choice { value, weight, cumulative }
        });
        Self::Discrete(choices.collect())
    }

    /// What to give instead, if a parameter is out of range. No draw can fail once this has passed.
    pub fn broken_rule(&self) -> Option<&'static str> {
        let is_positive = |number: f64| number > 0.0 && number.is_finite();
        let is_size = |number: f64| number >= 0.0 && number.is_finite();
        let (holds, rule) = match *self {
            Self::Constant(value) => (value.is_finite(), "give a finite number"),
            Self::Uniform { min, max } => {
                (is_size(max - min), "give finite numbers: the minimum, and then the maximum")
            }
            Self::Exponential { mean } => (is_size(mean), "give a finite mean of 0 or more"),
            Self::Normal { mean, std_dev } => (
                mean.is_finite() && is_size(std_dev),
                "give a finite mean, and a finite standard deviation of 0 or more",
            ),
            Self::LogNormal { mean, std_dev } => (
                is_positive(mean) && is_size(std_dev) && std_dev / mean < 1e154,
                "give a finite mean above 0 and a standard deviation from 0 to 1e154 times that, \
                 both of the value itself and not of its logarithm",
            ),
            Self::Gamma { shape, scale } | Self::Weibull { shape, scale } => (
                is_positive(shape) && is_positive(scale),
                "give a shape and a scale that are finite and above 0",
            ),
            Self::Triangular { min, mode, max } => (
                min <= mode && mode <= max && is_size(max - min),
                "give finite numbers: the minimum, the mode and the maximum, in that order",
            ),
            Self::Poisson { mean } => {
                ((0.0..=poisson::MAX_MEAN).contains(&mean), "give a mean from 0 to 1.8e19")
            }
            Self::Empirical(ref values) => (
                !values.is_empty() && values.iter().all(|value| value.is_finite()),
                "give one finite observation or more",
            ),
            Self::Discrete(ref choices) => (
                is_positive(total_weight(choices))
                    && choices.iter().all(|one| one.value.is_finite() && is_size(one.weight)),
                "give finite values, with finite weights of 0 or more that are not all 0",
            ),
        };
        (!holds).then_some(rule)
    }

    pub fn mean(&self) -> f64 {
        match *self {
            Self::Constant(mean)
            | Self::Exponential { mean }
            | Self::Normal { mean, .. }
            | Self::LogNormal { mean, .. }
            | Self::Poisson { mean } => mean,
            Self::Uniform { min, max } => min.midpoint(max),
            Self::Gamma { shape, scale } => shape * scale,
            Self::Triangular { min, mode, max } => (min + mode + max) / 3.0,
            Self::Weibull { shape, scale } => scale * libm::tgamma(1.0 + shape.recip()),
            Self::Empirical(ref values) => values.iter().sum::<f64>() / values.len() as f64,
            Self::Discrete(ref choices) => {
                let sum: f64 = choices.iter().map(|choice| choice.value * choice.weight).sum();
                sum / total_weight(choices)
            }
        }
    }

    pub fn min(&self) -> f64 {
        match *self {
            Self::Constant(min)
            | Self::Uniform { min, .. }
            | Self::Triangular { min, .. }
            | Self::Normal { mean: min, std_dev: 0.0 } => min,
            Self::Normal { .. } => f64::NEG_INFINITY,
            Self::Exponential { .. }
            | Self::LogNormal { .. }
            | Self::Gamma { .. }
            | Self::Weibull { .. }
            | Self::Poisson { .. } => 0.0,
            Self::Empirical(ref values) => values[0],
            Self::Discrete(ref choices) => {
                let possible = choices.iter().filter(|choice| choice.weight > 0.0);
                possible.map(|choice| choice.value).fold(f64::INFINITY, f64::min)
            }
        }
    }

    /// Histories depend on these draws, so even the order of the operations must never change.
    pub fn draw(&self, rng: &mut (impl Rng + ?Sized)) -> f64 {
        let rng = &mut Draws(rng);
        match *self {
            Self::Constant(value) => value,
            Self::Uniform { min, max } => (min + uniform::below_one(rng) * (max - min)).min(max),
            Self::Exponential { mean } => rng.exponential(mean),
            Self::Normal { mean, std_dev } => rng.normal(mean, std_dev),
            Self::LogNormal { mean, std_dev } => rng.log_normal(mean, std_dev),
            Self::Gamma { shape, scale } => rng.gamma(shape, scale),
            Self::Triangular { min, mode, max } => rng.triangular(min, mode, max),
            Self::Weibull { shape, scale } => rng.weibull(shape, scale),
            Self::Poisson { mean } => rng.poisson(mean) as f64,
            Self::Empirical(ref values) => {
                values[((u128::from(rng.next_word()) * values.len() as u128) >> 64) as usize]
            }
            Self::Discrete(ref choices) => {
                // The point is above 0, so a value without weight is never the first to reach it.
                let point = (uniform::above_zero(rng) * total_weight(choices)).max(0f64.next_up());
                choices[choices.partition_point(|choice| choice.cumulative < point)].value
            }
        }
    }
}
