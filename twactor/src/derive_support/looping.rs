//! Lets an async handler whose body is one `loop` restart from its top. That keeps short the log of
//! answers that a rollback must replay.
//!
//! At the top of such a loop, the object and the arguments are all the state that there is. The
//! macro rewrites `loop { … }` as
//!
//! ```text
//! let pass = Pass::claim();
//! loop {
//!     if pass.is_due() { match pass.restart((the, arguments)).await {} }
//!     …
//! }
//! ```

use std::convert::Infallible;
use std::future::{Pending, pending};
use std::mem;

use crate::runtime::{Looping, Scope};
use crate::store::Payload;

/// A loop's permission to restart. Only the running handler's own loop has it, and not that of
/// another handler which it calls as a function.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Pass {
    is_outermost: bool,
}

fn with_looping<R>(action: impl FnOnce(&mut Looping) -> R) -> Option<R> {
    Scope::try_with(|scope| Some(action(&mut scope.waits.as_mut()?.looping))).flatten()
}

impl Pass {
    /// Takes the permission, if no loop of this run of the handler has taken it yet.
    pub fn claim() -> Self {
        Self {
            is_outermost: with_looping(|looping| mem::take(&mut looping.unclaimed)) == Some(true),
        }
    }

    #[inline]
    pub fn is_due(self) -> bool {
        self.is_outermost && with_looping(|looping| looping.due.is_some()) == Some(true)
    }

    /// Asks to be restarted with `args`. The future never completes: the task ends, and a new one
    /// begins.
    pub fn restart<Args: Send + 'static>(self, args: Args) -> Pending<Infallible> {
        let handler =
            with_looping(|looping| looping.due.take()).flatten().expect("a restart is due");
        let call =
            Payload::with_args(handler, args).expect("a loop restarts with its own arguments");
        with_looping(|looping| looping.call = Some(Box::new(call)));
        pending()
    }
}
