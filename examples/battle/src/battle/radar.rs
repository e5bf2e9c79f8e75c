//! A radar, on the ground or on patrol. It sees a penetrator exactly while that is in range.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twactor::collections::TrackedVec;
use twactor::prelude::*;

use super::airspace::Airspace;
use super::filter_centre::FilterCentre;
use super::geometry::{Course, Vector};
use super::log::{Deed, Log};
use super::penetrator::Penetrator;
use super::sector::Sector;
use super::track::{Sighting, Track};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Platform {
    Ground {
        at: Vector,
    },
    /// An aircraft that flies round its points for ever.
    Airborne {
        patrol: Vec<Vector>,
        speed: f64,
    },
}

#[derive(Debug, Serialize, Deserialize)]
pub struct RadarStation {
    pub platform: Platform,
    pub range: f64,
    pub filter_centre: Addr<FilterCentre>,
    pub log: Log,
    pub airspace: Airspace,
}

/// A penetrator that is in range, or will be if nobody turns.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Contact {
    track: Track,
    in_range: bool,
    /// The call for the time when it comes into range, or goes out of it.
    crossing: EventId,
}

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Radar {
    #[serde(with = "twactor::shared")]
    station: Arc<RadarStation>,
    course: Course,
    next_turn: f64,
    #[serde(with = "twactor::shared")]
    sectors: Arc<[Addr<Sector>]>,
    contacts: TrackedVec<Contact>,
    pub detections: u32,
}

#[sim_object(persist = "twactor_examples::battle::radar::Radar")]
impl Radar {
    pub fn new(station: RadarStation) -> Self {
        Self {
            station: Arc::new(station),
            course: Course::stationary(Vector::ZERO),
            next_turn: f64::INFINITY,
            sectors: Arc::new([]),
            contacts: TrackedVec::new(),
            detections: 0,
        }
    }

    #[init]
    fn switch_on(&mut self, cx: &Context<Self>) {
        self.start_leg(cx, 0);
    }

    /// Starts a leg of the patrol. A ground radar has one leg, which goes nowhere and never ends.
    #[handler]
    fn start_leg(&mut self, cx: &Context<Self>, leg: usize) {
        let goal = match self.station.platform {
            Platform::Ground { at } => {
                self.course = Course::stationary(at);
                at
            }
            Platform::Airborne { ref patrol, speed } => {
                let next = (leg + 1) % patrol.len();
                (self.course, self.next_turn) =
                    Course::towards(patrol[leg], patrol[next], speed, cx.now());
                cx.send_at(self.next_turn, cx.me().start_leg(next));
                let RadarStation { log, range, .. } = *self.station;
                log.record(cx, || Deed::Patrols { course: self.course, range });
                patrol[next]
            }
        };
        self.watch_as_far_as(cx, goal);
        for contact in std::mem::take(&mut self.contacts) {
            cx.cancel(contact.crossing);
            self.predict(cx, contact.track, contact.in_range);
        }
    }

    /// A penetrator is in a sector nearby, perhaps on a new course.
    #[handler]
    pub fn consider(&mut self, cx: &Context<Self>, track: Track) {
        if self.contacts.iter().any(|contact| contact.track == track) {
            return;
        }
        let was_in_range = self.drop_contact(cx, track.penetrator);
        if was_in_range {
            self.report(cx, Sighting::Turned(track));
        }
        self.predict(cx, track, was_in_range);
    }

    /// A penetrator's flight has ended.
    #[handler]
    pub fn forget(&mut self, cx: &Context<Self>, penetrator: Addr<Penetrator>) {
        if self.drop_contact(cx, penetrator) {
            self.report(cx, Sighting::Lost(penetrator));
        }
    }

    #[handler]
    fn cross_range(&mut self, cx: &Context<Self>, penetrator: Addr<Penetrator>) {
        let contact = self.take_contact(penetrator).expect("a dropped contact has no crossing");
        self.predict(cx, contact.track, contact.in_range);
    }

    /// Reports a penetrator that has come into range or gone out of it, and plans for the next
    /// time that it will.
    fn predict(&mut self, cx: &Context<Self>, track: Track, was_in_range: bool) {
        let visible = track.course.within(self.station.range, &self.course).unwrap_or_default();
        let in_range = visible.contains(&cx.now());
        if in_range && !was_in_range {
            self.detections += 1;
            self.report(cx, Sighting::Gained(track));
        } else if was_in_range && !in_range {
            self.report(cx, Sighting::Lost(track.penetrator));
        }
        // What comes later than our own turn, the sectors will tell us again.
        let approaches = cx.now() < visible.start && visible.start < self.next_turn;
        if in_range || approaches {
            let time = if in_range { visible.end } else { visible.start };
            let crossing = cx.send_at(time, cx.me().cross_range(track.penetrator));
            self.contacts.push(Contact { track, in_range, crossing });
        }
    }

    fn watch_as_far_as(&mut self, cx: &Context<Self>, goal: Vector) {
        let sectors = self.station.airspace.around(self.course.origin, goal, self.station.range);
        for sector in self.sectors.iter().filter(|sector| !sectors.contains(sector)) {
            cx.send(sector.look_away(cx.me()));
        }
        for sector in &sectors {
            cx.send(sector.watch(cx.me()));
        }
        self.sectors = sectors.into();
    }

    /// Gives up what was predicted for a penetrator, and tells whether it was in range.
    fn drop_contact(&mut self, cx: &Context<Self>, penetrator: Addr<Penetrator>) -> bool {
        let Some(contact) = self.take_contact(penetrator) else { return false };
        cx.cancel(contact.crossing);
        contact.in_range
    }

    fn take_contact(&mut self, penetrator: Addr<Penetrator>) -> Option<Contact> {
        let index = self.contacts.iter().position(|held| held.track.penetrator == penetrator)?;
        Some(self.contacts.swap_remove(index))
    }

    fn report(&self, cx: &Context<Self>, sighting: Sighting) {
        cx.send(self.station.filter_centre.report(sighting));
    }
}
