//! The error that a run, or any other step that can fail, gives.

use std::backtrace::Backtrace;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::engine::World;
use crate::partition::Failure;
use crate::runtime::{Event, EventTrace, Fault, Names, UNNAMED, panics};
use crate::store::Cause;

/// The result of anything that can fail with an [`Error`].
///
/// `?` turns no other error into that. A function that can also fail in other ways, as by
/// `File::create`, returns `Result<T, Box<dyn std::error::Error>>`.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a run failed or could not start. Its text names the cause and, where there is one, the
/// remedy.
///
/// If a handler returned an error, that error is the [`source`](std::error::Error::source).
///
/// To find out which handler failed, and why:
///
/// ```
/// use twactor::ErrorKind;
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Account {
///     balance: u32,
/// }
///
/// #[sim_object]
/// impl Account {
///     #[handler]
///     fn withdraw(&mut self, amount: u32) -> Result<(), &'static str> {
///         self.balance = self.balance.checked_sub(amount).ok_or("overdrawn")?;
///         Ok(())
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let savings = sim.add("savings", Account { balance: 100 });
/// sim.send_at(1.0, savings.withdraw(60));
/// sim.send_at(2.0, savings.withdraw(60));
///
/// let error = sim.run().wait().unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Model);
/// assert_eq!(error.to_string(), "handler `withdraw` of savings failed at time 2: overdrawn");
///
/// let event = error.event().unwrap();
/// assert_eq!((&*event.receiver, &*event.handler, event.time), ("savings", "withdraw", 2.0));
/// assert_eq!((&*event.sender, &*event.arguments), ("the outside", "amount: 60"));
/// ```
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    text: Arc<str>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
    scene: Option<Arc<Scene>>,
}

/// What is known of a handler's failure.
#[derive(Clone)]
struct Scene {
    event: Event,
    backtrace: Option<Arc<Backtrace>>,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A handler failed, and its event has committed: no rollback can undo the failure.
    Model,
    /// A setting or a step in building the model was refused.
    Setup,
    /// No event is left, and objects wait on each other in a cycle.
    Deadlock,
    /// The model needs more than its [item limit](crate::Config::item_limit) or its
    /// [memory limit](crate::Config::memory_limit). It can go on under a higher one.
    Limit,
    /// Output, records or another file could not be written or read.
    Io,
    /// A checkpoint is damaged, or is not from this model.
    Checkpoint,
    /// Code outside any handler panicked: an `on_commit` action, a sink, real I/O, a writer, a
    /// `Clone` or a `Drop`.
    Panic,
    /// The model did something else when it ran again on the same input.
    /// [`testing::check`](crate::testing::check) looks for this, and an engine may find it when it
    /// repeats an event to rebuild a state.
    Unrepeatable,
}

impl Error {
    /// What kind of error this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The event in which a handler or a process has failed, if that is what happened.
    ///
    /// If an async handler fails after a wait, this has that handler's name and arguments, and the
    /// sender of what ended the wait.
    ///
    /// A plain handler is given its arguments to keep. If they own memory, as a `String` does, or take
    /// over 64 bytes, a run makes no copy, and they show as `…`. They are known all the same in a
    /// [step](crate::Simulation::step), or if the [past is kept](crate::Simulation::keep_past).
    pub fn event(&self) -> Option<&Event> {
        self.scene.as_ref().map(|scene| &scene.event)
    }

    /// The stack of a handler's panic, if the environment variable `RUST_BACKTRACE` is set and is not
    /// 0. `Debug` shows it too, and so do `unwrap` and a `main` that returns the error.
    pub fn backtrace(&self) -> Option<&Backtrace> {
        self.scene.as_ref()?.backtrace.as_deref()
    }

    pub(crate) fn new(kind: ErrorKind, text: String) -> Self {
        Self { kind, text: text.into(), source: None, scene: None }
    }

    /// The same error, with another account of its event.
    pub(crate) fn with_event(self, event: Event) -> Self {
        let backtrace = self.scene.as_ref().and_then(|scene| scene.backtrace.clone());
        Self { scene: Some(Arc::new(Scene { event, backtrace })), ..self }
    }

    pub(crate) fn setup(text: String) -> Self {
        Self::new(ErrorKind::Setup, text)
    }

