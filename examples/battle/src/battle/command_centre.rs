//! Gives each track to the nearest fighter base or missile site that will take it, and guides the
//! fighters.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twactor::collections::TrackedVec;
use twactor::prelude::*;

use super::fighter::Fighter;
use super::geometry::{Course, Vector};
use super::penetrator::Penetrator;
use super::track::{Picture, Sighting, Track};

/// Tells one order of a command centre from its others, so that a late answer does no harm.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct OrderNumber(u64);

/// An order to destroy a penetrator.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Order {
    pub number: OrderNumber,
    pub track: Track,
}

/// A fighter base or a missile site. The port hides which.
#[derive(Debug, Serialize, Deserialize)]
pub struct Defence {
    pub at: Vector,
    /// It gets orders for penetrators within this distance.
    pub range: f64,
    pub engage: Port<Order>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Threat {
    track: Track,
    response: Response,
    /// The defences, by index, that have had their turn since the last review.
    tried: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Response {
    /// No defence can act. The review, if one is due, will ask again.
    Pending { review: Option<EventId> },
    /// A defence has the order, and perhaps a fighter in the air for it.
    Ordered { number: OrderNumber, fighter: Option<Addr<Fighter>> },
}

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct CommandCentre {
    #[serde(with = "twactor::shared")]
    defences: Arc<[Defence]>,
    /// The wait before defences that have failed or declined are asked again.
    retry: f64,
    picture: Picture,
    threats: TrackedVec<Threat>,
    orders_given: u64,
}

#[sim_object(persist = "twactor_examples::battle::command_centre::CommandCentre")]
impl CommandCentre {
    pub fn new(defences: Arc<[Defence]>, retry: f64) -> Self {
        Self {
            defences,
            retry,
            picture: Picture::default(),
            threats: TrackedVec::new(),
            orders_given: 0,
        }
    }

    #[handler]
    pub fn report(&mut self, cx: &Context<Self>, sighting: Sighting) {
        match self.picture.correlate(sighting) {
            Some(Sighting::Gained(track)) => self.open(cx, track),
            Some(Sighting::Turned(track)) => self.follow(cx, track),
            Some(Sighting::Lost(penetrator)) => self.close(cx, penetrator),
            None => {}
        }
    }

    /// A fighter has taken off, and asks where its penetrator is by now.
    #[handler]
    pub fn check_in(&mut self, cx: &Context<Self>, number: OrderNumber, fighter: Addr<Fighter>) {
        if let Some(index) = self.under_order(number) {
            let threat = &mut self.threats[index];
            threat.response = Response::Ordered { number, fighter: Some(fighter) };
            cx.send(fighter.steer(Order { number, track: threat.track }));
        } else {
            cx.send(fighter.recall(number));
        }
    }

    /// A defence cannot carry out an order, or has tried and failed.
    #[handler]
    pub fn hand_back(&mut self, cx: &Context<Self>, number: OrderNumber) {
        if let Some(index) = self.under_order(number) {
            self.assign(cx, index);
        }
    }

    #[handler]
    fn review(&mut self, cx: &Context<Self>, penetrator: Addr<Penetrator>) {
        let index = self.index_of(penetrator);
        self.threats[index].tried.clear();
        self.assign(cx, index);
    }

    fn open(&mut self, cx: &Context<Self>, track: Track) {
        let response = Response::Pending { review: None };
        self.threats.push(Threat { track, response, tried: Vec::new() });
        self.assign(cx, self.threats.len() - 1);
    }

    fn follow(&mut self, cx: &Context<Self>, track: Track) {
        let index = self.index_of(track.penetrator);
        self.threats[index].track = track;
        match self.threats[index].response {
            Response::Pending { review } => {
                review.into_iter().for_each(|review| cx.cancel(review));
                self.review(cx, track.penetrator);
            }
            Response::Ordered { number, fighter: Some(fighter) } => {
                cx.send(fighter.steer(Order { number, track }));
            }
            Response::Ordered { fighter: None, .. } => {}
        }
    }

    fn close(&mut self, cx: &Context<Self>, penetrator: Addr<Penetrator>) {
        match self.threats.swap_remove(self.index_of(penetrator)).response {
            Response::Pending { review: Some(review) } => cx.cancel(review),
            Response::Ordered { number, fighter: Some(fighter) } => {
                cx.send(fighter.recall(number));
            }
            Response::Pending { review: None } | Response::Ordered { fighter: None, .. } => {}
        }
    }

    /// Orders the nearest untried defence in range to engage. Failing that, it plans a review for
    /// when the threat comes into another's range, or those in range may be ready again.
    fn assign(&mut self, cx: &Context<Self>, index: usize) {
        let (now, threat) = (cx.now(), &mut self.threats[index]);
        let track = threat.track;
        let windows = self.defences.iter().enumerate().filter_map(|(candidate, defence)| {
            let window = track.course.within(defence.range, &Course::stationary(defence.at))?;
            (now < window.end).then_some((candidate, window))
        });
        let distance =
            |candidate: usize| self.defences[candidate].at.distance_to(track.course.at(now));
        let nearest = windows
            .clone()
            .filter(|(candidate, window)| window.start <= now && !threat.tried.contains(candidate))
            .map(|(candidate, _)| candidate)
            .min_by(|&a, &b| distance(a).total_cmp(&distance(b)));

        threat.response = if let Some(chosen) = nearest {
            self.orders_given += 1;
            let number = OrderNumber(self.orders_given);
            cx.send(self.defences[chosen].engage.call(Order { number, track }));
            threat.tried.push(chosen);
            Response::Ordered { number, fighter: None }
        } else {
            let review = windows
                .map(|(_, window)| if now < window.start { window.start } else { now + self.retry })
                .min_by(f64::total_cmp)
                .map(|time| cx.send_at(time, cx.me().review(track.penetrator)));
            Response::Pending { review }
        };
    }

    fn index_of(&self, penetrator: Addr<Penetrator>) -> usize {
        let index = self.threats.iter().position(|threat| threat.track.penetrator == penetrator);
        index.expect("each track in the picture is a threat")
    }

    fn under_order(&self, wanted: OrderNumber) -> Option<usize> {
        self.threats.iter().position(
            |threat| matches!(threat.response, Response::Ordered { number, .. } if number == wanted),
        )
    }
}
