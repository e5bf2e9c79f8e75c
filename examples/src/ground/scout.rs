//! An unarmed car that sees far, and radios what it sees.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::resources::Topic;

use super::body::Body;
use super::map::{Place, Terrain};
use super::roles::{Mover, SIGNAL, Sensor, Unit, deploy};

/// A scout's report of enemies in a sector.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sighting {
    pub place: Place,
    pub observer: Addr<Scout>,
}

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Scout {
    pub body: Body,
    pub net: Addr<Topic<Sighting>>,
}

#[sim_object(mortal, persist = "ground::Scout")]
impl Scout {
    #[init]
    fn start(&self, cx: &Context<Self>) {
        deploy(self, cx);
    }

    /// Whether it can still see this sector, and so guide shells into it.
    #[handler]
    pub fn sees(&self, place: Place) -> bool {
        let Body { side, place: own, .. } = self.body;
        std::iter::successors(Some(own), |own| own.ahead(side))
            .take(1 + self.range())
            .any(|own| own == place)
    }
}

#[sim_object]
impl Unit for Scout {
    fn body(&self) -> &Body {
        &self.body
    }

    fn body_mut(&mut self) -> &mut Body {
        &mut self.body
    }
}

#[sim_object]
impl Mover for Scout {
    fn crossing_time(&self, terrain: Terrain) -> f64 {
        if terrain == Terrain::Forest { 10.0 } else { 5.0 }
    }
}

#[sim_object]
impl Sensor for Scout {
    fn range(&self) -> usize {
        2
    }

    /// It calls for no fire on its own sector.
    #[handler]
    fn spot(&mut self, cx: &Context<Self>, _: Addr<dyn Unit>, place: Place) {
        if place != self.body.place {
            cx.send_in(SIGNAL, self.net.publish(Sighting { place, observer: cx.me() }));
        }
    }
}
