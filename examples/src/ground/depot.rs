//! Raises one side's units at its end of a front, and counts what becomes of them.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::resources::Topic;

use super::body::{Body, Kind, Side};
use super::howitzer::Howitzer;
use super::infantry::Infantry;
use super::map::{COLUMNS, Place, ROWS_PER_FRONT};
use super::scout::{Scout, Sighting};
use super::tank::Tank;

/// The mean minutes from one new unit to the next.
const INTERVAL: f64 = 5.0;

/// What has become of the units of one kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub raised: u32,
    pub destroyed: u32,
    pub broke_through: u32,
}

impl Tally {
    pub fn with(self, other: Self) -> Self {
        Self {
            raised: self.raised + other.raised,
            destroyed: self.destroyed + other.destroyed,
            broke_through: self.broke_through + other.broke_through,
        }
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Depot {
    side: Side,
    front: u16,
    net: Addr<Topic<Sighting>>,
    tallies: [Tally; Kind::ALL.len()],
}

#[sim_object(persist = "ground::Depot")]
impl Depot {
    pub fn new(side: Side, front: u16, net: Addr<Topic<Sighting>>) -> Self {
        Self { side, front, net, tallies: Default::default() }
    }

    pub fn tally(&self, kind: Kind) -> Tally {
        self.tallies[kind as usize]
    }

    #[init]
    fn plan(&self, cx: &Context<Self>) {
        cx.send_in(cx.rng().exponential(INTERVAL), cx.me().raise());
    }

    /// Of eight units, three are tanks and three are infantry.
    #[handler]
    fn raise(&mut self, cx: &Context<Self>) {
        let kind = match cx.rng().random_range(0..8) {
            0..3 => Kind::Tank,
            3..6 => Kind::Infantry,
            6 => Kind::Scout,
            _ => Kind::Howitzer,
        };
        let Self { side, front, net, .. } = *self;
        let row = front * ROWS_PER_FRONT + cx.rng().random_range(0..ROWS_PER_FRONT);
        let place = Place { row, column: if side == Side::Red { 0 } else { COLUMNS - 1 } };
        let body = Body { side, kind, place, strength: 100.0, depot: cx.me() };
        let raised = &mut self.tallies[kind as usize].raised;
        *raised += 1;
        let name = format!("front{front}/{side}/{kind}[{raised}]");
        match kind {
            Kind::Tank => _ = cx.spawn(name, Tank { body, is_loaded: true }),
            Kind::Infantry => _ = cx.spawn(name, Infantry { body, is_loaded: true }),
            Kind::Scout => _ = cx.spawn(name, Scout { body, net }),
            Kind::Howitzer => _ = cx.spawn(name, Howitzer { body, net, busy_until: 0.0 }),
        }
        self.plan(cx);
    }

    /// One of its units has left the field.
    #[handler]
    pub fn strike_off(&mut self, kind: Kind, has_broken_through: bool) {
        let tally = &mut self.tallies[kind as usize];
        *if has_broken_through { &mut tally.broke_through } else { &mut tally.destroyed } += 1;
    }
}
