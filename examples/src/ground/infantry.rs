//! A slow fighter that has cover in a forest, and fires only within its own sector.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::body::Body;
use super::map::{Map, Place, Terrain};
use super::roles::{Fighter, Mover, Sensor, Unit, Weapon, deploy};

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Infantry {
    pub body: Body,
    pub is_loaded: bool,
}

#[sim_object(mortal, persist = "ground::Infantry")]
impl Infantry {
    #[init]
    fn start(&self, cx: &Context<Self>) {
        deploy(self, cx);
    }
}

#[sim_object]
impl Unit for Infantry {
    fn body(&self) -> &Body {
        &self.body
    }

    fn body_mut(&mut self) -> &mut Body {
        &mut self.body
    }

    #[handler]
    fn hit(&mut self, cx: &Context<Self>, damage: f64) {
        let has_cover = cx.constant::<Map>().terrain(self.body.place) == Terrain::Forest;
        self.suffer(cx, if has_cover { damage / 4.0 } else { damage });
    }
}

#[sim_object]
impl Mover for Infantry {
    fn crossing_time(&self, _: Terrain) -> f64 {
        15.0
    }

    fn holds(&self, _: f64) -> bool {
        !self.is_loaded
    }
}

#[sim_object]
impl Sensor for Infantry {
    #[handler]
    fn spot(&mut self, cx: &Context<Self>, enemy: Addr<dyn Unit>, place: Place) {
        if place == self.body.place {
            self.fire_at(cx, enemy);
        }
    }
}

#[sim_object]
impl Fighter for Infantry {
    fn weapon(&self) -> Weapon {
        Weapon { damage: 30.0, accuracy: 0.8, reload: 1.5 }
    }

    fn is_loaded(&mut self) -> &mut bool {
        &mut self.is_loaded
    }
}
