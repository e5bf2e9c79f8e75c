//! The typed part of a task: its arguments, and room for its future.

use std::marker::PhantomPinned;
use std::mem::{self, MaybeUninit};
use std::pin::Pin;
use std::task::{self, Poll};

use crate::runtime::snapshot::Storable;
use crate::runtime::value::Value;
use crate::store::{Cause, Payload};

/// The code that a task runs: an async handler with its object, or a process function.
pub(crate) trait Script: Copy + Send + 'static {
    type Args: Storable;
    type Output;

    /// # Safety
    ///
    /// What the script points to is valid, and nothing else uses it, until the future is dropped.
    unsafe fn begin(self, args: Self::Args) -> impl Future<Output = Self::Output> + Send + 'static;

    /// Answers those who asked.
    fn finish(output: Self::Output) -> Result<(), Cause>;

    /// Answers those who asked, if they must hear that the task has been cut short.
    fn abandon() {}

    fn call(args: Self::Args) -> Payload;
}

/// A script with its arguments, and perhaps its future. Only the [task](super::Task) knows whether
/// there is one, so a body never drops it. It must not move while there is.
pub(crate) trait Body: Send {
    /// # Safety
    ///
    /// There is no future, and the promise of [`Script::begin`] holds.
    unsafe fn begin(&mut self);

    /// # Safety
    ///
    /// There is a future.
    unsafe fn poll(&mut self, cx: &mut task::Context<'_>) -> Poll<Result<(), Cause>>;

    /// # Safety
    ///
    /// There is a future. Afterwards there is none, even if this panics.
    unsafe fn drop_future(&mut self);

    fn abandon(&self);

    /// A call with a clone of the arguments.
    fn call(&self) -> Payload;

    /// Replaces the arguments, and gives the old ones.
    fn swap_args(&mut self, args: Value) -> Value;
}

/// The body of a script.
#[inline(always)]
pub(crate) fn body_of<S: Script>(script: S, args: S::Args) -> impl Body {
    // The future's type has no name, and is inferred from this function instead.
    let begin = |script: S, args| {
        // SAFETY: the promise made to `Body::begin`, which alone calls this.
        unsafe { script.begin(args) }
    };
    Coroutine { future: MaybeUninit::uninit(), script, args, begin, _pinned: PhantomPinned }
}

/// What every event touches comes first.
#[repr(C)]
struct Coroutine<S: Script, F, Begin> {
    future: MaybeUninit<F>,
    script: S,
    args: S::Args,
    begin: Begin,
    _pinned: PhantomPinned,
}

impl<S: Script, F, Begin> Body for Coroutine<S, F, Begin>
where
    F: Future<Output = S::Output> + Send,
    Begin: Fn(S, S::Args) -> F + Send,
{
    #[inline]
    unsafe fn begin(&mut self) {
        self.future.write((self.begin)(self.script, self.args.clone()));
    }

    unsafe fn poll(&mut self, cx: &mut task::Context<'_>) -> Poll<Result<(), Cause>> {
        // SAFETY: the caller's promise, and the body does not move.
        unsafe { Pin::new_unchecked(self.future.assume_init_mut()) }.poll(cx).map(S::finish)
    }

    unsafe fn drop_future(&mut self) {
        // SAFETY: the caller's promise.
        unsafe { self.future.assume_init_drop() }
    }

    fn abandon(&self) {
        S::abandon();
    }

    fn call(&self) -> Payload {
        S::call(self.args.clone())
    }

    fn swap_args(&mut self, args: Value) -> Value {
        let args = args.take().ok().expect("a loop restarts with its own arguments");
        Value::new(mem::replace(&mut self.args, args))
    }
}
