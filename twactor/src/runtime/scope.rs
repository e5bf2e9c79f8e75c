//! The scope: how a [`Context`](crate::Context) finds the handler that is running.
//!
//! A context must be `Send + Sync` and hold no guard, so it cannot point at anything. It finds the
//! scope through a thread-local pointer, which is set while its handler runs. A handler only ever
//! borrows its context, so no other handler can get hold of it.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::{self, NonNull};

use super::effect::{Effect, Fault};
use super::frame::Frame;
use super::fuel::READ_COST;
use super::panics;
use super::signal::Asker;
use super::task::waits::Waits;
use crate::order::{Position, Stamp, Target, Time};
use crate::store::{Cause, Core, EventId, Message, Pool, SlotHint, UndoLog};

/// All that a context reaches while its handler runs.
///
/// The thread-local pointer [`CURRENT`] leads to it, and is in one of these states:
///
/// | State | `CURRENT` | Who may use the scope | Entered by |
/// |---|---|---|---|
/// | Outside | Null | Nobody: there is none | The thread's start |
/// | Entered | A scope on `enter`'s stack | Whoever asks next | `enter` |
/// | Lent | Null | The `action` alone | `try_with`, `with`, `spend` |
/// | Borrowed | As when entered | The caller alone, by its promise | `current` |
///
/// The safe methods put the previous pointer back when they return or unwind. So scopes nest, as
/// when a handler is replayed inside an event, and only the innermost can be reached. A lent scope
/// looks like none at all: `try_with` gives `None`, and `with` and `current` panic. Nothing marks a
/// borrowed one, which is why `current` is unsafe.
pub(crate) struct Scope<'a> {
    pub frame: &'a mut Frame,
    pub core: &'a mut Core,
    pub pool: &'a mut Pool,
    /// The waits of the task that is being polled, if there is one.
    pub waits: Option<&'a mut Waits>,
    /// Where tracked collections note their changes, if the object's state is in the undo log.
    pub(super) logging: Option<NonNull<EventLog>>,
}

/// The undo log, while a handler runs whose object has been saved in it.
pub(super) struct EventLog {
    pub log: *mut UndoLog,
    /// The addresses of the state.
    pub state: Range<usize>,
    /// An entry that the handler has added has something to drop.
    pub needs_drop: bool,
}

thread_local! {
    /// The scope of the handler that runs on this thread, or null. [`Scope`] has the table of
    /// states.
    static CURRENT: Cell<*mut Scope<'static>> = const { Cell::new(ptr::null_mut()) };
}

/// Whether a handler runs on this thread.
#[inline(always)]
pub(crate) fn is_in_handler() -> bool {
    !CURRENT.with(Cell::get).is_null()
}

/// The undo log of the handler that runs on this thread, if its object has been saved in one.
#[inline(always)]
pub(super) fn event_log() -> Option<NonNull<EventLog>> {
    // SAFETY: as in `Scope::try_with`, and the reference ends here.
    unsafe { CURRENT.with(Cell::get).as_ref() }?.logging
}

