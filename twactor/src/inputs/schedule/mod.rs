//! A step function of time.

mod table;

use std::fmt;
use std::sync::Arc;

use rand::Rng;
use serde::{Deserialize, Serialize};

use self::table::{Definition, Table};
use super::number::{Number, to_f64};
use crate::order::distributions::ziggurat;

/// A value that changes at given times, such as the staff on duty or a rate of arrivals.
///
/// A *step* is a time and the value that holds from then until the next step. Before the first step
/// the value is 0, and the last step's value holds for ever, unless the schedule
/// [repeats](Self::repeat). A clone shares the steps, and each look-up takes logarithmic time.
///
/// ```
/// use twactor::Schedule;
///
/// let doctors = Schedule::new([(8, 4), (20, 2)]).repeat(24.0);
/// assert_eq!(doctors.value_at(9.5), 4.0);
/// assert_eq!(doctors.value_at(3.0), 2.0); // The night shift goes on past midnight.
/// assert_eq!(doctors.next_change(21.0), Some(32.0));
/// assert_eq!(doctors.integral(0.0, 24.0), 72.0); // Doctor-hours in a day.
/// ```
///
/// With serde it is its steps and its period, as in `{"steps": [[8, 4], [20, 2]], "repeat": 24}`.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Schedule(#[serde(with = "crate::persist::shared")] Arc<Table>);

impl Schedule {
    /// A schedule of `(time, value)` steps. Both may be integers or floats.
    ///
    /// # Panics
    ///
    /// If there is no step, a number is not finite, or the times are negative or do not rise.
    #[track_caller]
    pub fn new<T, V>(steps: impl IntoIterator<Item = (T, V)>) -> Self
    where
        T: Number,
        V: Number,
    {
        let steps = steps.into_iter().map(|(time, value)| (to_f64(time), to_f64(value))).collect();
        super::or_panic(Self::checked(steps, None))
    }

    /// The same steps again in each `period`. The last step's value then holds until the first step
    /// of the next period, and also before the first step of all.
    ///
    /// # Panics
    ///
    /// If the period is not finite, or does not end after the last step.
    #[must_use]
    #[track_caller]
    pub fn repeat(self, period: f64) -> Self {
        super::or_panic(Self::checked(self.steps().collect(), Some(period)))
    }

    pub(super) fn checked(steps: Vec<(f64, f64)>, repeat: Option<f64>) -> Result<Self, String> {
        Definition { steps, repeat }.try_into().map(|table| Self(Arc::new(table)))
    }

    /// The `(time, value)` steps, as they were given.
    pub fn steps(&self) -> impl DoubleEndedIterator<Item = (f64, f64)> + ExactSizeIterator + '_ {
        self.0.definition.steps.iter().copied()
    }

    /// The time after which the schedule repeats, if it does.
    pub fn period(&self) -> Option<f64> {
        self.0.definition.repeat
    }

    /// The value at `time`. At the time of a step it is that step's value.
    pub fn value_at(&self, time: f64) -> f64 {
        self.0.value_at(time)
    }

    /// The first time after `time` at which the value is another, if there is one.
    pub fn next_change(&self, time: f64) -> Option<f64> {
        self.0.next_change(time)
    }

    /// The area under the schedule between two times: the server-hours of a rota, or the expected
    /// number of arrivals at a rate.
    pub fn integral(&self, from: f64, to: f64) -> f64 {
        self.0.integral(from, to)
    }

    /// The time from `now` until the next arrival of a Poisson stream whose rate this schedule
    /// gives, in arrivals for each unit of time. It is infinite if no arrival ever comes.
    ///
    /// The time is exact, however the rate changes on the way. It takes one exponential draw from
    /// `rng`, which is `cx.rng()` or a [`RandomStream`](crate::RandomStream).
    ///
    /// ```
    /// use twactor::Schedule;
    /// use twactor::prelude::*;
    ///
    /// #[twactor::process]
    /// async fn door(cx: &Context<Process>, rates: Schedule) {
    ///     loop {
    ///         cx.sleep(rates.time_to_arrival(cx.now(), &mut cx.rng())).await;
    ///         assert!((9.0..17.0).contains(&(cx.now() % 24.0)));
    ///     }
    /// }
    ///
    /// let mut sim = Simulation::new(Config::new());
    /// sim.start(door(Schedule::new([(9, 20), (12, 45), (17, 0)]).repeat(24.0)));
    /// sim.run().until(48.0).wait()?;
    /// # twactor::Result::Ok(())
    /// ```
    ///
    /// # Panics
    ///
    /// If the schedule has a negative value.
    #[track_caller]
    pub fn time_to_arrival(&self, now: f64, rng: &mut impl Rng) -> f64 {
        if let Some((time, rate)) = self.0.negative_step {
            panic!("arrivals cannot have the rate {rate} from time {time}; give 0 or more");
        }
        self.0.time_to_cover(now, ziggurat::exponential(rng))
    }
}

impl fmt::Debug for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Definition { steps, repeat } = &self.0.definition;
        f.debug_struct("Schedule").field("steps", steps).field("repeat", repeat).finish()
    }
}
