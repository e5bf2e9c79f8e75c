//! Tasks. A task is one run of an async handler or of a process function, which can be rebuilt at
//! any of its waits.
//!
//! A future cannot be cloned. So a task keeps its arguments, and a log of the answers that woke it.
//! The future is only a cache. To go back, the task drops it, and later [replays](replay) the code
//! on the log, discarding all that it sends and writes.
//!
//! The waits, the first of the log, the arguments and the future lie in one block, which is
//! recycled. So the end of a wait touches little memory, and a short task makes no allocation.

pub(super) mod awaiting;
mod body;
mod log;
pub(super) mod looping;
mod replay;
pub(super) mod waits;
pub(super) mod waker;

use std::mem;
use std::task::{self, Poll};

pub(crate) use self::body::{Body, Script, body_of};
pub(super) use self::log::Log;
use self::log::Woken;
use self::looping::{LoopTop, Looping};
pub(super) use self::replay::{Naming, Origin};
use self::waits::{WaitKey, Waits};
use self::waker::root_waker;
use super::effect::{Effect, EventTrace, Fault};
use super::fuel::READ_COST;
use super::names::ObjectLabel;
use super::scope::Scope;
use super::value::Value;
use crate::store::{Cause, HandlerInfo, Recycled};

/// A task that has kept so many answers gets a warning, since its log only grows.
pub(crate) const MANY_WAITS: usize = 10_000;

/// A loop whose top is costly to note does so once it has waited this often. A rollback replays
/// half as many waits on average.
const WAITS_IN_LONG_PASS: usize = 8;

/// Whether a task has its future. [`Task`] has the table of states.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    Running,
    Shown,
    Stale,
    Lost,
}

/// Where an event has left a task.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Polled {
    Waiting,
    Returned,
    /// It has left the top of its loop in the frame.
    Turned,
}

/// How far an event has taken a task that was waiting. It is noted before the model's code runs,
/// since that may panic.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Resumed {
    #[default]
    No,
    Polled,
    /// It waits again, and has logged the answer.
    Logged,
}

/// One run of a [`Script`].
///
/// | `progress` | Future | The state that it borrows | Entered by |
/// |---|---|---|---|
/// | `Running` | Exists | As of the log's end | `launch`; `replay` |
/// | `Shown` | None | As of the log's end | `evict` from `Running` |
/// | `Stale` | None | Need not match the log | `new`, `end`, `take_back`, a `replay` that fails |
/// | `Lost` | None | As a failed replay left it | `give_up`, after a replay for a reader |
///
/// Only a `Running` task can be polled, and it must not move. Its owner drops the future in one of
/// two ways, before it drops the task. `end` drops it in the running event, where what its
/// destructors send counts. `evict` drops it in a scope of its own, whose sends and effects are
/// discarded. Either way, the destructors may change the state.
#[repr(C)]
pub(crate) struct Task<B: ?Sized = dyn Body> {
    waits: Waits,
    pub(super) handler: &'static HandlerInfo,
    /// The answers that have ended its waits. With a `top`, those between the prelude and that are
    /// left out.
    pub(super) log: Log,
    pub(super) top: Option<Recycled<LoopTop>>,
    /// How many of the answers came before its loop. It is known while the task runs in that.
    prelude: u32,
    pub(super) progress: Progress,
    pub(super) body: B,
}

impl<B: Body> Task<B> {
    #[inline(always)]
    pub fn new(handler: &'static HandlerInfo, body: B) -> Self {
        let (waits, log, progress) = (Waits::new(), Log::default(), Progress::Stale);
        Self { waits, handler, log, top: None, prelude: 0, progress, body }
    }
}

impl Task {
    /// How many messages and states the task holds, for the memory limit.
    #[inline(always)]
    pub(super) fn items(&self) -> usize {
        2 + self.log.len()
    }

    /// The innermost wait for an interrupt. The task must be running.
    pub(super) fn catcher(&self) -> Option<WaitKey> {
        self.waits.open().filter(|(_, awaiting)| awaiting.is_interrupt()).map(|(key, _)| key).max()
    }

    /// Makes the future, and runs it up to its first wait.
    ///
    /// # Safety
    ///
    /// The task is where it stays. What its script points to is valid until the future is dropped,
    /// and nothing else changes it meanwhile.
    #[inline(always)]
    pub(super) unsafe fn launch(&mut self) -> Result<Polled, Cause> {
        assert!(self.progress != Progress::Running);
        if !self.waits.is_empty() {
            self.forget_waits();
        }
        (self.waits.again, self.prelude) = (false, 0);
        self.waits.looping = match self.handler {
            HandlerInfo { loops: false, .. } => Looping::Never,
            handler if handler.launches() => Looping::InPrelude,
            _ => Looping::Unclaimed,
        };
        // SAFETY: there is no future, and the caller's promise.
        unsafe { self.body.begin() };
        self.progress = Progress::Running;
        let polled = self.poll()?;
        Ok(self.look_at_loop(polled, 0))
    }

