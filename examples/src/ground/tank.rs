//! A fast fighter with armour and a heavy gun.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::body::Body;
use super::map::{Map, Place, Terrain};
use super::roles::{Fighter, Mover, Sensor, Unit, Weapon, deploy};

/// The damage that its armour takes off each hit.
const ARMOUR: f64 = 15.0;

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Tank {
    pub body: Body,
    pub is_loaded: bool,
}

#[sim_object(mortal, persist = "ground::Tank")]
impl Tank {
    #[init]
    fn start(&self, cx: &Context<Self>) {
        deploy(self, cx);
    }
}

#[sim_object]
impl Unit for Tank {
    fn body(&self) -> &Body {
        &self.body
    }

    fn body_mut(&mut self) -> &mut Body {
        &mut self.body
    }

    #[handler]
    fn hit(&mut self, cx: &Context<Self>, damage: f64) {
        self.suffer(cx, (damage - ARMOUR).max(0.0));
    }
}

#[sim_object]
impl Mover for Tank {
    fn crossing_time(&self, terrain: Terrain) -> f64 {
        if terrain == Terrain::Forest { 12.0 } else { 6.0 }
    }

    fn holds(&self, _: f64) -> bool {
        !self.is_loaded
    }
}

#[sim_object]
impl Sensor for Tank {
    /// It cannot fire into a forest from outside.
    #[handler]
    fn spot(&mut self, cx: &Context<Self>, enemy: Addr<dyn Unit>, place: Place) {
        if place == self.body.place || cx.constant::<Map>().terrain(place) == Terrain::Open {
            self.fire_at(cx, enemy);
        }
    }
}

#[sim_object]
impl Fighter for Tank {
    fn weapon(&self) -> Weapon {
        Weapon { damage: 55.0, accuracy: 0.6, reload: 3.0 }
    }

    fn is_loaded(&mut self) -> &mut bool {
        &mut self.is_loaded
    }
}
