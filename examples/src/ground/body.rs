//! The fields that every unit has.

use std::fmt;

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::depot::Depot;
use super::map::Place;

/// Red advances to the east, and Blue to the west.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Side {
    Red,
    Blue,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    Tank,
    Infantry,
    Scout,
    Howitzer,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::Tank, Self::Infantry, Self::Scout, Self::Howitzer];
}

/// A trait has no fields. So each kind of unit holds one of these, and lends it to its traits.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Body {
    pub side: Side,
    pub kind: Kind,
    pub place: Place,
    /// It starts at 100, and the unit is destroyed at 0.
    pub strength: f64,
    pub depot: Addr<Depot>,
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["red", "blue"][*self as usize])
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["tank", "infantry", "scout", "howitzer"][*self as usize])
    }
}
