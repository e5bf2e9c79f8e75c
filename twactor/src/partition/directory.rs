//! Where each added object lives.

use crate::store::{ObjectKey, reserve_large};

/// The number of objects with consecutive indices that one [`Run`] describes.
const PAGE: usize = 256;

/// A worker, and an object's key in that worker's partition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Location {
    pub worker: u32,
    pub object: ObjectKey,
}

/// A compact form of the locations of a page of objects, which lie on one worker with evenly spaced
/// keys.
#[derive(Clone, Copy)]
struct Run {
    first: Location,
    stride: u32,
}

/// The location of every added object, in the order added. It does not change while kernels run.
#[derive(Default)]
pub(crate) struct Directory {
    locations: Vec<Location>,
    /// For each full page of objects, the run that they form, if they do. In a large model this
    /// table fits in the processor's cache, and `locations` does not.
    pages: Vec<Option<Run>>,
}

impl Directory {
    pub fn len(&self) -> usize {
        self.locations.len()
    }

    #[inline(always)]
    pub fn get(&self, index: u32) -> Location {
        match self.pages.get(index as usize / PAGE) {
            Some(Some(run)) => run.at(index % PAGE as u32),
            _ => self.locations[index as usize],
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Location> {
        self.locations.iter().copied()
    }

    pub fn extend(&mut self, locations: impl ExactSizeIterator<Item = Location>) {
        reserve_large(&mut self.locations, locations.len());
        self.locations.extend(locations);
        let pages = self.locations[self.pages.len() * PAGE..].chunks_exact(PAGE);
        self.pages.extend(pages.map(Run::of));
    }

    /// Notes that an object has moved. Look-ups in its page are slower until [`Self::refresh`].
    pub fn set(&mut self, index: u32, location: Location) {
        self.locations[index as usize] = location;
        if let Some(page) = self.pages.get_mut(index as usize / PAGE) {
            *page = None;
        }
    }

    /// Finds the runs that objects form after they have moved.
    pub fn refresh(&mut self) {
        for (page, locations) in self.pages.iter_mut().zip(self.locations.chunks_exact(PAGE)) {
            *page = page.or_else(|| Run::of(locations));
        }
    }
}

impl Run {
    fn of(locations: &[Location]) -> Option<Self> {
        let run = Self {
            first: locations[0],
            stride: locations[0].object.distance_to(locations[1].object),
        };
        (0..).zip(locations).all(|(index, &location)| run.at(index) == location).then_some(run)
    }

    #[inline(always)]
    fn at(&self, index: u32) -> Location {
        Location { object: self.first.object.after(index.wrapping_mul(self.stride)), ..self.first }
    }
}
