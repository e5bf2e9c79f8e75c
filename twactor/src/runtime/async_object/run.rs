//! One run of an async handler: a task, with the state from which it can be replayed.

use std::mem;
use std::ptr::{self, NonNull};

use crate::order::Target;
use crate::runtime::activity::{Moment, Replay};
use crate::runtime::effect::Fault;
use crate::runtime::erased::Awaited;
use crate::runtime::saving::owned::SavedState;
use crate::runtime::scope::Scope;
use crate::runtime::signal::Asker;
use crate::runtime::snapshot::{Interior, Object, Snapshot};
use crate::runtime::task::waits::WaitKey;
use crate::runtime::task::{
    Body, Log, Naming, Origin, Polled, Progress, Resumed, Script, Task, body_of,
};
use crate::runtime::value::Value;
use crate::store::{Cause, Core, HandlerInfo, Payload, Recycled, boxed_with, prefetch};

/// Showing the state to a reader drops the future, which costs a replay later. Where it can be
/// avoided, that is paid at only this many waits of one run. Otherwise a program that reads the
/// state after every step would take quadratic time.
const REPLAYS_FOR_SHOWING: u8 = 32;

/// A task whose future borrows an object's state. The run touches that state itself only when the
/// task has no future.
///
/// The fields that every event touches come last.
#[repr(C)]
pub(super) struct Run<T: Snapshot, B: ?Sized + Body = dyn Body> {
    /// The snapshot from before the handler started. `rewind` uses it up, and `save` takes another.
    start: Option<SavedState<T>>,
    /// The object's core at that time.
    core: Core,
    started: Moment,
    me: Target,
    /// The object's state, which the object owns. [`Self::new`] says when it must be valid.
    state: NonNull<T>,
    /// At how many waits the state has been shown, and the length of the log at the latest.
    shown: (u8, u32),
    pub askers: Vec<Asker>,
    pub task: Task<B>,
}

// SAFETY: the pointer is used as a unique borrow of a `T` would be.
unsafe impl<T: Snapshot> Send for Run<T> {}

/// What the typed side of an async handler is given, in order to make its run.
pub(crate) struct Beginning<'a, T: Snapshot> {
    pub state: NonNull<T>,
    me: Target,
    started: Moment,
    core: &'a Core,
    run: Option<Recycled<Run<T>>>,
}

impl<T: Snapshot> Beginning<'_, T> {
    #[inline(always)]
    pub fn make_run<S: Script>(&mut self, handler: &'static HandlerInfo, script: S, args: S::Args) {
        let &mut Self { state, me, started, core, .. } = self;
        let run: Box<Run<T>> = boxed_with(
            #[inline(always)]
            || {
                let (core, task) = (core.clone(), Task::new(handler, body_of(script, args)));
                Run {
                    start: None,
                    core,
                    started,
                    me,
                    state,
                    shown: (0, 0),
                    askers: Vec::new(),
                    task,
                }
            },
        );
        self.run = Some(run.into());
    }
}

/// What a run had before its loop restarted.
pub(super) struct EarlierPass<T: Snapshot> {
    pub start: Option<SavedState<T>>,
    core: Core,
    started: Moment,
    args: Value,
    log: Log,
}

impl<T: Object> Run<T> {
    /// Prepares the handler of `call` to start from `state`. Its future is yet to be made.
    ///
    /// # Safety
    ///
    /// `state` must be valid whenever a method is called, and for as long as the task has a future.
    /// Nothing else may use it at those times, except as [`Self::show`] allows.
    #[inline(always)]
    pub unsafe fn new(
        state: NonNull<T>,
        (call, askers): (&mut Payload, Vec<Asker>),
        (me, started, core): (Target, Moment, &Core),
    ) -> Recycled<Self> {
        let mut beginning = Beginning { state, me, started, core, run: None };
        // SAFETY: that is what an async handler of a `T` takes.
        unsafe { call.begin::<T>(NonNull::from(&mut beginning).cast()) };
        let mut run = beginning.run.expect("an async handler makes its run");
        run.askers = askers;
        run.save();
        run
    }

    #[inline]
    fn save(&mut self) {
        // SAFETY: the promise made to `new`, and the callers have no future.
        self.start = Some(SavedState::of(unsafe { self.state.as_mut() }));
    }

    /// Starts to fetch the fields that every event touches.
    #[inline(always)]
    pub fn prefetch(&self) {
        let start = ptr::from_ref(&self.askers).cast::<u8>();
        (0..5).for_each(|line| prefetch(start.wrapping_add(64 * line)));
    }

    /// The snapshot from before the handler started.
    pub fn start_state(&self) -> Option<&SavedState<T>> {
        self.start.as_ref()
    }

    /// Runs the handler up to its first wait.
    #[inline(always)]
    pub fn launch(&mut self) -> Result<Polled, Cause> {
        Scope::set_askers(&self.askers);
        // SAFETY: the run is in its box, and the promise made to `new`.
        unsafe { self.task.launch() }
    }

