//! The frame: what a running handler reads, and where its results collect.
//!
//! A [`Context`](super::Context) must be `Send + Sync` and hold no guard, so it cannot point at
//! the frame. It finds the frame through a thread-local pointer, set while its handler runs.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::ptr;
use std::sync::Arc;

use super::address::Target;
use super::effect::{Effect, Fault};
use super::message::Message;
use super::names::Names;
use super::object::Cause;
use super::order::{Position, Stamp, Time};
use super::panics;
use super::random::Stream;

/// The part of an object's state that the library keeps for it.
#[derive(Clone, PartialEq)]
pub(crate) struct Core {
    pub stream: Stream,
    /// The time of the object's latest event.
    pub time: Time,
    /// Sends at that time. The count restarts with each new time, so a straggler does not
    /// renumber all that the object sends later.
    pub sends: u32,
    /// Events so far, wrapping. It makes the digest depend on their order.
    pub events: u32,
}

impl Core {
    pub fn new(stream: Stream) -> Self {
        Self { stream, time: Time::ZERO, sends: 0, events: 0 }
    }

    #[inline]
    pub fn advance_to(&mut self, time: Time) {
        if time != self.time {
            self.time = time;
            self.sends = 0;
        }
    }
}

/// One worker's scratch space for running events.
pub(crate) struct Frame {
    pub at: Position,
    pub me: Target,
    pub core: Core,
    /// What the handler may still spend on `cx` calls before it is abandoned.
    pub fuel: i64,
    pub outbox: Vec<Message>,
    pub effects: Vec<Effect>,
    pub stop: bool,
    pub fault: Option<Fault>,
    /// Where the latest panic came from, as the panic hook saw it.
    pub panic_location: Option<String>,
    pub names: Arc<Names>,
}

thread_local! {
    /// The frame of the handler that runs on this thread. Null outside handlers, and while the
    /// frame is lent out.
    static CURRENT: Cell<*mut Frame> = const { Cell::new(ptr::null_mut()) };
}

/// Sets [`CURRENT`], and puts the old value back when dropped.
struct Swap(*mut Frame);

impl Swap {
    #[inline]
    fn to(frame: *mut Frame) -> Self {
        Self(CURRENT.with(|current| current.replace(frame)))
    }
}

impl Drop for Swap {
    #[inline]
    fn drop(&mut self) {
        CURRENT.with(|current| current.set(self.0));
    }
}

impl Frame {
    /// More fuel than any handler can burn.
    pub const ENDLESS_FUEL: i64 = i64::MAX;

    pub fn new(names: Arc<Names>) -> Self {
        Self {
            at: Position::START,
            me: Target::added(0, 0),
            core: Core::new(Stream::placeholder()),
            fuel: Self::ENDLESS_FUEL,
            outbox: Vec::new(),
            effects: Vec::new(),
            stop: false,
            fault: None,
            panic_location: None,
            names,
        }
    }

    /// Runs a handler in this frame. An error or a panic becomes the frame's fault.
    #[inline]
    pub fn enter(&mut self, handler: impl FnOnce() -> Result<(), Cause>) {
        let result = {
            let _entered = Swap::to(self);
            panic::catch_unwind(AssertUnwindSafe(handler))
        };
        let fault = match result {
            Ok(Ok(())) => return,
            Ok(Err(cause)) => Fault::Error(cause),
            Err(panic) => Fault::Panic(panics::describe(&*panic, self.panic_location.take())),
        };
        self.fault.get_or_insert(fault);
    }

    /// Lends `action` the frame of the handler that runs on this thread, if one does.
    #[inline]
    pub fn with_current<R>(action: impl FnOnce(Option<&mut Frame>) -> R) -> R {
        let lent = Swap::to(ptr::null_mut());
        // SAFETY: a pointer in `CURRENT` comes from `enter`, which borrows the frame uniquely and
        // leaves it alone until it has taken the pointer out again. While `action` runs, `CURRENT`
        // is null, so no second reference can be made.
        action(unsafe { lent.0.as_mut() })
    }

    /// The stamp for the running handler's next send.
    #[inline]
    pub fn next_stamp(&mut self) -> Stamp {
        let count = self.core.sends;
        self.core.sends = count.checked_add(1).expect("an object sent 2^32 calls at one time");
        Stamp::new(self.at.time, self.me.id, count.into())
    }

    /// Holds an effect until commit. A handler that has failed has no further effects.
    pub fn hold(&mut self, effect: Effect) {
        match (self.effects.last_mut(), effect) {
            _ if self.fault.is_some() => {}
            (Some(Effect::Text(held)), Effect::Text(more)) => held.push_str(&more),
            (_, effect) => self.effects.push(effect),
        }
    }

    /// Whether the event did anything but change state and send.
    #[inline]
    pub fn is_eventful(&self) -> bool {
        !self.effects.is_empty() | self.stop | self.fault.is_some()
    }

    /// Forgets all that the event produced.
    pub fn discard(&mut self) {
        self.outbox.clear();
        self.effects.clear();
        self.stop = false;
        self.fault = None;
    }
}
