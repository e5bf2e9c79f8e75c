//! Processes: objects that are one run of a function, and have no other state.
//!
//! A process comes to life with its [`Launch`](launch::Launch), which also runs it up to its first
//! wait. It retires in the event in which it returns. Its only call is the interrupt, so nothing
//! ever waits for it in a queue.

pub(super) mod launch;

use std::any::{Any, TypeId};
use std::mem;
use std::ptr::{self, NonNull};
use std::sync::Arc;

use self::launch::{LaunchHead, LazyName};
use super::activity::Activity;
use super::effect::Fault;
use super::erased::{Awaited, ErasedObject, ErasedState, Received, WRAPPER_BYTES};
use super::frame::OwnName;
use super::logs::muted;
use super::names::Names;
use super::savers::Visitor;
use super::scope::Scope;
use super::signal::Asker;
use super::snapshot::{Interior, Snapshot, State};
use super::task::looping::LoopTop;
use super::task::waits::WaitKey;
use super::task::{Log, Naming, Origin, Polled, Progress, Resumed, Task};
use super::value::Value;
use crate::order::{Stream, Target, Time};
use crate::store::{
    Cause, Core, Logged, Name, Payload, Recycled, Undo, UndoLog, WRONG_TYPE, prefetch,
};

/// The type of every process, as in `Context<Process>` and `Addr<Process>`.
///
/// A *process* is one run of an `async fn` that has [`#[twactor::process]`](macro@crate::process).
/// Its address has one method, `interrupt`, which makes a [`Call`](crate::Call). In
/// [`interruptible`](crate::Context::interruptible) the process catches that and goes on. Anywhere
/// else it ends. A process that has ended ignores it.
///
/// It is in the prelude. A model that brings in a `Process` of its own with another glob import must
/// import that one by name too.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
pub struct Process(());

impl Process {
    pub(crate) const NEW: Self = Self(());
}

// SAFETY: it has no fields to show.
unsafe impl Snapshot for Process {
    const INTERIOR: Interior = Interior::None;
    const IS_PROCESS: bool = true;

    fn copy(&self) -> Self {
        Self::NEW
    }

    fn visit_fields(_: usize, _: &mut impl Visitor) {}

    fn heap_bytes(&self) -> usize {
        0
    }
}

/// What the typed side of a process function makes of its launch.
pub(crate) type Launched = Option<(LaunchHead, Recycled<Task>)>;

/// What few processes have.
struct Extras {
    name: Option<LazyName>,
    /// The parent, if that waits for the end.
    askers: Vec<Asker>,
}

/// A process as it lies in the arena.
///
/// | State | `task` | `has_ended` | Entered by |
/// |---|---|---|---|
/// | New | `None` | No | `new`; undoing `launch` |
/// | Waiting | `Some` | No | `launch`; `restore_activity`; undoing any other event |
/// | Ended | Has no future, or is `None` if nothing is undone | Yes | `end` |
pub(super) struct ProcessObject {
    task: Option<Recycled<Task>>,
    extras: Option<Recycled<Extras>>,
    me: Target,
    key: u64,
    started: Time,
    started_depth: u32,
    has_ended: bool,
    is_spawned: bool,
}

const _: () = assert!(size_of::<ProcessObject>() <= WRAPPER_BYTES);

/// What takes back one event of a process.
#[derive(Clone, Copy, Default)]
struct Steps {
    was_launch: bool,
    resumed: Resumed,
}

/// The same for an event in which the loop noted its top: the top before, and the answers since.
struct Turn(Option<LoopTop>, Log);

/// Where a process keeps what undoes the running event.
struct Undoing<'a> {
    log: Option<&'a mut UndoLog>,
    steps: Steps,
    /// It is set once a [`Turn`] has been logged in place of the steps.
    turned: Option<Logged>,
}

fn typed(object: &mut dyn Any) -> &mut ProcessObject {
    object.downcast_mut().expect("an object keeps its type")
}

