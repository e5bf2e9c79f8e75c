//! Plain objects: those without async handlers, which are their state and little more.

use std::any::Any;
use std::sync::Arc;

use super::activity::Activity;
use super::erased::{ErasedObject, ErasedState};
use super::names::Names;
use super::snapshot::{Object, State};
use crate::store::Name;

/// An object that is never busy. Its state comes first, so that a handler can reach it without
/// knowing `N`. That is `()` for an added object, and a [`Name`] for a spawned one.
#[repr(C)]
pub(super) struct Plain<T, N> {
    pub state: T,
    pub name: N,
}

/// The name that a plain object keeps with its state.
pub(super) trait KeptName: Send + 'static {
    fn get(&self) -> Option<Name>;
}

impl KeptName for () {
    fn get(&self) -> Option<Name> {
        None
    }
}

impl KeptName for Name {
    fn get(&self) -> Option<Name> {
        Some(self.clone())
    }
}

/// The state of a plain object, added or spawned.
pub(super) fn state_of<T: Object>(object: &mut dyn Any) -> &mut T {
    const KEEPS_TYPE: &str = "an object keeps its type";
    if object.is::<Plain<T, ()>>() {
        &mut object.downcast_mut::<Plain<T, ()>>().expect(KEEPS_TYPE).state
    } else {
        &mut object.downcast_mut::<Plain<T, Name>>().expect(KEEPS_TYPE).state
    }
}

impl<T: Object, N: KeptName> ErasedObject for Plain<T, N> {
    fn state(&self, _: &Arc<Names>) -> &dyn State {
        &self.state
    }

    fn state_mut(&mut self) -> Option<&mut dyn Any> {
        Some(&mut self.state)
    }

    fn copy(&mut self) -> (Box<dyn ErasedState>, Option<Box<Activity>>) {
        (Box::new(self.state.copy()), None)
    }

    fn name(&self) -> Option<Name> {
        self.name.get()
    }
}
