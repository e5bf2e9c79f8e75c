//! The grid of sectors: which one holds a point, and when a course leaves it.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::geometry::{Course, Vector};
use super::sector::Sector;

/// The size of one area, and how it is cut into sectors.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    pub size: Vector,
    pub columns: usize,
    pub rows: usize,
}

/// A sector's place in an [`Airspace`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cell {
    column: usize,
    row: usize,
}

/// The sectors of an area and of its neighbours. The outermost ones reach to infinity.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Airspace {
    pub grid: Grid,
    /// The western edge of the first area.
    pub west: f64,
    /// Each area's sectors, from west to east.
    pub areas: Vec<Group<Sector>>,
}

impl Airspace {
    pub fn sector(&self, Cell { column, row }: Cell) -> Addr<Sector> {
        let Grid { columns, rows, .. } = self.grid;
        self.areas[column / columns].at(column % columns * rows + row)
    }

    pub fn cell_of(&self, point: Vector) -> Cell {
        let (x, y) = self.axes();
        Cell { column: x.strip_of(point.x), row: y.strip_of(point.y) }
    }

    /// When `course` leaves `cell`, and for which other.
    pub fn next_crossing(&self, cell: Cell, course: &Course) -> Option<(f64, Cell)> {
        let (x, y) = self.axes();
        let sideways = x.exit(cell.column, course.origin.x, course.velocity.x);
        let lengthways = y.exit(cell.row, course.origin.y, course.velocity.y);
        let crossings = [
            sideways.map(|(delay, column)| (course.since + delay, Cell { column, ..cell })),
            lengthways.map(|(delay, row)| (course.since + delay, Cell { row, ..cell })),
        ];
        crossings.into_iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// A rectangle of sectors that holds all within `range` of the line from `a` to `b`.
    pub fn around(&self, a: Vector, b: Vector, range: f64) -> Vec<Addr<Sector>> {
        let low = self.cell_of(Vector { x: a.x.min(b.x) - range, y: a.y.min(b.y) - range });
        let high = self.cell_of(Vector { x: a.x.max(b.x) + range, y: a.y.max(b.y) + range });
        (low.column..=high.column)
            .flat_map(|column| (low.row..=high.row).map(move |row| Cell { column, row }))
            .map(|cell| self.sector(cell))
            .collect()
    }

    fn axes(&self) -> (Axis, Axis) {
        let Grid { size, columns, rows } = self.grid;
        let strips = columns * self.areas.len();
        (
            Axis { start: self.west, step: size.x / columns as f64, strips },
            Axis { start: 0.0, step: size.y / rows as f64, strips: rows },
        )
    }
}

/// One direction of the grid, cut into strips of equal width.
struct Axis {
    start: f64,
    step: f64,
    strips: usize,
}

impl Axis {
    fn strip_of(&self, position: f64) -> usize {
        (((position - self.start) / self.step).max(0.0) as usize).min(self.strips - 1)
    }

    /// The time from `position` to the far edge of `strip`, and the strip beyond it.
    fn exit(&self, strip: usize, position: f64, velocity: f64) -> Option<(f64, usize)> {
        let (edge, next) = if velocity > 0.0 && strip + 1 < self.strips {
            (strip + 1, strip + 1)
        } else if velocity < 0.0 && strip > 0 {
            (strip, strip - 1)
        } else {
            return None;
        };
        Some(((self.start + edge as f64 * self.step - position) / velocity, next))
    }
}