    /// Drops the waits of a future that was evicted, or that leaked some.
    #[cold]
    fn forget_waits(&mut self) {
        let has_started = self.waits.has_started;
        self.waits = Waits::new();
        self.waits.has_started = has_started;
    }

    /// Runs the task from an answer up to its next wait. An answer that nothing waits for any more
    /// is ignored, and `()` comes as `None`. The task must be running.
    #[inline(always)]
    pub(super) fn wake(
        &mut self,
        wait: WaitKey,
        value: &mut Option<Value>,
        resumed: &mut Resumed,
    ) -> Result<Polled, Cause> {
        // SAFETY: the reference ends here.
        let time = unsafe { Scope::current() }.frame.at.time;
        if !self.waits.answer(wait, value.as_ref(), time, || *resumed = Resumed::Polled)? {
            return Ok(Polled::Waiting);
        }
        let answers = self.log.len() + 1;
        if answers == MANY_WAITS {
            self.warn(if self.handler.launches() {
                Effect::LongProcess
            } else {
                Effect::LongLived
            });
        }
        if matches!(self.waits.looping, Looping::Running | Looping::Due) {
            self.waits.looping = match answers - self.prelude as usize {
                1 => Looping::Running,
                WAITS_IN_LONG_PASS.. => Looping::Overdue,
                _ => Looping::Due,
            };
        }
        let polled = self.poll()?;
        let polled = self.look_at_loop(polled, answers);
        if polled == Polled::Waiting {
            // SAFETY: the reference ends here.
            let Scope { frame, core, .. } = unsafe { Scope::current() };
            let woken =
                Woken { time: frame.at.time, depth: frame.at.depth(), events: core.events, wait };
            self.log.push(woken, value);
            *resumed = Resumed::Logged;
        }
        Ok(polled)
    }

    /// Deals with what the loop has done in a poll that followed so many `answers`.
    #[inline(always)]
    fn look_at_loop(&mut self, polled: Polled, answers: usize) -> Polled {
        if self.waits.looping < Looping::Entered || polled == Polled::Returned {
            return polled;
        }
        if mem::replace(&mut self.waits.looping, Looping::Running) == Looping::Turned {
            return Polled::Turned;
        }
        self.prelude = answers as u32;
        polled
    }

    /// Takes the answers since the prelude out of the log, and gives them if they are `wanted`.
    #[inline]
    pub(super) fn cut_log(&mut self, wanted: bool) -> Log {
        if wanted {
            return self.log.split_off(self.prelude as usize);
        }
        self.log.truncate(self.prelude as usize);
        Log::default()
    }

    /// Drops the future in the current scope, so that its waits are cancelled and its guards act.
    #[inline(always)]
    pub(super) fn end(&mut self) {
        if mem::replace(&mut self.progress, Progress::Stale) == Progress::Running {
            // SAFETY: the task had a future.
            Scope::with_waits(&mut self.waits, || unsafe { self.body.drop_future() });
        }
    }

    /// Undoes a [`wake`](Self::wake). The future must have been evicted.
    pub(super) fn take_back(&mut self, resumed: Resumed) {
        assert!(self.progress != Progress::Running);
        self.progress = Progress::Stale;
        if resumed == Resumed::Logged {
            self.log.truncate(self.log.len() - 1);
        }
    }

    /// Holds a warning about this task, which runs in the current scope.
    #[cold]
    pub(super) fn warn(&self, warning: fn(EventTrace) -> Effect) {
        let object = Scope::with(|scope| ObjectLabel {
            id: scope.frame.me.id,
            name: scope.frame.me.id.is_spawned().then(|| scope.frame.name().into()),
        });
        Scope::hold(0, warning(EventTrace { object, handler: self.handler.name }));
    }

    /// Polls the future until it stops waking itself. If it is then pending without an open wait,
    /// it awaits something that the simulation does not drive, and the event fails.
    #[inline(always)]
    fn poll(&mut self) -> Result<Polled, Cause> {
        debug_assert!(self.progress == Progress::Running);
        loop {
            let poll = Scope::with_waits(&mut self.waits, || {
                // SAFETY: the task is running.
                unsafe { self.body.poll(&mut task::Context::from_waker(root_waker())) }
            });
            if let Poll::Ready(result) = poll {
                return result.map(|()| Polled::Returned);
            }
            if !self.waits.again && self.waits.any_open() || !self.must_poll_again() {
                return Ok(Polled::Waiting);
            }
        }
    }

    #[inline(never)]
    fn must_poll_again(&mut self) -> bool {
        let again = mem::take(&mut self.waits.again);
        if self.waits.looping == Looping::Turned && !self.handler.launches() {
            return false;
        }
        Scope::spend(READ_COST, |scope| (!again).then(|| scope.frame.fail(Fault::ForeignFuture)));
        again
    }
}