    pub(crate) fn io(what: &str, error: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, format!("{what}: {error}")).caused_by(error.into())
    }

    /// The same error, with a note in brackets after its text.
    pub(crate) fn noting(&self, note: &str) -> Self {
        Self { text: format!("{} ({note})", self.text).into(), ..self.clone() }
    }

    /// The same error for a call to a retired object, with the name of its spawned sender.
    pub(crate) fn naming_sender(&self, name: &str) -> Self {
        let text =
            self.text.replace(&format!("call from {UNNAMED};"), &format!("call from {name};"));
        let event = self.event().map(|event| Event { sender: name.into(), ..event.clone() });
        event.into_iter().fold(Self { text: text.into(), ..self.clone() }, Self::with_event)
    }

    fn caused_by(self, cause: Cause) -> Self {
        Self { source: Some(cause.into()), ..self }
    }

    /// The error for a handler's failure that has committed. `deepest` are the latest events that
    /// were traced, which name the cycle if calls without delay went past `depth_limit`.
    pub(crate) fn of_failure(
        mut failure: Failure,
        world: &World,
        deepest: &[EventTrace],
        depth_limit: u32,
    ) -> Self {
        let event = world.describe_failure(&failure);
        let backtrace = match &mut failure.fault {
            Fault::Panic(_, backtrace) => backtrace.take().map(Arc::from),
            _ => None,
        };
        let error = Self::of_fault(failure.fault, &event, &world.names, deepest, depth_limit);
        Self { scene: Some(Arc::new(Scene { event, backtrace })), ..error }
    }

    fn of_fault(
        fault: Fault,
        Event { handler, receiver, time, .. }: &Event,
        names: &Names,
        deepest: &[EventTrace],
        depth_limit: u32,
    ) -> Self {
        let event = format!("handler `{handler}` of {receiver} failed at time {time}");
        let model =
            |cause: &dyn fmt::Display| Self::new(ErrorKind::Model, format!("{event}: {cause}"));
        match fault {
            Fault::Error(cause) => model(&cause).caused_by(cause),
            Fault::Panic(cause, _) | Fault::Misuse(cause) => model(&cause),
            Fault::ForeignFuture => model(
                &"it awaits a future that the simulation does not drive, such as a timer or a \
                  channel of tokio; wait with `cx.sleep` or `cx.ask`, and put real I/O in `cx.io`",
            ),
            Fault::Retired(sender) => model(&format!(
                "the object has retired, and still got this call from {}; cancel the call, or \
                 retire later, or make its type `#[sim_object(mortal)]`",
                names.of_label(&sender)
            )),
            Fault::TooDeep => model(&format!(
                "calls without delay went past a depth of {depth_limit}, in a cycle through {}; give one of \
                 them a delay, or raise `Config::depth_limit` if the chain does end",
                cycle(deepest, names)
            )),
            Fault::Unrepeatable(how) => Self::new(
                ErrorKind::Unrepeatable,
                format!(
                    "{event}: when it was undone and run again, it {how}. It depends on something that a \
                     rollback cannot restore, such as a static, the clock or `rand::rng()`; keep state in \
                     fields, and use `cx.now()` and `cx.rng()`"
                ),
            ),
            Fault::Abandoned => unreachable!("an abandoned event is undone at once"),
        }
    }
}

/// Lists the handlers in `events`, in the order of their objects.
fn cycle(events: &[EventTrace], names: &Names) -> String {
    const SHOWN: usize = 12;
    let mut members: Vec<_> = events.iter().map(|event| (&event.object, event.handler)).collect();
    members.sort_unstable();
    members.dedup();
    let shown: Vec<_> = members
        .iter()
        .take(SHOWN)
        .map(|(object, handler)| format!("{}.{handler}", names.of_label(object)))
        .collect();
    shown.join(", ") + if members.len() > SHOWN { " and others" } else { "" }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// The same as `Display`, since this is what `main` and `unwrap` print, and then any backtrace.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)?;
        let Some(backtrace) = self.backtrace() else { return Ok(()) };
        write!(f, "\n\nstack backtrace:\n{}", panics::frames_of_handler(&backtrace.to_string()))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_deref().map(|source| source as _)
    }
}
