//! An object's random numbers as its handlers see them.

use std::convert::Infallible;
use std::fmt::Display;
use std::marker::PhantomData;

use rand::{RngExt, TryRng};
use rand_distr::{
    Distribution, Exp1, Gamma, LogNormal, Poisson, StandardNormal, Triangular, Weibull,
};

use super::frame::Scope;
use super::fuel::LOOK;

/// An object's random numbers, from [`Context::rng`](super::Context::rng). Draws are undone on
/// rollback.
///
/// Besides its own methods it has those of [`rand`], such as `random_range`, and `sample` takes any
/// distribution of [`rand_distr`]. A parameter that is out of range fails the handler.
#[derive(Debug)]
pub struct ObjectRng<'cx>(pub(super) PhantomData<&'cx ()>);

impl ObjectRng<'_> {
    /// An exponential time, such as that between the arrivals of a Poisson stream.
    #[inline]
    #[track_caller]
    pub fn exponential(&mut self, mean: f64) -> f64 {
        assert!(mean >= 0.0, "an exponential time cannot have the mean {mean}; give 0 or more");
        mean * self.sample::<f64, _>(Exp1)
    }

    /// A normal value. It can be negative, so it is no delay.
    #[track_caller]
    pub fn normal(&mut self, mean: f64, std_dev: f64) -> f64 {
        assert!(std_dev >= 0.0, "a standard deviation cannot be {std_dev}; give 0 or more");
        mean + std_dev * self.sample::<f64, _>(StandardNormal)
    }

    /// A log-normal time. The mean and the deviation are those of the time, not of its logarithm.
    #[track_caller]
    pub fn log_normal(&mut self, mean: f64, std_dev: f64) -> f64 {
        self.draw("log-normal", LogNormal::from_mean_cv(mean, std_dev / mean))
    }

    /// A gamma time. With a whole `shape` it is Erlang's: the sum of so many exponential times, each
    /// with the mean `scale`.
    #[track_caller]
    pub fn gamma(&mut self, shape: f64, scale: f64) -> f64 {
        self.draw("gamma", Gamma::new(shape, scale))
    }

    /// A value from `min` to `max` that is likeliest at `mode`.
    #[track_caller]
    pub fn triangular(&mut self, min: f64, mode: f64, max: f64) -> f64 {
        self.draw("triangular", Triangular::new(min, max, mode))
    }

    /// A Weibull time, such as that until a failure.
    #[track_caller]
    pub fn weibull(&mut self, shape: f64, scale: f64) -> f64 {
        self.draw("Weibull", Weibull::new(scale, shape))
    }

    /// A Poisson count.
    #[track_caller]
    pub fn poisson(&mut self, mean: f64) -> u64 {
        if mean == 0.0 { 0 } else { self.draw("Poisson", Poisson::new(mean)) as u64 }
    }

    #[track_caller]
    fn draw(&mut self, name: &str, law: Result<impl Distribution<f64>, impl Display>) -> f64 {
        match law {
            Ok(law) => self.sample(law),
            Err(error) => panic!("the parameters of a {name} draw are out of range: {error}"),
        }
    }
}

impl TryRng for ObjectRng<'_> {
    type Error = Infallible;

    #[inline(always)]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.try_next_u64()? >> 32) as u32)
    }

    #[inline(always)]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(Scope::spend(
            LOOK,
            #[inline(always)]
            |scope| scope.core.stream.next_u64(),
        ))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.try_next_u64()?.to_le_bytes()[..chunk.len()]);
        }
        Ok(())
    }
}
