//! The traits behind which the types of objects are hidden, inside the arena and outside it.

use std::any::Any;
use std::sync::Arc;

use super::activity::Activity;
use super::names::{Names, ObjectLabel};
use super::scope::Scope;
use super::snapshot::State;
use crate::order::{ObjectId, Target};
use crate::store::{Erase, Lifecycle, OwnedSnapshot, Payload, Retraction, UndoLog, WRONG_TYPE};

// The arena's types, for the one kind of trait object that it is used with.
pub(crate) type Arena = crate::store::Arena<dyn ErasedObject>;
pub(crate) type ObjectVTable = crate::store::ObjectVTable<dyn ErasedObject>;
pub(crate) type ObjectRef<'arena> = crate::store::ObjectRef<'arena, dyn ErasedObject>;
pub(crate) type ObjectMut<'arena> = crate::store::ObjectMut<'arena, dyn ErasedObject>;

/// What a busy object waits for, which the search for deadlocks needs.
pub(crate) struct Awaited {
    pub waiter: ObjectId,
    pub handler: &'static str,
    /// The objects whose answers it waits for.
    pub asked: Vec<Target>,
    /// It also waits for something that is sure to come: the end of a sleep, or of real I/O.
    pub will_wake: bool,
}

/// What lies behind an object's header in the arena: a [`Plain`](super::plain::Plain) state, or a
/// [`Process`](super::process::Process) around one.
pub(crate) trait ErasedObject: Any + Send {
    /// Handles a message in the current scope. A plain object's calls bypass this, so any that
    /// comes here is for another type.
    fn receive(&mut self, _payload: Payload, _log: Option<&mut UndoLog>) {
        Scope::catching(|| Err(WRONG_TYPE.into()));
    }

    /// Removes a cancelled call from those that wait for the object.
    fn retract(&mut self, _retraction: &Retraction, _log: Option<&mut UndoLog>) {}

    /// The state as of the object's latest event.
    fn state(&self, names: &Arc<Names>) -> &dyn State;

    /// A copy of the state, and of the object's activity if it has any. For a busy object, the
    /// state is the one from before its handler started.
    fn copy(&mut self) -> (Box<dyn ErasedState>, Option<Box<Activity>>);

    /// Gives a new object the activity that [`Self::copy`] gave with its state.
    fn restore_activity(&mut self, _activity: Activity) {}

    /// How many messages and states the object holds, for the memory limit.
    fn items(&self) -> usize {
        1
    }

    /// Starts to fetch what the object points to. If that `is_fetched`, it fetches what lies one
    /// pointer further.
    fn prefetch(&mut self, _is_fetched: bool) {}

    /// The name of a spawned object.
    fn name(&self) -> Option<Arc<str>> {
        None
    }

    /// What the object waits for, if it is busy.
    fn awaited(&mut self, _names: &Arc<Names>) -> Option<Awaited> {
        None
    }
}

/// An object's state outside any arena, as in a spawn message or a checkpoint.
pub(crate) trait ErasedState: State + Send {
    fn boxed_copy(&self) -> Box<dyn ErasedState>;

    /// The vtable that it has as an added object.
    fn vtable(&self) -> &'static ObjectVTable;

    /// The vtable that it has as a spawned object.
    fn spawned_vtable(&self) -> &'static ObjectVTable;

    /// Moves the state into a vacant place: with a name as a spawned object, and without as an
    /// added one.
    fn move_in(self: Box<Self>, name: Option<Arc<str>>, place: &mut ObjectMut<'_>);
}

// SAFETY: this is only the coercion to a trait object.
unsafe impl<R: ErasedObject> Erase<R> for dyn ErasedObject {
    fn erase(object: *mut R) -> *mut Self {
        object
    }
}

impl ObjectMut<'_> {
    /// The object, ready to be taken back.
    pub fn for_rollback(&mut self) -> &mut dyn Any {
        self.release_anchors();
        self.erased_mut().expect("only an object that exists is saved")
    }

    pub fn restore(&mut self, snapshot: OwnedSnapshot) {
        snapshot.into_box().restore(self.for_rollback());
    }
}

impl ObjectLabel {
    /// The label of an object. A retired one gets no name: some engines may have freed it already,
    /// and all must agree.
    pub fn of(id: ObjectId, object: ObjectRef<'_>) -> Self {
        let living = object.erased().filter(|_| object.lifecycle() != Lifecycle::Retired);
        Self { id, name: living.and_then(|erased| erased.name()) }
    }
}
