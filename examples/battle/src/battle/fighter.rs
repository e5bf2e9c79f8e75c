//! Chases one penetrator a sortie, until that is down or lost, or fuel or missiles run short.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::command_centre::{CommandCentre, Order, OrderNumber};
use super::fighter_base::FighterBase;
use super::geometry::{Course, Vector};
use super::log::{Deed, Log};
use super::penetrator::{Effect, Shot};

/// The time that a fighter spends turning on the spot after a miss.
const TURN_AFTER_MISS: f64 = 1.0;

/// What the fighters of one base share.
#[derive(Debug, Serialize, Deserialize)]
pub struct Squadron {
    pub fighters: Group<Fighter>,
    pub base: Addr<FighterBase>,
    pub command_centre: Addr<CommandCentre>,
    pub home: Vector,
    pub speed: f64,
    /// The flying time that full tanks give.
    pub endurance: f64,
    /// The most missiles that a fighter carries.
    pub load: u32,
    pub kill_chance: f64,
    /// The time from an order to take-off.
    pub scramble: f64,
    /// The time from landing to being ready again.
    pub turnaround: f64,
    pub log: Log,
}

impl Squadron {
    /// The course that meets `quarry`, and when it does, if a fighter could miss there and still
    /// be home by `dry_at`.
    pub fn interception(
        &self,
        quarry: &Course,
        start: Vector,
        now: f64,
        dry_at: f64,
    ) -> Option<(Course, f64)> {
        let meeting = quarry.interception(start, self.speed, now)?;
        let (course, arrival) = Course::towards(start, meeting, self.speed, now);
        let (_, landing) = Course::towards(meeting, self.home, self.speed, arrival);
        (landing + TURN_AFTER_MISS <= dry_at).then_some((course, arrival))
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Fighter {
    #[serde(with = "twactor::shared")]
    squadron: Arc<Squadron>,
    /// `None` on the ground and on the way home.
    order: Option<Order>,
    course: Course,
    /// When the fuel runs out.
    dry_at: f64,
    next_move: Option<EventId>,
    pub missiles: u32,
    pub fired: u32,
    pub kills: u32,
}

#[sim_object(persist = "twactor_examples::battle::fighter::Fighter")]
impl Fighter {
    pub fn new(squadron: Arc<Squadron>) -> Self {
        Self {
            order: None,
            course: Course::stationary(squadron.home),
            dry_at: 0.0,
            next_move: None,
            missiles: 0,
            fired: 0,
            kills: 0,
            squadron,
        }
    }

    #[handler]
    pub fn scramble(&mut self, cx: &Context<Self>, order: Order, missiles: u32) {
        self.missiles = missiles;
        cx.send_in(self.squadron.scramble, cx.me().take_off(order));
    }

    #[handler]
    fn take_off(&mut self, cx: &Context<Self>, order: Order) {
        self.order = Some(order);
        self.dry_at = cx.now() + self.squadron.endurance;
        cx.send(self.squadron.command_centre.check_in(order.number, cx.me()));
    }

    /// The command centre gives the penetrator's latest course.
    #[handler]
    pub fn steer(&mut self, cx: &Context<Self>, order: Order) {
        if self.is_under(order.number) {
            self.order = Some(order);
            self.pursue(cx, order);
        }
    }

    /// The command centre has lost the track.
    #[handler]
    pub fn recall(&mut self, cx: &Context<Self>, number: OrderNumber) {
        if self.is_under(number) {
            self.go_home(cx);
        }
    }

    #[handler]
    fn pursue(&mut self, cx: &Context<Self>, order: Order) {
        let here = self.course.at(cx.now());
        match self.squadron.interception(&order.track.course, here, cx.now(), self.dry_at) {
            Some((course, arrival)) if self.missiles > 0 => {
                self.set_course(cx, course);
                self.plan(cx, arrival, cx.me().fire(order));
            }
            _ => {
                cx.send(self.squadron.command_centre.hand_back(order.number));
                self.go_home(cx);
            }
        }
    }

    #[handler]
    fn fire(&mut self, cx: &Context<Self>, order: Order) {
        let here = self.course.at(cx.now());
        let shot = Shot { aim: here, kill_chance: self.squadron.kill_chance };
        cx.send(order.track.penetrator.attack(shot, Port::to(cx.me()).assess()));
        self.squadron.log.record(cx, || Deed::Fires { from: here, aim: here, arrival: cx.now() });
        self.set_course(cx, Course::stationary(here));
        self.missiles -= 1;
        self.fired += 1;
    }

    #[handler]
    fn assess(&mut self, cx: &Context<Self>, effect: Effect) {
        match (effect, self.order) {
            (Effect::Kill, _) => {
                self.kills += 1;
                self.go_home(cx);
            }
            (Effect::Miss, Some(order)) => {
                self.plan(cx, cx.now() + TURN_AFTER_MISS, cx.me().pursue(order));
            }
            (Effect::Miss, None) => {}
        }
    }

    #[handler]
    fn land(&mut self, cx: &Context<Self>) {
        self.course = Course::stationary(self.squadron.home);
        self.squadron.log.record(cx, || Deed::Lands { at: self.squadron.home });
        self.plan(cx, cx.now() + self.squadron.turnaround, cx.me().report_ready());
    }

    #[handler]
    fn report_ready(&mut self, cx: &Context<Self>) {
        cx.send(self.squadron.base.stand_by(cx.me(), std::mem::take(&mut self.missiles)));
    }

    fn go_home(&mut self, cx: &Context<Self>) {
        let Squadron { home, speed, .. } = *self.squadron;
        let (course, landing) = Course::towards(self.course.at(cx.now()), home, speed, cx.now());
        self.order = None;
        self.set_course(cx, course);
        self.plan(cx, landing, cx.me().land());
    }

    fn set_course(&mut self, cx: &Context<Self>, course: Course) {
        self.course = course;
        self.squadron.log.record(cx, || Deed::Flies(course));
    }

    /// Makes `call` the next move, in place of whatever was planned.
    fn plan(&mut self, cx: &Context<Self>, time: f64, call: Call) {
        if let Some(abandoned) = self.next_move.replace(cx.send_at(time, call)) {
            cx.cancel(abandoned);
        }
    }

    fn is_under(&self, number: OrderNumber) -> bool {
        self.order.is_some_and(|order| order.number == number)
    }
}
