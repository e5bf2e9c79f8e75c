//! Follows one number in an object's state through the history so far.

use super::numbers::numbers;
use super::session::Session;
use crate::Result;
use crate::engine::World;
use crate::engine::stepping::{Goal, Watcher};
use crate::order::{ObjectId, Target};
use crate::store::Message;
use crate::view::fields_of;

/// A plot has at most twice so many points.
const SPANS: usize = 1000;
/// It looks whether it should pause after so many events.
const STRETCH: u64 = 1 << 16;

/// A time, and the value from then on.
type Point = [f64; 2];

struct Plot<'a> {
    object: ObjectId,
    path: &'a str,
    /// The lowest and the highest point of each span of changes, so that no peak is lost.
    spans: Vec<[Point; 2]>,
    /// How many changes a span has, and how many the last has so far.
    span_length: u64,
    in_last: u64,
    latest: Option<Point>,
}

fn merge([low, high]: [Point; 2], [other_low, other_high]: [Point; 2]) -> [Point; 2] {
    [
        if other_low[1] < low[1] { other_low } else { low },
        if other_high[1] > high[1] { other_high } else { high },
    ]
}

impl Plot<'_> {
    fn look(&mut self, world: &World, target: Target, time: f64) {
        let mut fields = fields_of(world, target, time).into_iter().flatten();
        let field = fields.find(|field| self.path.split('.').next() == Some(&field.name));
        let mut found = field.into_iter().flat_map(|field| numbers(&field.name, &field.text));
        let value = found.find(|(path, value)| path == self.path && value.is_finite());
        if let Some((_, value)) =
            value.filter(|own| self.latest.is_none_or(|[_, old]| old != own.1))
        {
            self.add([time, value]);
        }
    }

    fn add(&mut self, point: Point) {
        self.latest = Some(point);
        match self.spans.last_mut().filter(|_| self.in_last < self.span_length) {
            Some(last) => (*last, self.in_last) = (merge(*last, [point; 2]), self.in_last + 1),
            None => {
                if self.spans.len() == SPANS {
                    self.spans = self.spans.chunks(2).map(|pair| merge(pair[0], pair[1])).collect();
                    self.span_length *= 2;
                }
                self.spans.push([point; 2]);
                self.in_last = 1;
            }
        }
    }

    fn into_points(self) -> Vec<Point> {
        let in_order = |[a, b]: [Point; 2]| if a[0] <= b[0] { [a, b] } else { [b, a] };
        let mut points: Vec<_> =
            self.spans.into_iter().flat_map(in_order).chain(self.latest).collect();
        points.dedup();
        points
    }
}

impl Watcher for Plot<'_> {
    fn after(&mut self, world: &mut World, receiver: Target, _: &[Message]) -> bool {
        if receiver.id == self.object {
            self.look(world, receiver, world.counters().latest.0.get());
        }
        false
    }
}

/// The changes of the number at `path`, and the time up to which they are known.
pub(super) fn plot(
    session: &mut Session<'_, '_>,
    object: ObjectId,
    path: &str,
) -> Result<(Vec<Point>, f64)> {
    let mut plot =
        Plot { object, path, spans: Vec::new(), span_length: 1, in_last: 0, latest: None };
    let past = session.past()?;
    let mut cursor = past.seek(None, Goal::after(past.first()))?;
    if let Some(target) = cursor.runner.world.target_of(object) {
        plot.look(&cursor.runner.world, target, cursor.runner.now.get());
    }
    while cursor.events() < session.reached() && !session.is_paused() {
        let before = cursor.events();
        session.past()?.advance(&mut cursor, Goal::after(before + STRETCH), Some(&mut plot))?;
        if cursor.events() == before {
            break;
        }
    }
    Ok((plot.into_points(), cursor.runner.now.get()))
}
