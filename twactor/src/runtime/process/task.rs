//! Tasks. A task is one run of an async handler, which can be rebuilt at any of its waits.
//!
//! A future cannot be cloned. So a task keeps the state from before the handler started, and a log
//! of the answers that woke it. The future is only a cache. To go back, the task drops it, restores
//! that state, and *replays* the handler on the log, discarding all that it sends and writes.

use std::any::Any;
use std::mem;
use std::ptr::{self, NonNull};
use std::sync::Arc;
use std::task::{self, Poll};

use smallvec::SmallVec;

use super::waker::root_waker;
use crate::order::{Position, Target};
use crate::runtime::activity::{Moment, Replay};
use crate::runtime::effect::Fault;
use crate::runtime::erased::Awaited;
use crate::runtime::frame::Frame;
use crate::runtime::fuel::READ_COST;
use crate::runtime::names::Names;
use crate::runtime::saving::owned::SavedState;
use crate::runtime::scope::Scope;
use crate::runtime::signal::{Answer, Asker};
use crate::runtime::snapshot::{Interior, Snapshot};
use crate::runtime::waits::Waits;
use crate::store::{
    Cause, Core, HandlerFuture, HandlerInfo, Payload, Pool, Recycled, prefetch, prefetch_all,
};

/// A handler whose body is one `loop` restarts once it has waited this often. A restart costs a
/// snapshot and a few allocations, and a rollback replays half this many waits on average.
const WAITS_BEFORE_RESTART: usize = 8;

/// Showing the state to a reader drops the future, which costs a replay later. Where it can be
/// avoided, that is paid at only this many waits of one task. Otherwise a program that reads the
/// state after every step would take quadratic time.
const REPLAYS_FOR_SHOWING: u8 = 32;

/// What a replay needs in order to know the object's name: all names, and its own if it was
/// spawned.
pub(super) type Naming = (Option<Arc<Names>>, Option<Arc<str>>);

/// Whether a task has its future, and what the object's state is worth. [`Task`] has the table of
/// states.
enum Progress {
    /// The future borrows the state.
    Running(HandlerFuture),
    /// The future is gone, and the state is as of the latest wait.
    Shown,
    /// There is no future, and the state need not match the log.
    Stale,
    /// The future could not be rebuilt for a reader between runs. The handler fails when it is
    /// woken.
    Lost,
}

/// Where polling has left a handler.
pub(super) enum Polled {
    Waiting,
    Returned,
    /// It is at the top of its loop, and goes on as this call.
    Restarting(Payload),
}

/// One run of an async handler.
///
/// | `progress` | Future | The object's state | Entered by |
/// |---|---|---|---|
/// | `Running` | Borrows the state | As of the log's end | `launch`; `revive`, by replay |
/// | `Shown` | None | As of the log's end | `evict` from `Running`, as in `show` |
/// | `Stale` | None | Need not match the log | `new`, `from_replay`, `end`, `unlog`, `rewind` |
/// | `Lost` | None | As a failed replay left it | `catch_up`, if `revive` fails |
///
/// Only a `Running` task can be polled. `revive` rebuilds a `Shown` or a `Stale` one, and leaves it
/// `Stale` if the replay fails. It refuses a `Lost` one. The task touches the state itself only
/// when it has no future.
///
/// A future is dropped in one of two ways. `end` drops it in the running event, where what its
/// destructors send counts. `evict` drops it in a scope of its own, whose sends and effects are
/// discarded. Either way, the destructors may change the state.
///
/// The fields that every event touches come first.
#[repr(C)]
pub(super) struct Task<T: Snapshot> {
    /// The object's state, which the process owns. [`Self::new`] says when it must be valid.
    state: NonNull<T>,
    progress: Progress,
    waits: Waits,
    /// The answers that have ended the handler's waits, and when each came.
    log: SmallVec<[(Moment, Answer); 1]>,
    pub askers: Vec<Asker>,
    call: Payload,
    me: Target,
    started: Moment,
    /// The object's core when the handler started.
    core: Core,
    /// The snapshot from before the handler started. `rewind` uses it up, and `revive` and
    /// `copy_start` take a new one.
    start: Option<SavedState<T>>,
    /// At how many waits the state has been shown, and the length of the log at the latest.
    shown: (u8, u32),
}

// SAFETY: the pointer is used as a unique borrow of a `T` would be.
unsafe impl<T: Snapshot> Send for Task<T> {}

/// The fault of a replay that does not repeat what the handler did at first.
fn astray() -> Fault {
    Fault::Unrepeatable("did not come to the same wait".into())
}

fn moment(at: &Position) -> Moment {
    (at.time, at.depth())
}

impl<T: Snapshot> Task<T> {
    /// Prepares the handler of `call` to start in the current scope.
    ///
    /// # Safety
    ///
    /// `state` must be valid whenever a method is called, and for as long as the task has a future.
    /// Nothing else may use it at those times, except as [`Self::show`] allows.
    pub unsafe fn new(state: NonNull<T>, call: Payload, askers: Vec<Asker>) -> Recycled<Self> {
        let (me, started, core) =
            Scope::with(|scope| (scope.frame.me, moment(&scope.frame.at), scope.core.clone()));
        // SAFETY: the caller's promise.
        unsafe {
            Self::from_replay(state, Replay { call, askers, me, started, core, log: Vec::new() })
        }
    }

