//! One square of the map, which knows the units in it.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::body::Side;
use super::map::Place;
use super::roles::{SIGNAL, Sensor, Unit};

/// A unit of any kind, as a sector knows it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Contact {
    pub unit: Addr<dyn Unit>,
    pub side: Side,
}

#[sim_object]
#[derive(Default, Serialize, Deserialize)]
pub struct Sector {
    /// In the order of their arrival.
    contacts: Vec<Contact>,
}

#[sim_object(persist = "ground::Sector")]
impl Sector {
    #[handler]
    pub fn enter(&mut self, contact: Contact) {
        self.contacts.push(contact);
    }

    #[handler]
    pub fn leave(&mut self, unit: Addr<dyn Unit>) {
        self.contacts.retain(|contact| contact.unit != unit);
    }

    /// Shows a sensor of `side` the enemy that has been here longest, if there is one. `place` is this
    /// sector's own.
    #[handler]
    pub fn survey(&self, cx: &Context<Self>, sensor: Addr<dyn Sensor>, side: Side, place: Place) {
        if let Some(enemy) = self.contacts.iter().find(|contact| contact.side != side) {
            cx.send_in(SIGNAL, sensor.spot(enemy.unit, place));
        }
    }

    /// Hits every unit here, of either side.
    #[handler]
    pub fn shell(&self, cx: &Context<Self>, damage: f64) {
        cx.send_all(&self.contacts, |contact| contact.unit.hit(damage));
    }
}
