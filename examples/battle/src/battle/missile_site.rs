//! Fires one missile for an order, at the point where the penetrator will be if it does not turn.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::command_centre::{CommandCentre, Order, OrderNumber};
use super::geometry::{Course, Vector};
use super::log::{Deed, Log};
use super::penetrator::{Effect, Shot};

#[derive(Debug, Serialize, Deserialize)]
pub struct Battery {
    pub at: Vector,
    pub range: f64,
    pub missile_speed: f64,
    pub kill_chance: f64,
    pub reload: f64,
    pub command_centre: Addr<CommandCentre>,
    pub log: Log,
}

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct MissileSite {
    #[serde(with = "twactor::shared")]
    battery: Arc<Battery>,
    /// The order whose missile is in flight. The site can guide only one.
    guiding: Option<OrderNumber>,
    loaded_at: f64,
    pub missiles: u32,
    pub fired: u32,
    pub kills: u32,
}

#[sim_object(persist = "twactor_examples::battle::missile_site::MissileSite")]
impl MissileSite {
    pub fn new(battery: Battery, missiles: u32) -> Self {
        let battery = Arc::new(battery);
        Self { battery, guiding: None, loaded_at: 0.0, missiles, fired: 0, kills: 0 }
    }

    #[handler]
    pub fn engage(&mut self, cx: &Context<Self>, order: Order) {
        let Battery { at, range, missile_speed, kill_chance, .. } = *self.battery;
        let is_ready = self.missiles > 0 && self.guiding.is_none() && self.loaded_at <= cx.now();
        let aim = order.track.course.interception(at, missile_speed, cx.now());
        let Some(aim) = aim.filter(|&aim| is_ready && at.distance_to(aim) <= range) else {
            cx.send(self.battery.command_centre.hand_back(order.number));
            return;
        };
        let (_, arrival) = Course::towards(at, aim, missile_speed, cx.now());
        let shot = Shot { aim, kill_chance };
        cx.send_at(arrival, order.track.penetrator.attack(shot, Port::to(cx.me()).assess()));
        self.battery.log.record(cx, || Deed::Fires { from: at, aim, arrival });
        self.guiding = Some(order.number);
        self.missiles -= 1;
        self.fired += 1;
        if self.missiles == 0 {
            self.battery.log.note(cx, "fires its last missile");
        } else if self.fired == 1 {
            self.battery.log.note(cx, "opens fire");
        }
    }

    #[handler]
    fn assess(&mut self, cx: &Context<Self>, effect: Effect) {
        let order = self.guiding.take().expect("each effect follows a launch");
        self.loaded_at = cx.now() + self.battery.reload;
        match effect {
            Effect::Kill => self.kills += 1,
            Effect::Miss => _ = cx.send(self.battery.command_centre.hand_back(order)),
        }
    }
}
