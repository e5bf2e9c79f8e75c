//! The traits behind which the types of objects are hidden, inside the arena and outside it.

use std::any::Any;
use std::ptr::NonNull;
use std::sync::Arc;

use smallvec::SmallVec;

use super::activity::{Activity, Waiting};
use super::names::{Names, ObjectLabel};
use super::scope::Scope;
use super::snapshot::State;
use super::task::waits::WaitKey;
use super::value::Value;
use crate::order::{ObjectId, Stream, Target, Time};
use crate::store::{
    Erase, Erased, HandlerInfo, Lifecycle, Logged, Name, OwnedSnapshot, Payload, Retraction,
    UndoLog, WRONG_TYPE, WaitKind,
};

// The arena's types, for the one kind of trait object that it is used with.
pub(crate) type Arena = crate::store::Arena<dyn ErasedObject>;
pub(crate) type ObjectVTable = crate::store::ObjectVTable<dyn ErasedObject>;
pub(crate) type ObjectRef<'arena> = crate::store::ObjectRef<'arena, dyn ErasedObject>;
pub(crate) type ObjectMut<'arena> = crate::store::ObjectMut<'arena, dyn ErasedObject>;

/// What a process or a busy object waits for.
pub(crate) struct Awaited {
    pub waiter: Target,
    /// The async handler or process function that waits.
    pub handler: &'static HandlerInfo,
    /// The open waits in the order in which they began, each with the time of that.
    pub waits: SmallVec<[(Time, WaitKind); 2]>,
    /// It is a process that does not end in a loop, and has had no answer of the type that it now
    /// asks for. So it is no consumer that has run out of work.
    pub asks_once: bool,
}

impl Awaited {
    pub fn kinds(&self) -> impl Iterator<Item = WaitKind> {
        self.waits.iter().map(|&(_, kind)| kind)
    }

    /// The objects whose answers it waits for.
    pub fn asked(&self) -> impl Iterator<Item = Target> {
        self.kinds().filter_map(WaitKind::peer)
    }
}

/// The greatest size of an erased object that is not plain. So one fits in any place.
pub(super) const WRAPPER_BYTES: usize = 64;

/// What an event has done to an object that is not plain.
#[derive(Clone, Copy)]
pub(crate) struct Received {
    /// The object's [items](ErasedObject::items), which are 0 unless it is alive.
    pub items_before: u32,
    pub items_after: u32,
    pub logged: Logged,
}

impl Received {
    /// For an event that has left the object, which has so many items, and the undo log alone.
    pub(super) const fn nothing(items: u32) -> Self {
        Self { items_before: items, items_after: items, logged: Logged::NEEDS_CARE }
    }
}

/// What lies behind an object's header in the arena: a [`Plain`](super::plain::Plain) state, an
/// [`AsyncObject`](super::async_object::AsyncObject) around one, or a
/// [`ProcessObject`](super::process::ProcessObject).
pub(crate) trait ErasedObject: Any + Send {
    /// Handles a message in the current scope. A plain object's calls bypass this, so any that
    /// comes here is for another type.
    fn receive(&mut self, _payload: &mut Payload, _log: Option<&mut UndoLog>) -> Received {
        Scope::catching(|| Err(WRONG_TYPE.into()));
        Received::nothing(1)
    }

    /// Ends a wait in the current scope. It may take the value, which is `None` for `()`.
    fn wake(&mut self, _: WaitKey, _: &mut Option<Value>, _log: Option<&mut UndoLog>) -> Received
    where
        Self: Sized,
    {
        Scope::catching(|| Err(WRONG_TYPE.into()));
        Received::nothing(1)
    }

    /// Removes a cancelled call from those that wait for the object.
    fn retract(&mut self, _retraction: &Retraction, _log: Option<&mut UndoLog>) {}

    /// The state as of the object's latest event.
    fn state(&self, names: &Arc<Names>) -> &dyn State;

    /// The state, to be changed between segments. A busy object and a process give none.
    fn state_mut(&mut self) -> Option<&mut dyn Any> {
        None
    }

    /// A copy of the call that a busy object or a process is in.
    fn running_call(&self) -> Option<Payload> {
        None
    }

    fn waiting_calls(&self) -> Option<&Waiting> {
        None
    }

    /// Tells a suspended task that the object's core has been given this stream.
    fn note_new_stream(&mut self, _stream: &Stream) {}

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
    fn prefetch(&mut self, _is_fetched: bool)
    where
        Self: Sized,
    {
    }

    /// The name of a spawned object.
    fn name(&self) -> Option<Name> {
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
    fn move_in(self: Box<Self>, name: Option<Name>, place: &mut ObjectMut<'_>);
}

/// The methods of [`ErasedObject`] that the end of each wait calls. Each takes a unique pointer to
/// the erased object.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub wake: unsafe fn(NonNull<()>, WaitKey, &mut Option<Value>, Option<&mut UndoLog>) -> Received,
    pub prefetch: unsafe fn(NonNull<()>, bool),
}

impl Erased for dyn ErasedObject {
    type Entry = Entry;
}

// SAFETY: this is only the coercion to a trait object.
unsafe impl<R: ErasedObject> Erase<R> for dyn ErasedObject {
    const ENTRY: Entry = Entry {
        wake: |object, wait, value, log| {
            // SAFETY: the caller's promise.
            unsafe { object.cast::<R>().as_mut() }.wake(wait, value, log)
        },
        // SAFETY: the same.
        prefetch: |object, is_fetched| unsafe { object.cast::<R>().as_mut() }.prefetch(is_fetched),
    };

    fn erase(object: *mut R) -> *mut Self {
        object
    }
}

impl ObjectMut<'_> {
    /// Starts to fetch for an object that is not plain, as [`ErasedObject::prefetch`] does.
    #[inline(always)]
    pub fn prefetch_wrapped(&mut self, is_fetched: bool) {
        if let Some((_, entry, object)) = self.wrapped_parts() {
            // SAFETY: the entry is that of the object, which is borrowed uniquely.
            unsafe { (entry.prefetch)(object, is_fetched) };
        }
    }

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
