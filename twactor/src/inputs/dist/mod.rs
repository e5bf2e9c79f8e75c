//! A probability distribution as a value.

mod law;
mod text;

use std::fmt;

use rand::Rng;
use rand::distr::Distribution;

use self::law::Law;
use super::number::{Number, to_f64};
use super::or_panic;

/// A probability distribution as a value, so that a flag or a scenario file can choose it. It is
/// cheap to clone, and can be a field or an argument.
///
/// Draw from it with `sample`, on [`cx.rng()`](crate::ObjectRng) or on a
/// [`RandomStream`](crate::RandomStream). That gives the same value as their method of the same
/// name would, in every build. They have no method `uniform`: write `random_range(min..max)`.
///
/// ```
/// use twactor::Dist;
/// use twactor::prelude::*;
///
/// let treatment: Dist = "lognormal(45, 10)".parse()?;
/// assert_eq!(treatment, Dist::log_normal(45.0, 10.0));
/// assert_eq!(treatment.mean(), 45.0);
///
/// let mut stream = Simulation::new(Config::new()).random_stream("treatments");
/// assert_eq!(stream.clone().sample(&treatment), stream.log_normal(45.0, 10.0));
/// # twactor::Result::Ok(())
/// ```
///
/// It parses from these texts, and displays as them. In a format such as TOML or JSON it is such a
/// text, or a number.
///
/// | Text | Meaning |
/// |---|---|
/// | `5` or `constant(5)` | Always 5 |
/// | `uniform(min, max)` | Evenly between the two |
/// | `exponential(mean)` | By its mean, not its rate |
/// | `normal(mean, std_dev)` | It can be negative |
/// | `lognormal(mean, std_dev)` | Both are those of the value, not of its logarithm |
/// | `gamma(shape, scale)` | Its mean is `shape × scale` |
/// | `erlang(phases, phase_mean)` | The gamma distribution with a whole shape |
/// | `triangular(min, mode, max)` | Likeliest at `mode` |
/// | `weibull(shape, scale)` | Such as the time until a failure |
/// | `poisson(mean)` | A count |
/// | `empirical(12, 7.5, 31)` | One of the observations, each as likely as another |
/// | `discrete(1: 0.1, 2: 0.9)` | One of the values, in proportion to the weight behind it |
///
/// # Panics
///
/// Each constructor panics if a parameter is out of range. Parsing gives an error instead.
#[derive(Clone, PartialEq)]
pub struct Dist(Law);

impl Dist {
    fn checked(law: Law) -> Result<Self, String> {
        match law.broken_rule() {
            Some(rule) => Err(text::refusal(&law.to_string(), rule)),
            None => Ok(Self(law)),
        }
    }

    /// Always `value`. It takes no draw.
    #[track_caller]
    pub fn constant(value: f64) -> Self {
        or_panic(Self::checked(Law::Constant(value)))
    }

    /// Evenly from `min` to `max`.
    #[track_caller]
    pub fn uniform(min: f64, max: f64) -> Self {
        or_panic(Self::checked(Law::Uniform { min, max }))
    }

    /// An exponential time.
    #[track_caller]
    pub fn exponential(mean: f64) -> Self {
        or_panic(Self::checked(Law::Exponential { mean }))
    }

    /// A normal value. It can be negative, so it is not fit to be a delay.
    #[track_caller]
    pub fn normal(mean: f64, std_dev: f64) -> Self {
        or_panic(Self::checked(Law::Normal { mean, std_dev }))
    }

    /// A log-normal time. The mean and the deviation are those of the time, not of its logarithm.
    #[track_caller]
    pub fn log_normal(mean: f64, std_dev: f64) -> Self {
        or_panic(Self::checked(Law::LogNormal { mean, std_dev }))
    }

    /// A gamma time. With a whole `shape` this is the Erlang distribution.
    #[track_caller]
    pub fn gamma(shape: f64, scale: f64) -> Self {
        or_panic(Self::checked(Law::Gamma { shape, scale }))
    }

    /// A value from `min` to `max` that is likeliest at `mode`.
    #[track_caller]
    pub fn triangular(min: f64, mode: f64, max: f64) -> Self {
        or_panic(Self::checked(Law::Triangular { min, mode, max }))
    }

    /// A Weibull time.
    #[track_caller]
    pub fn weibull(shape: f64, scale: f64) -> Self {
        or_panic(Self::checked(Law::Weibull { shape, scale }))
    }

    /// A Poisson count.
    #[track_caller]
    pub fn poisson(mean: f64) -> Self {
        or_panic(Self::checked(Law::Poisson { mean }))
    }

    /// One of the `observations`, each as likely as another. Their order makes no difference.
    #[track_caller]
    pub fn empirical(observations: impl IntoIterator<Item: Number>) -> Self {
        or_panic(Self::checked(Law::empirical(observations.into_iter().map(to_f64))))
    }

    /// One of the values of `(value, weight)` pairs, in proportion to its weight. The weights need
    /// not add up to 1.
    #[track_caller]
    pub fn discrete<V, W>(choices: impl IntoIterator<Item = (V, W)>) -> Self
    where
        V: Number,
        W: Number,
    {
        let choices = choices.into_iter().map(|(value, weight)| (to_f64(value), to_f64(weight)));
        or_panic(Self::checked(Law::discrete(choices)))
    }

    /// The expected value.
    pub fn mean(&self) -> f64 {
        self.0.mean()
    }

    /// The bound below which no draw falls. A distribution is fit to be a delay if this is 0 or
    /// more.
    pub fn min(&self) -> f64 {
        self.0.min()
    }
}

impl Distribution<f64> for Dist {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.0.draw(rng)
    }
}

impl fmt::Debug for Dist {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
