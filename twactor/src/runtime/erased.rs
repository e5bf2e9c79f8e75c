//! What lies behind an object's header: its bare state, or a [`Process`] around it.

use std::any::Any;
use std::sync::Arc;

use super::activity::Activity;
use super::names::{Names, ObjectLabel};
use super::scope::Scope;
use super::snapshot::State;
use crate::order::{ObjectId, Target};
use crate::store::{Erase, Lifecycle, Payload, Retraction, Saved, WRONG_TYPE};

// The arena's types, for the one kind of trait object that it is used with.
pub(crate) type Arena = crate::store::Arena<dyn ErasedObject>;
pub(crate) type ObjectVTable = crate::store::ObjectVTable<dyn ErasedObject>;
pub(crate) type ObjectRef<'arena> = crate::store::ObjectRef<'arena, dyn ErasedObject>;
pub(crate) type ObjectMut<'arena> = crate::store::ObjectMut<'arena, dyn ErasedObject>;

/// What a busy object waits for.
pub(crate) struct Awaited {
    pub waiter: ObjectId,
    pub handler: &'static str,
    pub asked: Vec<Target>,
    /// It also waits for something that is sure to come.
    pub has_timer: bool,
}

/// An object behind an interface that hides its type.
pub(crate) trait ErasedObject: Any + Send {
    /// Takes a message in the current scope. A plain resident gets its calls without this.
    fn receive(&mut self, _payload: Payload, _saved: Option<&mut Saved>) {
        Scope::catching(|| Err(WRONG_TYPE.into()));
    }

    /// Saves a plain resident apart from any event. A process saves as it receives.
    fn save(&mut self, _saved: &mut Saved) {}

    /// Removes a call that waits for the object.
    fn retract(&mut self, _withdrawal: &Retraction, _saved: Option<&mut Saved>) {}

    /// The state as of the object's latest event.
    fn state(&self, names: &Arc<Names>) -> &dyn State;

    /// The state from before the running handler, if there is one, and what follows from there.
    fn copy(&mut self) -> (Box<dyn ErasedState>, Option<Box<Activity>>);

    /// Goes on with what came with the state of a new resident.
    fn take_up(&mut self, _activity: Activity) {}

    /// The messages and states that the object holds.
    fn items(&self) -> usize {
        1
    }

    /// Starts to fetch what the resident points to, or, if that has been fetched, what lies beyond.
    fn prefetch(&mut self, _is_fetched: bool) {}

    /// The name of a spawned object.
    fn name(&self) -> Option<Arc<str>> {
        None
    }

    fn awaited(&mut self, _names: &Arc<Names>) -> Option<Awaited> {
        None
    }
}

/// A state that has no place yet.
pub(crate) trait ErasedState: State + Send {
    fn boxed_copy(&self) -> Box<dyn ErasedState>;

    /// The kind that it has as an added object.
    fn vtable(&self) -> &'static ObjectVTable;

    /// With a name it moves in as a spawned object, and without as an added one.
    fn move_in(self: Box<Self>, name: Option<Arc<str>>, place: &mut ObjectMut<'_>);
}

// SAFETY: this is only the coercion to a trait object.
unsafe impl<R: ErasedObject> Erase<R> for dyn ErasedObject {
    fn erase(object: *mut R) -> *mut Self {
        object
    }
}

impl ObjectMut<'_> {
    /// Takes the object back to what was `saved`, if anything was, and leaves that empty.
    pub fn restore(&mut self, saved: &mut Saved) {
        if saved.is_some() {
            saved.restore(self.erased_mut().expect("only an object that exists is saved"));
        }
    }
}

impl ObjectLabel {
    /// A retired object may be gone already, so for all engines to agree it has no name.
    pub fn of(id: ObjectId, object: ObjectRef<'_>) -> Self {
        let living = object.erased().filter(|_| object.lifecycle() != Lifecycle::Retired);
        Self { id, name: living.and_then(|erased| erased.name()) }
    }
}
