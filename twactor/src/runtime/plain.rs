//! Plain objects: added ones without async handlers, which are nothing but their state.

use std::any::Any;
use std::sync::Arc;

use super::activity::Activity;
use super::erased::{ErasedObject, ErasedState};
use super::names::Names;
use super::snapshot::{Object, State};
use crate::store::{Saved, Undo};

/// The state of an object that is never busy, or a snapshot of one.
#[repr(transparent)]
pub(crate) struct Plain<T>(pub T);

impl<T: Object> ErasedObject for Plain<T> {
    fn save(&mut self, saved: &mut Saved) {
        saved.put(Self(self.0.save()));
    }

    fn state(&self, _: &Arc<Names>) -> &dyn State {
        &self.0
    }

    fn copy(&mut self) -> (Box<dyn ErasedState>, Option<Box<Activity>>) {
        (Box::new(self.0.copy()), None)
    }
}

impl<T: Object> Undo for Plain<T> {
    fn undo(mut self, object: &mut dyn Any) {
        object.downcast_mut::<Self>().expect("an object keeps its type").0.restore(&mut self.0);
    }

    fn bytes(&self) -> usize {
        size_of::<T>() + self.0.heap_bytes()
    }
}
