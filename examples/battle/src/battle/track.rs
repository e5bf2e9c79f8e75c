//! What the defence knows of a penetrator, and how reports from several sources become one.

use serde::{Deserialize, Serialize};
use twactor::collections::TrackedVec;
use twactor::prelude::*;

use super::geometry::Course;
use super::penetrator::Penetrator;

/// A penetrator and its latest known course, which says nothing of turns to come.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Track {
    pub penetrator: Addr<Penetrator>,
    pub course: Course,
}

/// A change in what a radar or a filter centre sees.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Sighting {
    Gained(Track),
    Turned(Track),
    Lost(Addr<Penetrator>),
}

/// The tracks that at least one source holds.
#[sim_object]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Picture(TrackedVec<Held>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Held {
    track: Track,
    sources: u32,
}

impl Picture {
    /// Takes in one source's sighting, and gives the change to the whole picture, if any.
    pub fn correlate(&mut self, sighting: Sighting) -> Option<Sighting> {
        match sighting {
            Sighting::Gained(track) => match self.position(track.penetrator) {
                Some(index) => {
                    self.0[index].sources += 1;
                    self.correlate(Sighting::Turned(track))
                }
                None => {
                    self.0.push(Held { track, sources: 1 });
                    Some(sighting)
                }
            },
            Sighting::Turned(track) => {
                let index = self.position(track.penetrator)?;
                let held = self.0[index].track;
                // A slow source may report a course that is already out of date.
                (track.course.since >= held.course.since && track != held).then(|| {
                    self.0[index].track = track;
                    sighting
                })
            }
            Sighting::Lost(penetrator) => {
                let index = self.position(penetrator)?;
                self.0[index].sources -= 1;
                (self.0[index].sources == 0).then(|| {
                    self.0.swap_remove(index);
                    sighting
                })
            }
        }
    }

    fn position(&self, penetrator: Addr<Penetrator>) -> Option<usize> {
        self.0.iter().position(|held| held.track.penetrator == penetrator)
    }
}
