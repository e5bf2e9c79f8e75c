//! The constant data of a whole model, with one value for each type.

use std::any::Any;
use std::sync::{Arc, Mutex, Weak};

use super::frame::Frame;
use crate::sync::lock;

type Values = Vec<Arc<dyn Any + Send + Sync>>;

/// A value is never replaced or removed, so it lives as long as its simulation.
#[derive(Clone, Default)]
pub(crate) struct Constants(Option<Arc<Values>>);

/// The constants of each simulation that has any, by its tag. A future may be dropped outside any
/// event, where its guards can reach their simulation in no other way.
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
        all.retain(|(tag, values)| *tag != simulation && values.strong_count() > 0);
        all.push((simulation, Arc::downgrade(values)));
    }
}

impl Frame {
    /// The constant of type `T`. It outlives the running handler and its future.
    #[inline]
    pub fn constant<T: Any>(&mut self) -> Option<*const T> {
        self.constants.get().map(std::ptr::from_ref).or_else(|| self.find_constant())
    }

    #[cold]
    fn find_constant<T: Any>(&mut self) -> Option<*const T> {
        if self.constants.0.is_none() {
            self.constants = self.names.as_ref().map_or_else(
                || {
                    let all = lock(&ALL);
                    let own = all.iter().find(|(tag, _)| *tag == self.me.simulation);
                    Constants(own.and_then(|(_, values)| values.upgrade()))
                },
                |names| names.constants.clone(),
            );
        }
        self.constants.get().map(std::ptr::from_ref)
    }
}