    /// A task that starts from `state`, and whose future is yet to be made.
    ///
    /// # Safety
    ///
    /// As for [`Self::new`].
    #[inline]
    pub unsafe fn from_replay(mut state: NonNull<T>, replay: Replay) -> Recycled<Self> {
        // SAFETY: the caller's promise.
        let start = Some(SavedState::of(unsafe { state.as_mut() }));
        let Replay { call, askers, me, started, core, log } = replay;
        let (progress, waits, log) = (Progress::Stale, Waits::default(), log.into());
        Recycled::new(Self {
            state,
            progress,
            waits,
            log,
            askers,
            call,
            me,
            started,
            core,
            start,
            shown: (0, 0),
        })
    }

    pub fn replay_data(&self) -> Replay {
        let (call, askers, log) = (self.call.clone(), self.askers.clone(), self.log.to_vec());
        Replay { call, askers, me: self.me, started: self.started, core: self.core.clone(), log }
    }

    /// A copy of the starting state. A snapshot may be only a mark in a tracked collection, so this
    /// rewinds the state itself and copies that.
    pub fn copy_start(&mut self) -> T {
        self.rewind();
        // SAFETY: as in `rewind`.
        let state = unsafe { self.state.as_mut() };
        self.start = Some(SavedState::of(state));
        state.copy()
    }