    /// Runs the handler from an answer up to its next wait.
    #[inline(always)]
    pub fn wake(
        &mut self,
        wait: WaitKey,
        value: &mut Option<Value>,
        resumed: &mut Resumed,
    ) -> Result<Polled, Cause> {
        if !self.is_revived() {
            return Ok(Polled::Waiting);
        }
        Scope::set_askers(&self.askers);
        self.task.wake(wait, value, resumed)
    }

    /// Makes sure that the task has a future. If it cannot have one, the event fails.
    #[inline(always)]
    pub fn is_revived(&mut self) -> bool {
        self.task.progress == Progress::Running
            || Scope::unless_failed(self.revive(Naming::current()))
    }

    /// Begins anew in the same place, with the top that the loop has left in the frame. What it had
    /// goes to `keep`, if that is there. [`Self::launch`] must follow.
    #[inline]
    pub fn restart(&mut self, keep: Option<impl FnOnce(EarlierPass<T>)>) {
        let top = Scope::with(|scope| scope.frame.top.take()).expect("the loop has turned");
        self.task.end();
        // In case a `Clone` panics, since the state is then still fit to be read.
        self.task.progress = Progress::Shown;
        let (args, log) =
            (self.task.body.swap_args(top.variables), self.task.cut_log(keep.is_some()));
        let started = mem::replace(&mut self.started, (top.core.time, top.depth));
        let (start, core) = (self.start.take(), mem::replace(&mut self.core, top.core));
        self.shown = (0, 0);
        match keep {
            Some(keep) => keep(EarlierPass { start, core, started, args, log }),
            None => drop((start, args)),
        }
        self.save();
    }

    /// Undoes a restart.
    pub fn return_to(&mut self, EarlierPass { start, core, started, args, log }: EarlierPass<T>) {
        if self.start.is_some() {
            self.rewind();
        }
        (self.start, self.core, self.started) = (start, core, started);
        self.task.log.extend(&log, 0);
        self.task.body.swap_args(args);
    }

    /// Undoes a [`wake`](Self::wake).
    pub fn take_back(&mut self, resumed: Resumed) {
        self.evict();
        self.task.take_back(resumed);
    }

    /// Takes the state back to before the handler started.
    pub fn rewind(&mut self) {
        self.take_back(Resumed::No);
        let start = self.start.take().expect("a panic of a `Clone` or a `Drop` broke off a replay");
        // SAFETY: the promise made to `new`, and the future is gone.
        start.restore(unsafe { self.state.as_mut() });
    }

    /// Rebuilds the future, which is gone.
    #[inline(never)]
    fn revive(&mut self, naming: Naming) -> Result<(), Fault> {
        if self.task.progress == Progress::Lost {
            return Err(Task::astray());
        }
        self.rewind();
        self.save();
        let Self { me, started, core, askers, task, .. } = self;
        let origin = Origin { me: *me, started: *started, core: core.clone(), askers };
        // SAFETY: as in `launch`.
        unsafe { task.replay(&origin, naming) }
    }

    /// Brings the state and the waits up to the end of the log.
    fn catch_up(&mut self, naming: Naming) {
        if self.task.progress == Progress::Stale && self.revive(naming).is_err() {
            self.task.give_up();
        }
    }

    /// Makes the state that of the latest wait, and safe to read until the handler runs again.
    /// Until then, another call leaves the state alone.
    pub fn show(&mut self, naming: Naming) {
        self.catch_up(naming);
        let ((count, latest), logged) = (&mut self.shown, self.task.log.len() as u32);
        *count = count.saturating_add((mem::replace(latest, logged) != logged).into());
        // Safe code may leak a suspended future, so the state is valid even while the future
        // exists. But the future may hold references into the state. So it can stay only if a
        // reader can change nothing.
        if *count <= REPLAYS_FOR_SHOWING || T::INTERIOR != Interior::None {
            self.evict();
        }
    }

    pub fn awaited(&mut self, naming: Naming) -> Awaited {
        self.catch_up(naming);
        self.task.awaited(self.me)
    }

    /// A copy of the starting state, and the rest as plain data. A snapshot may be only a mark in a
    /// tracked collection, so this rewinds the state itself and copies that.
    pub fn copy(&mut self) -> (T, Replay) {
        self.rewind();
        self.save();
        let (Self { me, started, .. }, core) = (&*self, self.core.clone());
        let origin = Origin { me: *me, started: *started, core, askers: &self.askers };
        // SAFETY: as in `rewind`.
        (unsafe { self.state.as_ref() }.copy(), self.task.copy(self.task.body.call(), origin))
    }
}

impl<T: Snapshot> Run<T> {
    #[inline]
    pub fn evict(&mut self) {
        let Self { me, started, core, task, .. } = self;
        task.evict(|| Origin { me: *me, started: *started, core: core.clone(), askers: &[] });
    }
}