/// Puts the previous value of [`CURRENT`] back when dropped.
struct Entered(*mut Scope<'static>);

impl Drop for Entered {
    #[inline(always)]
    fn drop(&mut self) {
        CURRENT.with(|current| current.set(self.0));
    }
}

impl Scope<'_> {
    /// Makes this the current scope while `body` runs.
    #[inline(always)]
    pub fn enter<R>(mut self, body: impl FnOnce() -> R) -> R {
        let scope = ptr::from_mut(&mut self).cast();
        let _entered = Entered(CURRENT.with(|current| current.replace(scope)));
        body()
    }

    /// Lets `waits` be found in the current scope while `body` runs.
    #[inline(always)]
    pub fn with_waits<R>(waits: &mut Waits, body: impl FnOnce() -> R) -> R {
        struct Lent;

        impl Drop for Lent {
            #[inline(always)]
            fn drop(&mut self) {
                // SAFETY: the reference ends here.
                unsafe { Scope::current().waits = None };
            }
        }

        // SAFETY: the reference ends here, and the waits leave the scope before their borrow ends.
        unsafe { Scope::current().waits = Some(&mut *ptr::from_mut(waits)) };
        let _lent = Lent;
        body()
    }

    /// Makes `askers` those whom the running event answers. It must have had none.
    #[inline(always)]
    pub fn set_askers(askers: &[Asker]) {
        if !askers.is_empty() {
            Self::with(|scope| askers.clone_into(&mut scope.frame.askers));
        }
    }

    /// Whether the running handler has called `retire`.
    #[inline(always)]
    pub fn is_retiring() -> bool {
        // SAFETY: the reference ends here.
        unsafe { Self::current() }.frame.results.as_ref().is_some_and(|results| results.retire)
    }

    /// Fails the running event with the fault of `result`, or else gives true.
    pub fn unless_failed(result: Result<(), Fault>) -> bool {
        result.map_err(|fault| Self::with(|scope| scope.frame.fail(fault))).is_ok()
    }

    /// Lends `action` the current scope, if there is one. Meanwhile no scope is current, so
    /// `action` should run none of the model's code: no `Clone`, `Drop`, formatter or waker.
    #[inline(always)]
    pub fn try_with<R>(action: impl FnOnce(&mut Scope<'_>) -> R) -> Option<R> {
        let lent = Entered(CURRENT.with(|current| current.replace(ptr::null_mut())));
        // SAFETY: a pointer in `CURRENT` comes from `enter`, which owns the scope and leaves it
        // alone until it has taken the pointer out again. Nothing else can find it while it is
        // lent.
        Some(action(unsafe { lent.0.as_mut() }?))
    }

    /// The current scope, for the commonest calls of a context. Nothing marks it as lent.
    ///
    /// # Safety
    ///
    /// Nothing else may ask for this scope while the reference is in use. So none of the model's
    /// code may run.
    #[inline(always)]
    pub unsafe fn current<'a>() -> &'a mut Scope<'a> {
        // SAFETY: as in `try_with`, and the caller's promise.
        let Some(scope) = (unsafe { CURRENT.with(Cell::get).cast::<Scope<'a>>().as_mut() }) else {
            outside_handler()
        };
        scope
    }

    /// As [`Self::try_with`], for code that runs only in handlers.
    #[inline(always)]
    pub fn with<R>(action: impl FnOnce(&mut Scope<'_>) -> R) -> R {
        Self::try_with(action).unwrap_or_else(|| outside_handler())
    }

    /// As [`Self::with`], but charges `fuel`, and leaves the handler if it has none left.
    #[inline(always)]
    pub fn spend<R>(fuel: i64, action: impl FnOnce(&mut Scope<'_>) -> R) -> R {
        let (result, is_covered) = Self::with(
            #[inline(always)]
            |scope| (action(scope), scope.frame.fuel.spend(fuel)),
        );
        if !is_covered {
            refuel();
        }
        result
    }

    /// Only charges `fuel`, and leaves the handler if it has none left.
    #[inline(always)]
    pub fn burn(fuel: i64) {
        // SAFETY: the reference ends here.
        if !unsafe { Self::current() }.frame.fuel.spend(fuel) {
            refuel();
        }
    }

    /// The address of the running object.
    #[inline(always)]
    pub fn me() -> Target {
        // SAFETY: the reference ends here.
        unsafe { Self::current() }.frame.me
    }

    /// The next word of the running object's random stream. Draws are too frequent to go through
    /// [`Self::spend`].
    #[inline(always)]
    pub fn draw() -> u64 {
        // SAFETY: the reference is last used before `refuel`, and a stream asks for no scope.
        let scope = unsafe { Self::current() };
        let word = scope.core.stream.next_u64();
        if !scope.frame.fuel.spend(READ_COST) {
            refuel();
        }
        word
    }

    /// Runs the model's code. An error or a panic becomes the fault of the current scope.
    #[inline(always)]
    pub fn catching(code: impl FnOnce() -> Result<(), Cause>) {
        match panic::catch_unwind(AssertUnwindSafe(code)) {
            Ok(Ok(())) => {}
            Ok(Err(cause)) => record(Fault::Error(cause)),
            Err(panic) => record(panics::fault_of(panic)),
        }
    }

    /// Holds an effect until commit. A handler that has failed has no further effects.
    pub fn hold(fuel: i64, effect: Effect) {
        let _dropped = Self::spend(fuel, |scope| scope.frame.results().hold(effect));
    }

    /// Takes a replay to this time and depth.
    pub fn go_to(&mut self, (time, depth): (Time, u32)) {
        self.frame.at = Position::first_at(time, depth);
        self.core.advance_to(time);
    }

    /// The stamp for the running handler's next send.
    #[inline(always)]
    pub fn next_stamp(&mut self) -> Stamp {
        let count = self.core.sends;
        self.core.sends = count.checked_add(1).expect("an object sent 2^32 calls at one time");
        Stamp::new(self.frame.at.time, self.frame.me.id, count.into())
    }

    /// The position of the running handler's next send, if that arrives at `time`.
    #[inline(always)]
    pub fn next_position(&mut self, time: Time, priority: i32) -> Position {
        Position::new(time, self.frame.at.depth_of_successor(time), priority, self.next_stamp())
    }

    /// Puts a message in the pool and the outbox. If links are declared, it checks the message
    /// against them.
    #[inline(always)]
    pub fn send(&mut self, message: Message) -> EventId {
        // If a panic below had to drop the message, the compiler would first build it on the stack.
        let message = ManuallyDrop::new(message);
        let mut id = message.id();
        if self.frame.links.is_some() {
            self.frame.check_link(message.to.home, message.at.time);
        }
        let slot = self.pool.put(ManuallyDrop::into_inner(message));
        self.frame.outbox.push(slot);
        id.hint = SlotHint(slot);
        id
    }
}

/// Fails the running handler, unless it has failed already. The fault that is not kept may hold the
/// model's error, so it is dropped while the scope is not lent.
#[cold]
fn record(fault: Fault) {
    let first = Scope::with(|scope| scope.frame.results().fault.take()).unwrap_or(fault);
    Scope::with(|scope| scope.frame.fail(first));
}

#[cold]
fn outside_handler() -> ! {
    panic!(
        "a `Context` was used outside its handler; use it only on the thread that runs the \
         handler, and copy out what other code needs"
    )
}

/// Gives the handler more fuel, or leaves it if it has failed or may not go on.
#[cold]
#[inline(never)]
fn refuel() {
    // The scope lies on the stack just outside the handler, so the distance to it is the stack in
    // use.
    let stack_here =
        |scope: &Scope| ptr::from_ref(&scope).addr().abs_diff(ptr::from_ref(scope).addr());
    if Scope::with(|scope| scope.frame.fuel.refill(stack_here(scope), scope.frame.outbox.len())) {
        return;
    }
    Scope::with(|scope| scope.frame.fail(Fault::Abandoned));
    panics::leave_handler();
}
