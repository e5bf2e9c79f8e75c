//! Statistics to keep in an object's fields. If an event is undone, so is what it recorded there.
//!
//! A [`Tally`] gives the mean and spread of observations, such as waiting times. A [`Histogram`]
//! adds their quantiles. A [`Level`] gives the mean over time of a quantity that changes in steps,
//! such as the length of a queue. A [`Series`] keeps the course of either over time, for a plot.
//!
//! Each of the first three takes the time with every observation, so that it can leave out a *warm-up*: the first part
//! of a run, in which the model has not yet settled. Several of one type add up with `merge` or
//! `sum`.
//!
//! ```
//! use twactor::stats::{Histogram, Level, Tally};
//!
//! let (mut waits, mut queue) = (Histogram::new().after(10.0), Level::new(0.0).after(10.0));
//! for (now, wait) in [(5.0, 99.0), (12.0, 1.0), (14.0, 2.0), (16.0, 6.0)] {
//!     waits.record(now, wait);
//!     queue.add(now, 1.0);
//! }
//! assert_eq!((waits.tally().mean(), waits.quantile(0.5)), (3.0, 2.0));
//! assert_eq!(queue.mean(20.0), 2.8);
//!
//! let seeds: Tally = [4.0, 5.0, 6.0].into_iter().collect();
//! assert_eq!(format!("{} ± {:.2}", seeds.mean(), seeds.margin(0.95)), "5 ± 2.48");
//! ```

mod durations;
mod histogram;
mod level;
mod series;
mod stored_tally;
mod student;
mod tally;

pub(crate) use durations::Durations;
pub use histogram::Histogram;
pub use level::Level;
pub use series::{Interval, Series};
pub use tally::Tally;