impl Undo for Steps {
    fn undo(self, object: &mut dyn Any) {
        let process = typed(object);
        if self.was_launch || self.resumed != Resumed::No {
            process.evict();
            process.task.iter_mut().for_each(|task| task.take_back(self.resumed));
        }
        process.has_ended = false;
        if self.was_launch {
            (process.task, process.extras) = (None, None);
        }
    }

    #[inline(always)]
    fn bytes(&self) -> usize {
        0
    }
}

impl Undo for Turn {
    fn undo(self, object: &mut dyn Any) {
        Steps { was_launch: false, resumed: Resumed::Polled }.undo(object);
        let task = typed(object).task.as_mut().expect("a process with a loop has a task");
        task.top = self.0.map(Recycled::new);
        task.log.extend(&self.1, 0);
    }

    fn bytes(&self) -> usize {
        0
    }
}

impl ProcessObject {
    #[inline(always)]
    pub fn new(is_spawned: bool) -> Self {
        let (me, started) = (Target::added(0, 0), Time::ZERO);
        let (task, extras) = (None, None);
        Self { task, extras, me, key: 0, started, started_depth: 0, has_ended: false, is_spawned }
    }

    /// The core in its first event.
    #[inline(always)]
    fn first_core(&self) -> Core {
        Core { stream: Stream::of_key(self.key), time: self.started, sends: 0, events: 1 }
    }

