//! The methods that `cx.rng()` and a named stream share, with the checks of their parameters.

/// Gives the samplers and the traits of [`rand`] to a type that has a `next_word` method. They are
/// inherent methods, so that a model needs no import for them.
macro_rules! samplers {
    ([$($generics:tt)*] $generator:ty) => {
        const _: () = {
            use std::convert::Infallible;

            use rand::TryRng;
            use $crate::order::distributions::methods::{check_deviation, check_shape_and_scale};
            use $crate::order::distributions::{continuous, poisson, ziggurat};

            impl<$($generics)*> $generator {
                /// An exponential time, such as that between the arrivals of a Poisson stream.
                #[inline]
                #[track_caller]
                pub fn exponential(&mut self, mean: f64) -> f64 {
                    assert!(
                        mean >= 0.0,
                        "an exponential time cannot have the mean {mean}; give 0 or more"
                    );
                    mean * ziggurat::exponential(self)
                }

                /// A normal value. It can be negative, so it is not fit to be a delay.
                #[track_caller]
                pub fn normal(&mut self, mean: f64, std_dev: f64) -> f64 {
                    assert!(
                        mean.is_finite(),
                        "a normal draw cannot have the mean {mean}; give a finite one"
                    );
                    check_deviation("normal", std_dev);
                    mean + std_dev * ziggurat::normal(self)
                }

                /// A log-normal time. The mean and the deviation are those of the time, not of its
                /// logarithm.
                #[track_caller]
                pub fn log_normal(&mut self, mean: f64, std_dev: f64) -> f64 {
                    assert!(
                        mean > 0.0 && mean.is_finite(),
                        "a log-normal draw cannot have the mean {mean}; give the mean of the time \
                         itself, which is finite and above 0, not that of its logarithm"
                    );
                    check_deviation("log-normal", std_dev);
                    let variation = std_dev / mean;
                    assert!(
                        (variation * variation).is_finite(),
                        "a log-normal draw cannot have the mean {mean:e} and the standard \
                         deviation {std_dev:e}; give a deviation under 1e154 times the mean"
                    );
                    continuous::log_normal(self, mean, variation)
                }

                /// A gamma time. With a whole `shape` this is the Erlang distribution: the sum of
                /// `shape` exponential times, each with the mean `scale`.
                #[track_caller]
                pub fn gamma(&mut self, shape: f64, scale: f64) -> f64 {
                    check_shape_and_scale("gamma", shape, scale);
                    continuous::gamma(self, shape, scale)
                }

                /// A value from `min` to `max` that is likeliest at `mode`.
                #[track_caller]
                pub fn triangular(&mut self, min: f64, mode: f64, max: f64) -> f64 {
                    assert!(
                        min <= mode && mode <= max && (max - min).is_finite(),
                        "a triangular draw cannot have the minimum {min}, the mode {mode} and the \
                         maximum {max}; give finite numbers, from the least to the greatest"
                    );
                    continuous::triangular(self, min, mode, max)
                }

                /// A Weibull time, such as that until a failure.
                #[track_caller]
                pub fn weibull(&mut self, shape: f64, scale: f64) -> f64 {
                    check_shape_and_scale("Weibull", shape, scale);
                    continuous::weibull(self, shape, scale)
                }

                /// A Poisson count.
                #[track_caller]
                pub fn poisson(&mut self, mean: f64) -> u64 {
                    assert!(
                        (0.0..=poisson::MAX_MEAN).contains(&mean),
                        "a Poisson draw cannot have the mean {mean}; give 0 to {:e}",
                        poisson::MAX_MEAN
                    );
                    poisson::count(self, mean)
                }
            }

            impl<$($generics)*> TryRng for $generator {
                type Error = Infallible;

                #[inline(always)]
                fn try_next_u32(&mut self) -> Result<u32, Infallible> {
                    Ok((self.try_next_u64()? >> 32) as u32)
                }

                #[inline(always)]
                fn try_next_u64(&mut self) -> Result<u64, Infallible> {
                    Ok(self.next_word())
                }

                fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
                    for chunk in bytes.chunks_mut(8) {
                        chunk.copy_from_slice(&self.try_next_u64()?.to_le_bytes()[..chunk.len()]);
                    }
                    Ok(())
                }
            }
        };
    };
}

pub(crate) use samplers;

#[track_caller]
pub(crate) fn check_deviation(law: &str, std_dev: f64) {
    assert!(
        std_dev >= 0.0 && std_dev.is_finite(),
        "the standard deviation of a {law} draw cannot be {std_dev}; give a finite one of 0 or more"
    );
}

#[track_caller]
pub(crate) fn check_shape_and_scale(law: &str, shape: f64, scale: f64) {
    assert!(
        shape > 0.0 && scale > 0.0,
        "a {law} draw cannot have the shape {shape} and the scale {scale}; give both above 0"
    );
}
