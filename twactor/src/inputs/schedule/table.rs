//! A schedule's steps, checked and laid out for look-ups in logarithmic time.

use serde::{Deserialize, Serialize};

/// What a schedule is made from, which is also its stored form.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Definition {
    pub steps: Vec<(f64, f64)>,
    pub repeat: Option<f64>,
}

/// A definition, prepared for look-ups.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Definition", into = "Definition")]
pub(super) struct Table {
    pub definition: Definition,
    /// The first step that cannot be a rate.
    pub negative_step: Option<(f64, f64)>,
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

/// `height × width`, which is 0 for a height of 0 however wide it is.
fn area(height: f64, width: f64) -> f64 {
    if height == 0.0 { 0.0 } else { height * width }
}

impl Table {
    pub fn value_at(&self, time: f64) -> f64 {
        self.pieces[self.place_of(time).index].value
    }

    pub fn next_change(&self, time: f64) -> Option<f64> {
        let value = self.value_at(time);
        // The next piece has the same value only at the turn of a cycle, or if rounding has left no
        // room for a piece between. So this seldom looks at more than two.
        std::iter::successors(Some(self.place_of(time)), |&place| self.after(place))
            .skip(1)
            .take(self.pieces.len() + 1)
            .map(|place| self.start_of(place))
            .find(|&start| start > time && self.value_at(start) != value)
    }

    pub fn integral(&self, from: f64, to: f64) -> f64 {
        let [(first, before), (last, within)] = [from, to].map(|time| self.area_until(time));
        area(self.cycle_area(), last - first) + (within - before)
    }

    /// How long after `from` the integral reaches `amount`, or infinity if it never does. No value
    /// may be negative. Histories depend on the result, so the operations must never change.
    pub fn time_to_cover(&self, from: f64, amount: f64) -> f64 {
        let place = self.place_of(from);
        let end = self.after(place).map_or(f64::INFINITY, |next| self.start_of(next));
        // Within one piece, no digits are lost to the area that lies before it.
        let within = amount / self.pieces[place.index].value.abs(); // A rate may be -0.
        if within < end - from {
            return within;
        }
        let (mut cycle, mut goal) = (place.cycle, self.area_until(from).1 + amount);
        if self.cycle_area() > 0.0 {
            let rest = goal % self.cycle_area();
            (cycle, goal) = (cycle + ((goal - rest) / self.cycle_area()).round(), rest);
        }
        // A piece with the value 0 has the area of the next, so only the last can be such a piece.
        let index = self.pieces.partition_point(|piece| piece.area <= goal).saturating_sub(1);
        match self.pieces[index] {
            Piece { value: 0.0, .. } => f64::INFINITY,
            Piece { value, area, .. } => {
                (self.start_of(Place { cycle, index }) - from + (goal - area) / value).max(0.0)
            }
        }
    }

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
        let cycle = self.period().map_or(0.0, |period| match (time / period).floor() {
            cycle if self.origin_of(cycle) > time => cycle - 1.0,
            cycle if self.origin_of(cycle + 1.0) <= time => cycle + 1.0,
            cycle => cycle,
        });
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
        let negative_step = definition.steps.iter().copied().find(|&(_, value)| value < 0.0);
        Ok(Self { definition, negative_step, pieces })
    }
}

impl From<Table> for Definition {
    fn from(table: Table) -> Self {
        table.definition
    }
}
