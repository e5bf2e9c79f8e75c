//! A step function of time.

use std::fmt;
use std::sync::Arc;

use rand_distr::num_traits::AsPrimitive;
use serde::{Deserialize, Serialize};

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

/// What a schedule is made from, which is also its stored form.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Definition {
    steps: Vec<(f64, f64)>,
    repeat: Option<f64>,
}

/// A definition, prepared for look-ups.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Definition", into = "Definition")]
struct Table {
    definition: Definition,
    /// The first starts at 0, and each has another value than the one before.
    pieces: Vec<Piece>,
}

/// A stretch of time in which the value stays the same.
#[derive(Clone, Copy, PartialEq)]
struct Piece {
    start: f64,
    value: f64,
    /// The integral from 0 to `start`.
    area: f64,
}

/// A piece in one of the schedule's cycles. The first cycle is number 0.
#[derive(Clone, Copy)]
struct Place {
    cycle: f64,
    index: usize,
}

impl Schedule {
    /// A schedule of `(time, value)` steps. Both may be integers or floats.
    ///
    /// # Panics
    ///
    /// If there is no step, a number is not finite, or the times are negative or do not rise.
    #[track_caller]
    pub fn new<T, V>(steps: impl IntoIterator<Item = (T, V)>) -> Self
    where
        T: AsPrimitive<f64>,
        V: AsPrimitive<f64>,
    {
        let steps = steps.into_iter().map(|(time, value)| (time.as_(), value.as_())).collect();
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
        self.0.pieces[self.0.place_of(time).index].value
    }

    /// The first time after `time` at which the value is another, if there is one.
    pub fn next_change(&self, time: f64) -> Option<f64> {
        let (table, value) = (&*self.0, self.value_at(time));
        // The next piece has the same value only at the turn of a cycle, or if rounding has left no
        // room for a piece between. So this seldom looks at more than two.
        std::iter::successors(Some(table.place_of(time)), |&place| table.after(place))
            .skip(1)
            .take(table.pieces.len() + 1)
            .map(|place| table.start_of(place))
            .find(|&start| start > time && self.value_at(start) != value)
    }

    /// The area under the schedule between two times: the server-hours of a rota, or the expected
    /// number of arrivals at a rate.
    pub fn integral(&self, from: f64, to: f64) -> f64 {
        let table = &*self.0;
        let [(first, before), (last, within)] = [from, to].map(|time| table.area_until(time));
        area(table.cycle_area(), last - first) + (within - before)
    }
}

/// `height × width`, which is 0 for a height of 0 however wide it is.
fn area(height: f64, width: f64) -> f64 {
    if height == 0.0 { 0.0 } else { height * width }
}

impl Table {
    /// The period, unless there is none or it makes no difference.
    fn period(&self) -> Option<f64> {
        self.definition.repeat.filter(|_| self.pieces.len() > 1)
    }

    fn origin_of(&self, cycle: f64) -> f64 {
        self.period().map_or(0.0, |period| cycle * period)
    }

    /// All look-ups compare with this one sum, so that they agree however it is rounded.
    fn start_of(&self, place: Place) -> f64 {
        self.origin_of(place.cycle) + self.pieces[place.index].start
    }

    fn place_of(&self, time: f64) -> Place {
        let time = time.max(0.0);
        let cycle = match self.period().map_or(0.0, |period| (time / period).floor()) {
            _ if self.period().is_none() => 0.0,
            cycle if self.origin_of(cycle) > time => cycle - 1.0,
            cycle if self.origin_of(cycle + 1.0) <= time => cycle + 1.0,
            cycle => cycle,
        };
        let origin = self.origin_of(cycle);
        let begun = self.pieces.partition_point(|piece| origin + piece.start <= time);
        Place { cycle, index: begun.saturating_sub(1) }
    }

    fn after(&self, Place { cycle, index }: Place) -> Option<Place> {
        if index + 1 < self.pieces.len() {
            return Some(Place { cycle, index: index + 1 });
        }
        self.period().map(|_| Place { cycle: cycle + 1.0, index: 0 })
    }

    /// The integral over one cycle, or 0 if there are no cycles.
    fn cycle_area(&self) -> f64 {
        let last = self.pieces[self.pieces.len() - 1];
        self.period().map_or(0.0, |period| last.area + last.value * (period - last.start))
    }

    /// The cycle of `time`, and the integral from the start of that cycle. They are kept apart so
    /// that a short span late in a run keeps its digits.
    fn area_until(&self, time: f64) -> (f64, f64) {
        let place = self.place_of(time);
        let piece = self.pieces[place.index];
        (place.cycle, piece.area + area(piece.value, (time - self.start_of(place)).max(0.0)))
    }
}

impl Definition {
    fn check(&self) -> Result<(), String> {
        let &(last, _) = self.steps.last().ok_or("a schedule has no steps; give at least one")?;
        let is_sound =
            |&&(time, value): &&(f64, f64)| time >= 0.0 && time.is_finite() && value.is_finite();
        if let Some((time, value)) = self.steps.iter().find(|step| !is_sound(step)) {
            return Err(format!(
                "a schedule cannot have the value {value} at time {time}; give finite numbers, and \
                 times of 0 or more"
            ));
        }
        if let Some([(early, _), (late, _)]) = self.steps.array_windows().find(|[a, b]| a.0 >= b.0)
        {
            return Err(format!(
                "a schedule has a step at time {late} after one at time {early}; give each time \
                 once, from the earliest to the latest"
            ));
        }
        match self.repeat {
            Some(period) if !(period > last && period.is_finite()) => Err(format!(
                "a schedule whose last step is at time {last} cannot repeat every {period}; give a \
                 finite period that ends after that step"
            )),
            _ => Ok(()),
        }
    }
}

impl TryFrom<Definition> for Table {
    type Error = String;

    fn try_from(definition: Definition) -> Result<Self, String> {
        definition.check()?;
        let value = match (&definition.steps[..], definition.repeat) {
            (&[(0.0, first), ..], _) => first,
            (&[.., (_, last)], Some(_)) => last,
            _ => 0.0,
        };
        let mut pieces = vec![Piece { start: 0.0, value, area: 0.0 }];
        for &(start, value) in &definition.steps {
            let before = pieces[pieces.len() - 1];
            if value != before.value {
                let area = before.area + before.value * (start - before.start);
                pieces.push(Piece { start, value, area });
            }
        }
        Ok(Self { definition, pieces })
    }
}

impl From<Table> for Definition {
    fn from(table: Table) -> Self {
        table.definition
    }
}

impl fmt::Debug for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Definition { steps, repeat } = &self.0.definition;
        f.debug_struct("Schedule").field("steps", steps).field("repeat", repeat).finish()
    }
}
