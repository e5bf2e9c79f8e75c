//! A rectangle of sky. It introduces the penetrators in it to the radars that look into it, so
//! neither needs to know of all the others.

use serde::{Deserialize, Serialize};
use twactor::collections::TrackedVec;
use twactor::prelude::*;

use super::penetrator::Penetrator;
use super::radar::Radar;
use super::track::Track;

#[sim_object]
#[derive(Default, Serialize, Deserialize)]
pub struct Sector {
    traffic: TrackedVec<Track>,
    radars: TrackedVec<Addr<Radar>>,
}

#[sim_object(persist = "twactor_examples::battle::sector::Sector")]
impl Sector {
    /// A penetrator has come in, or has turned.
    #[handler]
    pub fn fly(&mut self, cx: &Context<Self>, track: Track) {
        self.hand_over(track.penetrator);
        self.traffic.push(track);
        for radar in &self.radars {
            cx.send(radar.consider(track));
        }
    }

    /// A penetrator has gone on to another sector.
    #[handler]
    pub fn hand_over(&mut self, penetrator: Addr<Penetrator>) {
        if let Some(index) = self.traffic.iter().position(|track| track.penetrator == penetrator) {
            self.traffic.remove(index);
        }
    }

    /// A penetrator's flight has ended here.
    #[handler]
    pub fn vanish(&mut self, cx: &Context<Self>, penetrator: Addr<Penetrator>) {
        self.hand_over(penetrator);
        for radar in &self.radars {
            cx.send(radar.forget(penetrator));
        }
    }

    /// Tells `radar` of the present traffic, and of all changes until it looks away.
    #[handler]
    pub fn watch(&mut self, cx: &Context<Self>, radar: Addr<Radar>) {
        self.look_away(radar);
        self.radars.push(radar);
        for &track in &self.traffic {
            cx.send(radar.consider(track));
        }
    }

    #[handler]
    pub fn look_away(&mut self, radar: Addr<Radar>) {
        if let Some(index) = self.radars.iter().position(|&watcher| watcher == radar) {
            self.radars.remove(index);
        }
    }
}