    pub fn handler(&self) -> &'static HandlerInfo {
        self.call.handler()
    }

    /// The snapshot from before the handler started.
    pub fn start_state(&self) -> Option<&SavedState<T>> {
        self.start.as_ref()
    }

    pub fn waits_ended(&self) -> usize {
        self.log.len()
    }

    /// Starts to fetch what the next wait's end will touch beyond the task itself.
    pub fn prefetch(&self) {
        prefetch(self.log.as_ptr_range().end);
        if let Progress::Running(future) = &self.progress {
            prefetch_all(std::ptr::from_ref(&**future).cast(), size_of_val(&**future));
        }
    }

    /// Runs the handler up to its first wait.
    pub fn launch(&mut self) -> Result<Polled, Cause> {
        self.evict();
        self.waits = Waits::default();
        self.waits.looping.unclaimed = self.call.handler().loops;
        // SAFETY: the promise made to `new`, and the old future is gone.
        self.progress = Progress::Running(unsafe { self.call.begin(self.state) });
        self.poll()
    }

    /// Whether the handler still waits for `answer`. The task must be running.
    ///
    /// After a rollback a stamp is used again, perhaps by a wait of another type. The answer to its
    /// first use may still be on its way. That answer fails its event, which never commits.
    pub fn expects(&self, answer: &Answer) -> Result<bool, Cause> {
        let value: &dyn Any = &*answer.value;
        match self.waits.output_of(answer.wait) {
            Some(output) if output != value.type_id() => {
                Err("an answer of another type reached its wait".into())
            }
            output => Ok(output.is_some()),
        }
    }

    /// Logs an answer that the handler expects, for [`Self::resume`] to act on.
    pub fn log(&mut self, answer: Answer) {
        if self.log.is_empty() && self.call.handler().loops {
            self.log.reserve(WAITS_BEFORE_RESTART);
        }
        self.log.push((Scope::with(|scope| moment(&scope.frame.at)), answer));
    }

    /// Runs the handler from the latest answer up to its next wait.
    pub fn resume(&mut self) -> Result<Polled, Cause> {
        if self.log.len() >= WAITS_BEFORE_RESTART {
            self.waits.looping.due = Some(self.call.handler());
        }
        self.wake(self.log.len() - 1)
    }

    /// Drops the future in the current scope, so that its waits are cancelled and its guards act.
    pub fn end(&mut self) {
        let future = mem::replace(&mut self.progress, Progress::Stale);
        Scope::with_waits(&mut self.waits, || drop(future));
    }

    /// Takes back the latest answer.
    pub fn unlog(&mut self) {
        self.evict();
        self.progress = Progress::Stale;
        self.log.pop();
    }

    /// Takes the state back to before the handler started.
    pub fn rewind(&mut self) {
        self.evict();
        self.progress = Progress::Stale;
        let start = self.start.take().expect("a panic of a `Clone` or a `Drop` broke off a replay");
        // SAFETY: the promise made to `new`, and the future is gone.
        start.restore(unsafe { self.state.as_mut() });
    }

    /// Rebuilds the future, if it is gone.
    pub fn revive(&mut self, naming: impl FnOnce() -> Naming) -> Result<(), Fault> {
        match self.progress {
            Progress::Running(_) => return Ok(()),
            Progress::Lost => return Err(astray()),
            Progress::Shown | Progress::Stale => self.rewind(),
        }
        // SAFETY: as in `rewind`.
        self.start = Some(SavedState::of(unsafe { self.state.as_mut() }));
        let mut frame = Frame { handler: self.handler(), ..Frame::nameless(self.me) };
        let name;
        (frame.names, name) = naming();
        // SAFETY: the name outlives the frame's last use.
        unsafe { frame.set_own_name(name.as_ref().map_or(ptr::null(), ptr::from_ref)) };
        let (core, pool) = (&mut self.core.clone(), &mut Pool::default());
        Scope { frame: &mut frame, core, pool, waits: None, logging: None }
            .enter(|| Scope::catching(|| self.replay()));
        if frame.results.is_none_or(|results| results.fault.is_none()) {
            return Ok(());
        }
        self.evict();
        self.progress = Progress::Stale;
        Err(astray())
    }

    /// Brings the state and the waits up to the end of the log.
    fn catch_up(&mut self, naming: impl FnOnce() -> Naming) {
        if matches!(self.progress, Progress::Stale) && self.revive(naming).is_err() {
            self.progress = Progress::Lost;
        }
    }

    /// Makes the state that of the latest wait, and safe to read until the handler runs again.
    /// Until then, another call leaves the state alone.
    pub fn show(&mut self, naming: impl FnOnce() -> Naming) {
        self.catch_up(naming);
        let (count, latest) = &mut self.shown;
        let is_new = mem::replace(latest, self.log.len() as u32) != *latest;
        *count = count.saturating_add(is_new.into());
        // Safe code may leak a suspended future, so the state is valid even while the future
        // exists. But the future may hold references into the state. So it can stay only if a
        // reader can change nothing.
        if *count <= REPLAYS_FOR_SHOWING || T::INTERIOR != Interior::None {
            self.evict();
        }
    }

    pub fn awaited(&mut self, naming: impl FnOnce() -> Naming) -> Awaited {
        self.catch_up(naming);
        Awaited {
            waiter: self.me.id,
            handler: self.handler().name,
            asked: self.waits.open().flatten().collect(),
            will_wake: self.waits.open().any(|asked| asked.is_none()),
        }
    }

    /// Runs the handler from its start through every logged answer. It must end up waiting.
    fn replay(&mut self) -> Result<(), Cause> {
        let go_to = |(time, depth): Moment| {
            Scope::with(|scope| {
                scope.frame.at = Position::first_at(time, depth);
                scope.core.advance_to(time);
            });
        };
        go_to(self.started);
        let mut polled = self.launch()?;
        for index in 0..self.log.len() {
            if !matches!(polled, Polled::Waiting) || !self.expects(&self.log[index].1)? {
                return Err("the replay went astray".into());
            }
            go_to(self.log[index].0);
            polled = self.wake(index)?;
        }
        if let Polled::Waiting = polled { Ok(()) } else { Err("the replay went too far".into()) }
    }

    /// Hands the logged answer at `index` to its wait, and polls the future.
    #[inline]
    fn wake(&mut self, index: usize) -> Result<Polled, Cause> {
        let Answer { wait, value } = self.log[index].1.clone();
        if let Some(waker) = self.waits.answer(wait, value, self.log[index].0.0) {
            waker.wake();
        }
        self.poll()
    }

    /// Polls the future until it stops waking itself. If it is then pending without an open wait,
    /// it awaits something that the simulation does not drive, and the event fails.
    fn poll(&mut self) -> Result<Polled, Cause> {
        Scope::with(|scope| scope.frame.askers.clone_from(&self.askers));
        loop {
            let poll = Scope::with_waits(&mut self.waits, || match &mut self.progress {
                Progress::Running(future) => {
                    future.as_mut().poll(&mut task::Context::from_waker(&root_waker()))
                }
                _ => unreachable!("a task is revived before it is polled"),
            });
            if let Poll::Ready(result) = poll {
                return result.map(|()| Polled::Returned);
            }
            if let Some(call) = self.waits.looping.call.take() {
                return Ok(Polled::Restarting(*call));
            }
            let again = mem::take(&mut self.waits.again);
            let is_stuck = !again && !self.waits.any_open();
            Scope::spend(READ_COST, |scope| {
                is_stuck.then(|| scope.frame.fail(Fault::ForeignFuture))
            });
            if !again {
                return Ok(Polled::Waiting);
            }
        }
    }
}

impl<T: Snapshot> Task<T> {
    /// Drops the future, if there is one, to no effect on the simulation.
    fn evict(&mut self) {
        if let Progress::Running(_) = self.progress {
            let future = mem::replace(&mut self.progress, Progress::Shown);
            let frame = &mut Frame { handler: self.call.handler(), ..Frame::nameless(self.me) };
            let (time, depth) = self.log.last().map_or(self.started, |(moment, _)| *moment);
            frame.at = Position::first_at(time, depth);
            Scope {
                frame,
                core: &mut self.core.clone(),
                pool: &mut Pool::default(),
                waits: None,
                logging: None,
            }
            .enter(|| {
                Scope::catching(|| {
                    drop(future);
                    Ok(())
                });
            });
        }
    }
}

impl<T: Snapshot> Drop for Task<T> {
    fn drop(&mut self) {
        self.evict();
    }
}
