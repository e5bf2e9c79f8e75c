//! The traits that `#[sim_object]` implements.

use std::any::{TypeId, type_name};
use std::error::Error;
use std::marker::PhantomData;

use super::address::Addr;
use super::call::Call;
use super::context::Context;
use crate::derive_support::interior::Interior;
use crate::sample::{Sample, Sampler};

/// Why a handler failed.
pub type Cause = Box<dyn Error + Send + Sync>;

/// A type, with what the compiler calls it.
#[derive(Clone, Copy)]
pub(crate) struct TypeName {
    pub id: TypeId,
    pub name: fn() -> &'static str,
}

impl TypeName {
    pub const fn of<T: 'static>() -> Self {
        Self { id: TypeId::of::<T>(), name: type_name::<T> }
    }
}

/// A type with `#[sim_object]` on its struct and on its `impl` block.
///
/// Name it in bounds, to write code for objects of any type.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a simulation object",
    note = "put `#[sim_object]` on the struct and on an `impl` block, which may be empty"
)]
pub trait SimObject: Handlers {}

#[diagnostic::do_not_recommend]
impl<T: Handlers> SimObject for T {}

/// What a field, an argument or an answer must be.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be kept for rollback",
    label = "fields, arguments and answers must be `Clone + Send + 'static`",
    note = "derive `Clone` for it, or share constant data in an `Arc`"
)]
#[doc(hidden)]
pub trait Storable: Clone + Send + 'static {
    #[inline]
    fn duplicate(&self) -> Self {
        self.clone()
    }
}

#[diagnostic::do_not_recommend]
impl<T: Clone + Send + 'static> Storable for T {}

/// What `#[sim_object]` derives from a struct.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be saved for rollback",
    note = "put `#[sim_object]` on the struct as well as on its `impl` block",
    note = "every field must be `Clone + Send + 'static`"
)]
#[doc(hidden)]
pub trait Snapshot: Sized + Send + 'static {
    /// Whether a field may change behind a shared reference.
    const INTERIOR: Interior = Interior::Possible;

    /// A clone of every field.
    fn copy(&self) -> Self;

    /// A snapshot, which means something only to [`restore`](Self::restore).
    fn save(&mut self) -> Self;

    /// Goes back to the newest snapshot that has not been restored. That is only fit to be dropped
    /// afterwards.
    fn restore(&mut self, snapshot: &mut Self);

    /// The size of the buffers that a snapshot's fields are seen to own.
    fn heap_bytes(&self) -> usize;

    /// A sample of the fields, if this is a struct of the model's.
    fn sample(&self, _sampler: &Sampler) -> Option<Sample> {
        None
    }
}

/// What `#[sim_object]` derives from an `impl` block.
///
/// # Safety
///
/// `Calls` is a `#[repr(transparent)]` wrapper of `Addr<Self>`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a simulation object",
    note = "put `#[sim_object]` on the struct and on an `impl` block, which may be empty"
)]
#[doc(hidden)]
pub unsafe trait Handlers: Snapshot {
    /// Has a method for each handler, which makes a call.
    type Calls;
    /// Has a method for each handler, which makes a port.
    type Ports;

    /// Whether any handler is async.
    const CAN_BE_BUSY: bool;

    fn ports(addr: Addr<Self>) -> Self::Ports;

    /// The call of the `#[init]` method, if there is one.
    fn init(addr: Addr<Self>) -> Option<Call>;
}

/// How a handler's messages reach it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Delivery {
    /// One at a time.
    Single,
    /// All that share a time and depth, as one event.
    Simultaneous,
    /// Not a handler's message: it withdraws one.
    Retraction,
    /// Not a handler's message: it brings a spawned object to life.
    Birth,
    /// Not a handler's message: it lets a busy object go on.
    Signal,
}

/// One handler method. The macro makes a marker type for each.
#[doc(hidden)]
pub trait Handler: 'static {
    type Object: Handlers;
    /// What a caller passes.
    type Input;
    /// What the method takes: the input, or a list of inputs for a simultaneous set.
    type Args: Storable;
    type Answer: Storable;

    const NAME: &'static str;
    const DELIVERY: Delivery;
    /// Whether the handler never runs speculatively.
    const AT_GVT: bool;
    /// Whether the handler takes `&self`.
    const IS_SHARED: bool;
    /// Whether the handler ends a running async one, and does not wait behind it.
    const INTERRUPTS: bool;
    /// Which of the two `run` methods the handler has.
    const IS_ASYNC: bool;
    /// Whether the body is one `loop`, which can start afresh.
    const LOOPS: bool;
    /// Whether that loop has no way out, and the object no interrupt.
    const IS_ENDLESS: bool;

    fn args(input: Self::Input) -> Self::Args;

    /// Gives the answer, unless that is deferred.
    fn run(
        _object: &mut Self::Object,
        _cx: &Context<Self::Object>,
        _args: Self::Args,
    ) -> Result<Option<Self::Answer>, Cause> {
        unreachable!("an async handler was run as a plain one")
    }

    fn run_async<'a>(
        _object: &'a mut Self::Object,
        _cx: &'a Context<Self::Object>,
        _args: Self::Args,
    ) -> impl Future<Output = Result<Option<Self::Answer>, Cause>> + Send + 'a {
        async { unreachable!("a plain handler was run as an async one") }
    }

    fn sample_args(args: &Self::Args, sampler: &Sampler) -> Sample;

    fn sample_answer(answer: &Self::Answer, sampler: &Sampler) -> Sample;

    /// Whether two argument lists are seen to be the same.
    fn are_same(a: &Self::Args, b: &Self::Args) -> bool;

    /// Adds another member's arguments to those of a simultaneous set.
    fn merge(_set: &mut Self::Args, _member: &Self::Args) {}
}

/// Tells a `Result` from other types, through any alias: `Returns::<T>::RESULT`.
#[doc(hidden)]
pub struct Returns<T>(PhantomData<T>);

#[doc(hidden)]
impl<T, E> Returns<Result<T, E>> {
    pub const RESULT: bool = true;
}

/// Supplies `RESULT` where the inherent constant does not apply.
#[doc(hidden)]
pub trait NotAResult {
    const RESULT: bool = false;
}

impl<T> NotAResult for Returns<T> {}

/// Splits what a handler returned into its answer and its failure.
#[diagnostic::on_unimplemented(
    message = "the error in `{Self}` cannot be reported as a failure of the model",
    note = "return an error that converts into `Box<dyn Error + Send + Sync>`, such as `String`",
    note = "or write `#[handler(answer)]` to hand the whole `Result` to the asker"
)]
#[doc(hidden)]
pub trait Verdict<const FALLIBLE: bool> {
    type Answer;

    fn split(self) -> Result<Self::Answer, Cause>;
}

impl<T> Verdict<false> for T {
    type Answer = T;

    #[inline]
    fn split(self) -> Result<T, Cause> {
        Ok(self)
    }
}

#[diagnostic::do_not_recommend]
impl<T, E: Into<Cause>> Verdict<true> for Result<T, E> {
    type Answer = T;

    #[inline]
    fn split(self) -> Result<T, Cause> {
        self.map_err(Into::into)
    }
}
