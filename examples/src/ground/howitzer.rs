//! A slow gun that shells the sectors which scouts report.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::resources::Topic;

use super::body::Body;
use super::map::{Map, Place, Terrain};
use super::roles::{Mover, Sensor, Unit, deploy};
use super::scout::Sighting;

/// The most columns between it and a sector that it shells.
const REACH: u16 = 4;
/// The minutes from the start of one fire mission until the next can start.
const RELOAD: f64 = 10.0;

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Howitzer {
    pub body: Body,
    pub net: Addr<Topic<Sighting>>,
    /// Until then it neither fires nor moves.
    pub busy_until: f64,
}

#[sim_object(mortal, persist = "ground::Howitzer")]
impl Howitzer {
    #[init]
    fn start(&self, cx: &Context<Self>) {
        deploy(self, cx);
        cx.send(self.net.join(Port::to(cx.me()).hear()));
    }

    #[handler]
    pub fn hear(&mut self, cx: &Context<Self>, sighting: Sighting) {
        let is_in_reach = sighting.place.column.abs_diff(self.body.place.column) <= REACH;
        if is_in_reach && self.busy_until <= cx.now() {
            self.busy_until = cx.now() + RELOAD;
            cx.start(salvo(sighting));
        }
    }
}

/// Shells fly for two minutes, whatever becomes of the gun. They do three times the damage if the
/// observer is then alive, and still sees the sector.
#[twactor::process(persist = "ground::salvo")]
async fn salvo(cx: &Context<Process>, sighting: Sighting) {
    cx.sleep(2.0).await;
    let is_guided = cx.try_ask(sighting.observer.sees(sighting.place)).await.unwrap_or(false);
    cx.send(cx.constant::<Map>().sector(sighting.place).shell(if is_guided { 45.0 } else { 15.0 }));
}

#[sim_object]
impl Unit for Howitzer {
    fn body(&self) -> &Body {
        &self.body
    }

    fn body_mut(&mut self) -> &mut Body {
        &mut self.body
    }

    fn sign_off(&self, cx: &Context<Self>) {
        cx.send(self.net.leave(Port::to(cx.me()).hear()));
    }
}

#[sim_object]
impl Mover for Howitzer {
    fn crossing_time(&self, terrain: Terrain) -> f64 {
        if terrain == Terrain::Forest { 40.0 } else { 20.0 }
    }

    fn holds(&self, now: f64) -> bool {
        now < self.busy_until
    }
}

#[sim_object]
impl Sensor for Howitzer {
    /// With an enemy so near, its crew takes cover for five minutes.
    #[handler]
    fn spot(&mut self, cx: &Context<Self>, _: Addr<dyn Unit>, _: Place) {
        self.busy_until = self.busy_until.max(cx.now() + 5.0);
    }
}