    /// Calls `action` with the task and its origin, unless it has ended or has yet to start.
    fn with_origin<R>(&mut self, action: impl FnOnce(&mut Task, Origin<'_>) -> R) -> Option<R> {
        let (me, started, core) = (self.me, (self.started, self.started_depth), self.first_core());
        let askers = self.extras.as_ref().map_or(&[][..], |extras| &extras.askers);
        let task = self.task.as_mut().filter(|_| !self.has_ended)?;
        Some(action(task, Origin { me, started, core, askers }))
    }

    fn evict(&mut self) {
        self.with_origin(|task, origin| task.evict(|| origin));
    }

    #[inline(always)]
    fn own_name(&self) -> OwnName {
        let name = self.extras.as_ref().and_then(|extras| extras.name.as_ref());
        name.map_or(OwnName::NONE, |name| OwnName::at(Arc::as_ptr(name) as _))
    }

    /// Takes up a launch, whose task is yet to be run.
    #[inline(always)]
    fn adopt(&mut self, launch: &mut Payload, askers: Vec<Asker>) {
        let mut launched: Launched = None;
        // SAFETY: that is what a process function takes.
        unsafe { launch.begin::<Process>(NonNull::from(&mut launched).cast()) };
        let (LaunchHead { key, name }, task) = launched.expect("a function makes its task");
        (self.key, self.task) = (key, Some(task));
        if name.is_some() || !askers.is_empty() {
            self.extras = Some(Recycled::new(Extras { name, askers }));
        }
    }

    /// Runs `event` in the current scope, and logs what undoes it.
    #[inline(always)]
    fn handle(
        &mut self,
        log: Option<&mut UndoLog>,
        event: impl FnOnce(&mut Self, &mut Undoing<'_>) -> Result<(), Cause>,
    ) -> Received {
        let items_before = self.items() as u32;
        let mut undoing = Undoing { log, steps: Steps::default(), turned: None };
        Scope::catching(
            #[inline(always)]
            || event(self, &mut undoing),
        );
        match undoing {
            Undoing { log: Some(log), steps, turned: None } => log.put(steps),
            Undoing { log: None, .. } if self.has_ended => self.task = None,
            _ => {}
        }
        let logged = undoing.turned.unwrap_or(Logged::USUAL);
        Received { items_before, items_after: self.items() as u32, logged }
    }

    #[inline(always)]
    fn launch(&mut self, launch: &mut Payload, undoing: &mut Undoing<'_>) -> Result<(), Cause> {
        if self.task.is_some() {
            return Err("a process has the 63-bit id of another; start it a moment later".into());
        }
        undoing.steps.was_launch = true;
        // SAFETY: `adopt` only moves the arguments, so none of the model's code runs.
        let Scope { frame, core, .. } = unsafe { Scope::current() };
        (self.me, self.started, self.started_depth) = (frame.me, frame.at.time, frame.at.depth());
        self.adopt(launch, if frame.askers.is_empty() { Vec::new() } else { frame.askers.clone() });
        **core = self.first_core();
        // SAFETY: the process outlives the event.
        unsafe { frame.set_own_name(self.own_name()) };
        // SAFETY: the task is in its box, and a function's script points to nothing.
        let polled = unsafe { self.task.as_mut().expect("it was just adopted").launch() }?;
        self.follow(polled, undoing);
        Ok(())
    }

    /// Makes the running event that of the task, and gives the task with its future. If it cannot
    /// have one, the event fails.
    #[inline(always)]
    fn enter(&mut self) -> Option<&mut Task> {
        let (handler, progress) = self.task.as_ref().map(|task| (task.handler, task.progress))?;
        // SAFETY: the reference is last used in this block, and the process outlives the event.
        unsafe {
            let frame = &mut Scope::current().frame;
            frame.handler = handler;
            frame.set_own_name(self.own_name());
            if let Some(extras) = &self.extras {
                frame.askers.clone_from(&extras.askers);
            }
        }
        if progress != Progress::Running && !Scope::unless_failed(self.revive(Naming::current())) {
            return None;
        }
        self.task.as_deref_mut()
    }

    #[inline(never)]
    fn revive(&mut self, naming: Naming) -> Result<(), Fault> {
        // SAFETY: as in `launch`.
        self.with_origin(|task, origin| unsafe { task.replay(&origin, naming) }).unwrap_or(Ok(()))
    }

    #[inline(never)]
    fn interrupt(&mut self, undoing: &mut Undoing<'_>) -> Result<(), Cause> {
        let Some(task) = self.enter() else { return Ok(()) };
        match task.catcher() {
            Some(wait) => {
                let polled = task.wake(wait, &mut None, &mut undoing.steps.resumed)?;
                self.follow(polled, undoing);
            }
            None => self.end(false, undoing),
        }
        Ok(())
    }

    /// Acts on the result of a poll.
    #[inline(always)]
    fn follow(&mut self, polled: Polled, undoing: &mut Undoing<'_>) {
        if polled == Polled::Returned || Scope::is_retiring() {
            self.end(polled == Polled::Returned, undoing);
        } else if polled == Polled::Turned {
            self.turn(undoing);
        }
    }

    /// Takes over the top that the loop has left in the frame.
    fn turn(&mut self, undoing: &mut Undoing<'_>) {
        let top = Scope::with(|scope| scope.frame.top.take()).expect("the loop has turned");
        let task = self.task.as_mut().expect("it has just been polled");
        let before = match &mut task.top {
            Some(held) => Some(mem::replace(&mut **held, top)),
            none => {
                *none = Some(Recycled::new(top));
                None
            }
        };
        let answers = task.cut_log(undoing.log.is_some());
        if let Some(log) = &mut undoing.log {
            let needs_care = answers.needs_drop()
                || before.as_ref().is_some_and(|top| top.variables.needs_drop());
            undoing.turned = Some(if needs_care { Logged::NEEDS_CARE } else { Logged::USUAL });
            log.put(Turn(before, answers));
        }
    }

    #[inline]
    fn end(&mut self, has_returned: bool, undoing: &mut Undoing<'_>) {
        let task = self.task.as_mut().expect("it has just been entered");
        if undoing.steps.resumed == Resumed::No {
            undoing.steps.resumed = Resumed::Polled;
        }
        task.end();
        if !has_returned {
            task.body.abandon();
        }
        // One that has failed stays, so that the error can name it.
        self.has_ended = Scope::with(|scope| {
            let Some(results) = &mut scope.frame.results else { return true };
            results.retire = false;
            results.fault.is_none()
        });
    }
}

impl ErasedObject for ProcessObject {
    fn receive(&mut self, payload: &mut Payload, log: Option<&mut UndoLog>) -> Received {
        self.handle(log, |process, undoing| match payload.handler() {
            handler if handler.launches() => process.launch(payload, undoing),
            handler if handler.object == TypeId::of::<Process>() => process.interrupt(undoing),
            _ => Err(WRONG_TYPE.into()),
        })
    }

    #[inline(always)]
    fn wake(
        &mut self,
        wait: WaitKey,
        value: &mut Option<Value>,
        log: Option<&mut UndoLog>,
    ) -> Received {
        self.handle(
            log,
            #[inline(always)]
            |process, undoing| {
                let Some(task) = process.enter() else { return Ok(()) };
                let polled = task.wake(wait, value, &mut undoing.steps.resumed)?;
                process.follow(polled, undoing);
                Ok(())
            },
        )
    }

    fn state(&self, _: &Arc<Names>) -> &dyn State {
        &Process::NEW
    }

    fn running_call(&self) -> Option<Payload> {
        self.task.as_ref().map(|task| task.body.call())
    }

    fn note_new_stream(&mut self, stream: &Stream) {
        self.with_origin(|task, _| task.note_new_stream(stream));
    }

    fn copy(&mut self) -> (Box<dyn ErasedState>, Option<Box<Activity>>) {
        let (key, name) = (self.key, self.extras.as_ref().and_then(|extras| extras.name.clone()));
        let activity = self.with_origin(|task, origin| {
            let mut launch = task.body.call();
            *launch.launch_head() = LaunchHead { key, name };
            Activity { task: Some(task.copy(launch, origin)), waiting: vec![], is_starting: false }
        });
        (Box::new(Process::NEW), activity.map(Box::new))
    }

    fn restore_activity(&mut self, activity: Activity) {
        let Some(mut replay) = activity.task else { return };
        (self.me, (self.started, self.started_depth)) = (replay.me, replay.started);
        self.adopt(&mut replay.call, replay.askers);
        self.task.as_mut().expect("it was just adopted").restore(replay.log);
    }

    #[inline(always)]
    fn items(&self) -> usize {
        if self.has_ended { 0 } else { 1 + self.task.as_ref().map_or(0, |task| task.items()) }
    }

    #[inline(always)]
    fn prefetch(&mut self, is_fetched: bool) {
        match &self.task {
            Some(task) if is_fetched => task.top.iter().for_each(|top| {
                (0..2)
                    .for_each(|line| prefetch(ptr::from_ref(&**top).wrapping_byte_add(64 * line)));
            }),
            Some(task) => {
                let start = ptr::from_ref(&**task).cast::<u8>();
                (0..4).for_each(|line| prefetch(start.wrapping_add(64 * line)));
            }
            None => {}
        }
    }

    fn name(&self) -> Option<Name> {
        self.is_spawned.then(|| {
            match self.extras.as_ref().and_then(|extras| extras.name.as_ref()) {
                Some(name) => name.to_string().into(),
                None => self.task.as_ref().map_or("", |task| task.handler.name).into(),
            }
        })
    }

    fn awaited(&mut self, names: &Arc<Names>) -> Option<Awaited> {
        if self.task.as_ref().filter(|_| !self.has_ended)?.progress == Progress::Stale {
            // If this fails, so will its next event.
            _ = muted(|| self.revive(Naming(Some(names.clone()), self.own_name())));
        }
        Some(self.task.as_ref()?.awaited(self.me))
    }
}

impl Drop for ProcessObject {
    #[inline]
    fn drop(&mut self) {
        if self.task.as_ref().is_some_and(|task| task.progress == Progress::Running) {
            muted(|| self.evict());
        }
    }
}
