//! The attacker: it flies a route to its target, unless it is shot down on the way.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::airspace::{Airspace, Cell};
use super::geometry::{Course, Vector};
use super::log::{Deed, Log};
use super::sector::Sector;
use super::target::Target;
use super::track::Track;

/// A missile finds a penetrator this near to where it was aimed.
const SEEKER_RANGE: f64 = 5.0;

/// What the penetrators of one raid share.
#[derive(Debug, Serialize, Deserialize)]
pub struct FlightPlan {
    /// The starting point, then each turning point.
    pub route: Vec<Vector>,
    /// How far a penetrator may stray from each point of the route, along each axis.
    pub spread: f64,
    pub speed: f64,
    pub target: Addr<Target>,
    pub target_at: Vector,
    pub airspace: Airspace,
}

/// A missile at the end of its flight.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shot {
    pub aim: Vector,
    pub kill_chance: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Effect {
    Kill,
    Miss,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Fate {
    Waiting,
    Flying,
    ShotDown,
    Arrived,
}

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Penetrator {
    #[serde(with = "twactor::shared")]
    plan: Arc<FlightPlan>,
    log: Log,
    pub fate: Fate,
    course: Course,
    cell: Cell,
    /// The number of points of the route that lie behind.
    passed: usize,
    /// When the present leg ends.
    arrival: f64,
    next_move: Option<EventId>,
}

#[sim_object(persist = "twactor_examples::battle::penetrator::Penetrator")]
impl Penetrator {
    pub fn new(plan: Arc<FlightPlan>, log: Log) -> Self {
        let start = plan.route[0];
        Self {
            log,
            fate: Fate::Waiting,
            course: Course::stationary(start),
            cell: plan.airspace.cell_of(start),
            passed: 0,
            arrival: 0.0,
            next_move: None,
            plan,
        }
    }

    #[handler]
    pub fn set_out(&mut self, cx: &Context<Self>) {
        let start = self.stray_from(cx, self.plan.route[0]);
        self.log.note(cx, format_args!("sets out from {start}"));
        self.fate = Fate::Flying;
        self.cell = self.plan.airspace.cell_of(start);
        self.turn(cx, start);
    }

    /// Starts the next leg, at a point of the route.
    #[handler]
    fn turn(&mut self, cx: &Context<Self>, here: Vector) {
        self.passed += 1;
        let goal = match self.plan.route.get(self.passed) {
            Some(&point) => self.stray_from(cx, point),
            None => self.plan.target_at,
        };
        (self.course, self.arrival) = Course::towards(here, goal, self.plan.speed, cx.now());
        self.log.record(cx, || Deed::Penetrates(self.course));
        self.fly_on(cx);
    }

    #[handler]
    fn cross_into(&mut self, cx: &Context<Self>, cell: Cell) {
        cx.send(self.sector().hand_over(cx.me()));
        self.cell = cell;
        self.fly_on(cx);
    }

    #[handler]
    fn bomb(&mut self, cx: &Context<Self>) {
        self.log.note(cx, "reaches its target");
        self.log.record(cx, || Deed::Strikes { at: self.plan.target_at });
        cx.send(self.plan.target.hit());
        self.finish(cx, Fate::Arrived);
    }

    /// Settles a shot, and tells the shooter. Only the penetrator knows where it really is.
    #[handler]
    pub fn attack(&mut self, cx: &Context<Self>, shot: Shot, shooter: Port<Effect>) {
        let here = self.course.at(cx.now());
        let found = self.fate == Fate::Flying && here.distance_to(shot.aim) <= SEEKER_RANGE;
        if found && cx.rng().random_bool(shot.kill_chance) {
            self.log.note(cx, format_args!("is shot down at {here}"));
            self.log.record(cx, || Deed::Falls { at: here });
            self.finish(cx, Fate::ShotDown);
            cx.send(shooter.call(Effect::Kill));
        } else {
            cx.send(shooter.call(Effect::Miss));
        }
    }

    /// Tells the sector the course, and plans for its border or the leg's end, whichever is first.
    fn fly_on(&mut self, cx: &Context<Self>) {
        let me = cx.me();
        cx.send(self.sector().fly(Track { penetrator: me, course: self.course }));
        let (time, call) = match self.plan.airspace.next_crossing(self.cell, &self.course) {
            // After a turn on a border, rounding can put the crossing just behind.
            Some((time, cell)) if time < self.arrival => (time.max(cx.now()), me.cross_into(cell)),
            _ if self.passed == self.plan.route.len() => (self.arrival, me.bomb()),
            _ => (self.arrival, me.turn(self.course.at(self.arrival))),
        };
        self.next_move = Some(cx.send_at(time, call));
    }

    fn finish(&mut self, cx: &Context<Self>, fate: Fate) {
        self.fate = fate;
        cx.send(self.sector().vanish(cx.me()));
        if let Some(next_move) = self.next_move.take() {
            cx.cancel(next_move);
        }
    }

    fn stray_from(&self, cx: &Context<Self>, point: Vector) -> Vector {
        let error = || cx.rng().random_range(-1.0..1.0) * self.plan.spread;
        point + Vector { x: error(), y: error() }
    }

    fn sector(&self) -> Addr<Sector> {
        self.plan.airspace.sector(self.cell)
    }
}
