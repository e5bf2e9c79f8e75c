//! Arms and scrambles fighters, while it has fighters and missiles.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::stats::Level;

use super::command_centre::Order;
use super::fighter::{Fighter, Squadron};

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct FighterBase {
    #[serde(with = "twactor::shared")]
    squadron: Arc<Squadron>,
    ready: VecDeque<Addr<Fighter>>,
    pub missiles: u32,
    pub sorties: u32,
    /// The fighters that are on a sortie or being turned round.
    pub away: Level,
}

#[sim_object(persist = "twactor_examples::battle::fighter_base::FighterBase")]
impl FighterBase {
    pub fn new(squadron: Arc<Squadron>, missiles: u32) -> Self {
        let ready = squadron.fighters.iter().collect();
        Self { squadron, ready, missiles, sorties: 0, away: Level::new(0.0) }
    }

    #[handler]
    pub fn engage(&mut self, cx: &Context<Self>, order: Order) {
        let squadron = &self.squadron;
        let take_off = cx.now() + squadron.scramble;
        let dry_at = take_off + squadron.endurance;
        if self.missiles > 0
            && squadron.interception(&order.track.course, squadron.home, take_off, dry_at).is_some()
            && let Some(fighter) = self.ready.pop_front()
        {
            let load = self.missiles.min(squadron.load);
            cx.send(fighter.scramble(order, load));
            self.missiles -= load;
            self.sorties += 1;
            self.away.add(cx.now(), 1.0);
            if self.sorties == 1 {
                squadron.log.note(cx, "scrambles its first fighter");
            }
        } else {
            cx.send(squadron.command_centre.hand_back(order.number));
        }
    }

    /// A fighter has landed and refuelled, and gives back the missiles that it did not fire.
    #[handler]
    pub fn stand_by(&mut self, cx: &Context<Self>, fighter: Addr<Fighter>, unused: u32) {
        self.ready.push_back(fighter);
        self.away.add(cx.now(), -1.0);
        self.missiles += unused;
        if self.missiles == 0 && self.ready.len() == self.squadron.fighters.len() {
            self.squadron.log.note(cx, "is out of missiles");
        }
    }
}
