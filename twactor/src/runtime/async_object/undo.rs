//! What takes back one event of an object with async handlers.

use std::any::Any;

use smallvec::SmallVec;

use super::AsyncObject;
use super::run::{EarlierPass, Run};
use crate::order::Stamp;
use crate::runtime::activity::{Arrival, WaitingKey};
use crate::runtime::saving::owned::SavedState;
use crate::runtime::signal::Asker;
use crate::runtime::snapshot::{Object, Snapshot};
use crate::runtime::task::Resumed;
use crate::store::{Logged, Recycled, Undo, UndoLog};

/// A change to the object, with what it takes to undo it.
pub(super) enum Step<T: Snapshot> {
    /// A handler that is not async ran. This is the snapshot from before it.
    Ran(Recycled<SavedState<T>>),
    /// An async handler began.
    Began,
    /// Its loop restarted.
    Restarted(Recycled<EarlierPass<T>>),
    /// This run returned, or was interrupted. It has no future.
    Ended(Recycled<Run<T>>),
    /// A call began to wait.
    Queued(Recycled<WaitingKey>),
    /// A waiting call was started or cancelled.
    Unqueued(Recycled<(WaitingKey, Arrival)>),
    /// The list of creditors changed at this stamp, where it had this.
    Owed(Recycled<(Stamp, Option<Asker>)>),
}

/// The steps of one event. Each is noted before the model's code runs, since that may panic.
pub(super) struct Steps<T: Snapshot> {
    /// The event may be undone.
    pub are_wanted: bool,
    was_starting: bool,
    /// The first step of an event that ends a wait. Most have no other.
    pub resumed: Resumed,
    /// The first step was [`Step::Began`], which is common enough to need no list.
    has_begun: bool,
    later: Option<Recycled<SmallVec<[Step<T>; 2]>>>,
}

impl<T: Object> Steps<T> {
    #[inline(always)]
    pub fn new(object: &AsyncObject<T>, are_wanted: bool) -> Self {
        Self {
            are_wanted,
            was_starting: object.is_starting,
            resumed: Resumed::No,
            has_begun: false,
            later: None,
        }
    }

    #[inline(always)]
    pub fn note_beginning(&mut self) {
        if self.is_empty() { self.has_begun = true } else { self.note(|| Step::Began) }
    }

    #[inline]
    pub fn note(&mut self, step: impl FnOnce() -> Step<T>) {
        if self.are_wanted {
            let step = step();
            self.later.get_or_insert_with(|| Recycled::new(SmallVec::new())).push(step);
        }
    }

    /// Whether there is no list of steps.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.later.is_none()
    }

    #[inline(always)]
    pub fn put_in(self, log: Option<&mut UndoLog>) -> Logged {
        let logged = if self.is_empty() { Logged::USUAL } else { Logged::NEEDS_CARE };
        if let Some(log) = log {
            log.put(self);
        }
        logged
    }
}

impl<T: Object> Undo for Steps<T> {
    #[inline(always)]
    fn bytes(&self) -> usize {
        let Some(steps) = &self.later else { return 0 };
        let states = steps.iter().filter_map(|step| match step {
            Step::Ran(before) => Some(&**before),
            Step::Restarted(pass) => pass.start.as_ref(),
            Step::Ended(run) => run.start_state(),
            _ => None,
        });
        states.map(|state| state.bytes()).sum()
    }

    fn undo(self, object: &mut dyn Any) {
        let object: &mut AsyncObject<T> = object.downcast_mut().expect("an object keeps its type");
        object.is_starting = self.was_starting;
        let later = self.later.into_iter().flat_map(Recycled::into_inner);
        for step in self.has_begun.then_some(Step::Began).into_iter().chain(later).rev() {
            match step {
                Step::Ran(before) => before.into_inner().restore(object.idle_state()),
                Step::Began => {
                    object.run().rewind();
                    object.run.set(None);
                }
                Step::Restarted(pass) => object.run().return_to(pass.into_inner()),
                Step::Ended(run) => object.run.set(Some(run)),
                Step::Queued(at) => drop(object.waiting().remove(&at)),
                Step::Unqueued(entry) => drop(object.waiting().insert(entry.0, entry.1.clone())),
                Step::Owed(entry) => match *entry {
                    (wait, Some(before)) => _ = object.creditors().insert(wait, before),
                    (wait, None) => _ = object.creditors().remove(&wait),
                },
            }
        }
        if self.resumed != Resumed::No {
            object.run().take_back(self.resumed);
        }
    }
}
