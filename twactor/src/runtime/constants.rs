//! The constant data of a whole model, with one value for each type.

use std::any::Any;
use std::sync::{Arc, Mutex, Weak};

use crate::sync::lock;

type Values = Vec<Arc<dyn Any + Send + Sync>>;

/// A value is never replaced or removed, so it lives as long as its simulation.
#[derive(Clone, Default)]
pub(crate) struct Constants(Option<Arc<Values>>);

/// The constants of each simulation that has any, by its tag, which its forks share. A future may be
/// dropped outside any event, where its guards can reach their simulation in no other way.
static ALL: Mutex<Vec<(u32, Weak<Values>)>> = Mutex::new(Vec::new());

impl Constants {
    pub fn iter(&self) -> impl Iterator<Item = &(dyn Any + Send + Sync)> {
        self.0.iter().flat_map(|values| values.iter()).map(|value| &**value)
    }

    #[inline]
    pub fn get<T: Any>(&self) -> Option<&T> {
        self.iter().find_map(|value| value.downcast_ref())
    }

    /// Adds a value of a new type to those of `simulation`.
    pub fn add(&mut self, simulation: u32, value: Arc<dyn Any + Send + Sync>) {
        let earlier = self.0.iter().flat_map(|values| values.iter().cloned());
        let values = self.0.insert(Arc::new(earlier.chain([value]).collect()));
        let mut all = lock(&ALL);
        all.retain(|(_, values)| values.strong_count() > 0);
        all.push((simulation, Arc::downgrade(values)));
    }

    /// Those of the living simulations with this tag, the oldest first.
    pub fn of(simulation: u32) -> Self {
        let lists: Vec<_> = {
            let all = lock(&ALL);
            let own = all.iter().filter(|(tag, _)| *tag == simulation);
            own.filter_map(|(_, values)| values.upgrade()).collect()
        };
        Self(Some(Arc::new(lists.iter().flat_map(|values| values.iter().cloned()).collect())))
    }
}
