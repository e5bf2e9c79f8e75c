//! Lets a loop forget its past. That keeps short the log of answers that a rollback must replay.
//!
//! At the top of an async handler that is one `loop`, the object and the arguments are all the state
//! that there is. The macro rewrites `loop { … }` as
//!
//! ```text
//! let pass = Pass::claim();
//! loop {
//!     if pass.is_due() { match pass.restart((the, arguments)).await {} }
//!     …
//! }
//! ```
//!
//! A process that ends in a loop also has [variables](super::variables) from before it. Its loop
//! becomes
//!
//! ```text
//! let top = Top::enter();
//! loop {
//!     if !top.is_wanted() { … } else { top.exchange((those, (variables, ()))) }
//! }
//! ```
//!
//! The variables come last, so that the compiler has inferred their types from the loop's body.

use std::convert::Infallible;
use std::future::{Pending, pending};
use std::mem;

use super::variables::Variables;
use crate::persist::{Portable, portable_variables, read_variables};
use crate::runtime::{LoopTop, Looping, Scope, Storable, Value};

/// Variables of up to so many bytes, with nothing to drop, are cheaper to note than a log is to grow.
const CHEAP_BYTES: usize = 64;

#[inline(always)]
fn looping() -> Option<Looping> {
    Scope::try_with(|scope| Some(scope.waits.as_ref()?.looping)).flatten()
}

#[inline(always)]
fn set_looping(looping: Looping) {
    Scope::with(|scope| scope.waits.iter_mut().for_each(|waits| waits.looping = looping));
}

/// Leaves the present top of the loop for the task.
#[inline]
fn turn(variables: Value) {
    // One that a failed event has left may hold the model's values.
    let _stale = Scope::with(|scope| {
        let (core, depth) = (scope.core.clone(), scope.frame.at.depth());
        scope.frame.top.replace(LoopTop { core, depth, variables })
    });
    set_looping(Looping::Turned);
}

/// A loop's permission to restart. Only the running handler's own loop has it, and not that of
/// another handler which it calls as a function.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Pass {
    is_outermost: bool,
}

impl Pass {
    /// Takes the permission, if no loop of this run of the handler has taken it yet.
    #[inline]
    pub fn claim() -> Self {
        let is_outermost = looping() == Some(Looping::Unclaimed);
        if is_outermost {
            set_looping(Looping::Running);
        }
        Self { is_outermost }
    }

    #[inline(always)]
    pub fn is_due(self) -> bool {
        self.is_outermost && looping() == Some(Looping::Overdue)
    }

    /// Asks to be restarted with `args`. The future never completes: the task begins anew.
    #[inline]
    pub fn restart<Args: Storable>(self, args: Args) -> Pending<Infallible> {
        turn(Value::new(args));
        pending()
    }
}

/// The top of the loop in which a process ends.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Top(());

impl Top {
    #[inline]
    pub fn enter() -> Self {
        Scope::with(|scope| {
            let Some(waits) = &mut scope.waits else { return };
            waits.looping = match scope.frame.is_replay && scope.frame.top.is_some() {
                // A wait from the prelude might end in a pass that is forgotten.
                _ if !waits.is_empty() => Looping::Never,
                true => Looping::Jumping,
                false => Looping::Entered,
            };
        });
        Self(())
    }

    #[inline(always)]
    pub fn is_wanted(self) -> bool {
        matches!(looping(), Some(Looping::Due | Looping::Overdue | Looping::Jumping))
    }

    /// Notes the variables if that is worth it, or in a replay gives them their noted values. The
    /// others that the loop can reach `are_fixed`, or else nothing is ever noted.
    #[inline]
    pub fn exchange<V: Variables>(self, are_fixed: bool, variables: V) {
        let read = |values: Value| values.take().map_err(|_| "its variables have changed".into());
        exchange(are_fixed, variables, Value::new, read);
    }

    /// The same for a process that may be written as bytes.
    #[inline]
    pub fn exchange_portable<V: Variables<Values: Portable>>(self, are_fixed: bool, variables: V) {
        exchange(are_fixed, variables, portable_variables, read_variables);
    }
}

#[inline(always)]
fn exchange<V: Variables>(
    are_fixed: bool,
    variables: V,
    erase: impl FnOnce(V::Values) -> Value,
    read: impl FnOnce(Value) -> Result<V::Values, String>,
) {
    let is_cheap = size_of::<V::Values>() <= CHEAP_BYTES && !mem::needs_drop::<V::Values>();
    let is_idle =
        || Scope::with(|scope| scope.waits.as_ref().is_some_and(|waits| waits.is_empty()));
    match looping() {
        _ if !(are_fixed && V::CAN_BE_SAVED) => set_looping(Looping::Never),
        Some(Looping::Jumping) => match read(jump()) {
            Ok(values) => variables.restore(values),
            Err(why) => Scope::spend(0, |scope| scope.refuse(why)),
        },
        due if (is_cheap || due == Some(Looping::Overdue)) && is_idle() => {
            turn(erase(variables.save()));
        }
        _ => set_looping(Looping::Running),
    }
}

/// Takes a replay to the top that its task has noted, and gives the variables from there.
#[cold]
fn jump() -> Value {
    set_looping(Looping::Entered);
    Scope::with(|scope| {
        let top = scope.frame.top.take().expect("a replay jumps only to a top");
        scope.go_to((top.core.time, top.depth));
        *scope.core = top.core;
        top.variables
    })
}
