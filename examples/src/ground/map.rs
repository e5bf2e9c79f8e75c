//! The map, which is the model's constant data.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::body::Side;
use super::sector::Sector;

pub const COLUMNS: u16 = 8;
pub const ROWS_PER_FRONT: u16 = 3;

/// The row and the column of a sector.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub row: u16,
    pub column: u16,
}

impl Place {
    /// The next sector in the direction in which `side` advances, unless the map ends here.
    pub fn ahead(self, side: Side) -> Option<Self> {
        let column = self.column.checked_add_signed(if side == Side::Red { 1 } else { -1 })?;
        (column < COLUMNS).then_some(Self { column, ..self })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Terrain {
    Open,
    /// Vehicles cross it at half their speed, and infantry has cover.
    Forest,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Map {
    /// Row by row.
    pub sectors: Vec<(Addr<Sector>, Terrain)>,
    pub is_logged: bool,
}

impl Map {
    /// A map on which about a third of the `sectors` are forest.
    pub fn drawn(sectors: Vec<Addr<Sector>>, rng: &mut impl Rng, is_logged: bool) -> Self {
        let draw =
            |sector| (sector, if rng.random_bool(0.3) { Terrain::Forest } else { Terrain::Open });
        Self { sectors: sectors.into_iter().map(draw).collect(), is_logged }
    }

    pub fn rows(&self) -> u16 {
        (self.sectors.len() / usize::from(COLUMNS)) as u16
    }

    pub fn sector(&self, place: Place) -> Addr<Sector> {
        self.at(place).0
    }

    pub fn terrain(&self, place: Place) -> Terrain {
        self.at(place).1
    }

    fn at(&self, Place { row, column }: Place) -> (Addr<Sector>, Terrain) {
        self.sectors[usize::from(row) * usize::from(COLUMNS) + usize::from(column)]
    }
}
