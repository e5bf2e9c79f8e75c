//! A copy of one object, which can be written as bytes and put back in any worker's arena.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::model::arena::{Kind, Life, ObjectMut};
use crate::model::birth::Newborn;
use crate::model::frame::Core;
use crate::model::logs::muted;
use crate::model::process::Activity;

#[derive(Serialize, Deserialize)]
pub(crate) struct Image {
    core: Core,
    is_retired: bool,
    /// Only a spawned object has one.
    name: Option<Arc<str>>,
    /// For a busy object, the state from before its handler started.
    state: Box<dyn Newborn>,
    activity: Option<Box<Activity>>,
}

impl Image {
    /// A busy object's future is dropped, and is rebuilt by replay when it is next needed.
    pub fn of(object: &mut ObjectMut<'_>) -> Option<Self> {
        let (core, life) = (object.shared().core().clone(), object.shared().life());
        let resident = object.resident_mut()?;
        let (state, activity) = match life {
            Life::Plain => resident.copy(),
            _ => muted(|| resident.copy()),
        };
        Some(Self {
            core,
            is_retired: life == Life::Retired,
            name: resident.name(),
            state,
            activity,
        })
    }

    /// The kind that it has as an added object.
    pub fn kind(&self) -> &'static Kind {
        self.state.kind()
    }

    pub fn is_spawned(&self) -> bool {
        self.name.is_some()
    }

    /// Replaces what is in a place of the right kind.
    pub fn move_into(self, place: &mut ObjectMut<'_>) {
        place.go_back_to(Life::Vacant);
        self.state.move_in(self.name, place);
        *place.core_mut() = self.core;
        if let Some((resident, activity)) = place.resident_mut().zip(self.activity) {
            resident.take_up(*activity);
        }
        if self.is_retired {
            place.retire();
        }
    }
}
