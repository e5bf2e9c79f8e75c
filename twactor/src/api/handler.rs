//! The traits that describe one handler, and the functions through which the runtime calls it.
//!
//! This is the only place where a handler's types are known. The layers below see a
//! [`HandlerInfo`], whose function pointers take untyped arguments and an untyped object.
//!
//! The casts back to those types rely on one invariant: a [`Payload`] pairs the `HandlerInfo` of a
//! handler `H` only with a buffer of `H::Args`. The caller of [`invoke`] or [`begin`] must also
//! lead it to an object of the type `H::Object`.

use super::address::Addr;
use super::call::Call;
use super::context::Context;
use super::object::{Handlers, MainBlock};
use crate::order::Target;
use crate::runtime::{
    Beginning, Fields, ObjectVTable, Scope, Script, Snapshot, Storable, Visitor, answer_askers,
    lend,
};
use crate::sample::{Sample, Sampler};
use crate::store::{Abilities, Args, Arguments, Cause, Delivery, HandlerInfo, Payload, Sampling};
use std::any::{TypeId, type_name};
use std::mem;
use std::ptr::NonNull;

/// What callers know of a handler: its name, options, arguments and answer. The macro makes a marker
/// type for each.
///
/// # Safety
///
/// `visit_args` shows each argument once, with its offset in `Args` and a saver of its type.
#[doc(hidden)]
pub unsafe trait Declaration: 'static {
    /// What a caller passes.
    type Input;
    /// What the method takes: the input, or a list of inputs for a simultaneous set.
    type Args: Storable;
    type Answer: Storable;

    const NAME: &'static str;
    const DELIVERY: Delivery;
    /// Whether it is async, and what its options ask for.
    const ABILITIES: Abilities;
    /// Whether the handler takes `&self`.
    const IS_SHARED: bool;

    fn args(input: Self::Input) -> Self::Args;

    fn visit_args(visitor: &mut impl Visitor);

    /// Captures the arguments, so that a test can compare them between runs.
    fn sample_args(args: &Self::Args, sampler: &Sampler) -> Sample;

    /// Captures the answer in the same way.
    fn sample_answer(answer: &Self::Answer, sampler: &Sampler) -> Sample;

    /// Whether two argument lists are known to be equal. Lazy cancellation relies on this.
    fn are_same(a: &Self::Args, b: &Self::Args) -> bool;

    /// Adds another member's arguments to those of a simultaneous set.
    fn merge(_set: &mut Self::Args, _member: &Self::Args) {}

    /// How many calls the arguments are from.
    fn calls(_args: &Self::Args) -> usize {
        1
    }
}

/// One handler of one type of object.
#[doc(hidden)]
pub trait Handler: Declaration {
    type Object: Handlers;

    /// Whether the body is one `loop`. Replay can then start from its latest pass.
    const LOOPS: bool;
    /// Whether that loop has no way out.
    const NEVER_RETURNS: bool;

    /// Runs a plain handler. Gives its answer, or `None` if the handler is deferred.
    fn run(
        _object: &mut Self::Object,
        _cx: &Context<Self::Object>,
        _args: Self::Args,
    ) -> Result<Option<Self::Answer>, Cause> {
        unreachable!("an async handler was run as a plain one")
    }

    /// Runs an async handler, with the same result as [`run`](Self::run).
    fn run_async<'a>(
        _object: &'a mut Self::Object,
        _cx: &'a Context<Self::Object>,
        _args: Self::Args,
    ) -> impl Future<Output = Result<Option<Self::Answer>, Cause>> + Send + 'a {
        async { unreachable!("a plain handler was run as an async one") }
    }
}

/// The call of the handler `H` at the object `to`.
#[inline(always)]
#[doc(hidden)]
pub fn make_call<H: Handler>(to: Addr<H::Object>, input: H::Input) -> Call<H::Answer> {
    Call::new(to.target, Payload::new::<H>(H::args(input)))
}

/// The call of a handler that is not known until the program runs.
///
/// # Safety
///
/// `handler` takes the arguments that `D` declares.
#[inline(always)]
pub(super) unsafe fn call_of<D: Declaration>(
    to: Target,
    handler: &'static HandlerInfo,
    input: D::Input,
) -> Call<D::Answer> {
    debug_assert!(handler.args == TypeId::of::<D::Args>());
    // SAFETY: the caller's promise.
    Call::new(to, unsafe { Payload::from_parts(handler, Args::new(D::args(input))) })
}

/// The call of the `#[init]` handler `H`, whose answer nobody takes.
#[doc(hidden)]
pub fn make_init<H: Handler<Input = ()>>(to: Addr<H::Object>) -> Call {
    Call::new(to.target, Payload::new::<H>(H::args(())))
}

/// The arguments of the handler `H`, as something to save.
#[repr(transparent)]
struct ArgsOf<H: Handler>(H::Args);

// SAFETY: `Declaration` makes the same promise.
unsafe impl<H: Handler> Fields for ArgsOf<H> {
    #[inline(always)]
    fn visit(visitor: &mut impl Visitor) {
        H::visit_args(visitor);
    }
}

impl HandlerInfo {
    pub(crate) const fn of<H: Handler>() -> Self {
        Self {
            reads_only: H::IS_SHARED && !H::Object::INTERIOR.needs_saving(),
            loops: H::LOOPS,
            never_returns: H::NEVER_RETURNS,
            is_mortal: H::Object::IS_MORTAL,
            abilities: (<H::Object as MainBlock>::ABILITIES, H::Object::GAINED),
            object: TypeId::of::<H::Object>(),
            object_name: type_name::<H::Object>,
            spawned_vtable: || ObjectVTable::of_spawned::<H::Object>(),
            invoke: invoke::<H>,
            lend: lend::<ArgsOf<H>>,
            begin: if H::ABILITIES.covers(Abilities::WAITS) { Some(begin::<H>) } else { None },
            ..Self::of_declaration::<H>()
        }
    }

    /// Describes a call that no object can run.
    pub(crate) const fn of_declaration<D: Declaration>() -> Self {
        Self {
            at_gvt: D::ABILITIES.covers(Abilities::AWAITS_GVT),
            interrupts: D::ABILITIES.covers(Abilities::INTERRUPTS),
            defers: D::ABILITIES.covers(Abilities::DEFERS),
            marker: TypeId::of::<D>(),
            sampling: Some(const { &sampling::<D>() }),
            // SAFETY: `Pool::are_same` checked that both buffers hold `D::Args`.
            are_same: |a, b| unsafe { D::are_same(&*a.value(), &*b.value()) },
            // SAFETY: `Payload::merge` checked the same, and has the first buffer to itself.
            merge: |set, member| unsafe { D::merge(&mut *set.value(), &*member.value()) },
            // SAFETY: a payload pairs this description with a buffer of `D::Args`.
            calls: |args| D::calls(unsafe { &*args.value() }),
            ..Self::of_data::<D::Args>(D::NAME, D::DELIVERY)
        }
    }
}

impl Payload {
    #[inline(always)]
    pub fn new<H: Handler>(args: H::Args) -> Self {
        // SAFETY: the description and the buffer are both those of `H::Args`.
        unsafe { Self::from_parts(const { &HandlerInfo::of::<H>() }, Args::new(args)) }
    }
}

/// The untyped forms of [`Declaration::sample_args`] and [`Declaration::sample_answer`].
const fn sampling<H: Declaration>() -> Sampling {
    Sampling {
        arguments: |call, sampler| Some(H::sample_args(call.args()?, sampler)),
        answer: (TypeId::of::<H::Answer>(), |answer, sampler| {
            Some(H::sample_answer(answer.downcast_ref()?, sampler))
        }),
    }
}

/// Runs a plain handler.
///
/// # Safety
///
/// `buffer` holds `H::Args`, which is used again only after [`Arguments::Keep`]. It need stay valid
/// only until the handler starts. `object` is a unique pointer to an `H::Object`.
unsafe fn invoke<H: Handler>(
    buffer: *const Args,
    arguments: Arguments,
    object: NonNull<()>,
) -> Result<(), Cause> {
    // SAFETY: the caller's promises.
    let (object, args) = unsafe {
        let args = match arguments {
            Arguments::Move | Arguments::Lend => (*buffer).take::<H::Args>(),
            Arguments::Keep => (*(*buffer).value::<H::Args>()).clone(),
        };
        (object.cast::<H::Object>().as_mut(), args)
    };
    if const { Args::is_blank::<H::Args>() || !Args::is_trivial::<H::Args>() } {
        answer_askers(H::run(object, &Context::new(), args)?);
        return Ok(());
    }
    let witness = Witness::<H>(args.clone());
    let answer = H::run(object, &Context::new(), args)?;
    mem::forget(witness);
    answer_askers(answer);
    Ok(())
}

/// A copy of a handler's arguments, which is dropped only if the handler fails, and then goes to the
/// error. Only small arguments that own nothing have one, since for those it is all but free.
struct Witness<H: Handler>(H::Args);

impl<H: Handler> Drop for Witness<H> {
    #[inline(always)]
    fn drop(&mut self) {
        testify::<H>(self.0.clone());
    }
}

#[cold]
#[inline(never)]
fn testify<H: Handler>(args: H::Args) {
    let call = Payload::new::<H>(args);
    Scope::try_with(|scope| scope.frame.note_failed_call(call));
}

/// The script of the async handler `H`, which points to its object.
struct Running<H: Handler>(NonNull<H::Object>);

// SAFETY: the pointer is used as a unique borrow would be.
unsafe impl<H: Handler> Send for Running<H> {}

impl<H: Handler> Clone for Running<H> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<H: Handler> Copy for Running<H> {}

impl<H: Handler> Script for Running<H> {
    type Args = H::Args;
    type Output = Result<Option<H::Answer>, Cause>;

    #[inline(always)]
    unsafe fn begin(
        mut self,
        args: H::Args,
    ) -> impl Future<Output = Self::Output> + Send + 'static {
        // SAFETY: the caller's promise.
        H::run_async(unsafe { self.0.as_mut() }, const { &Context::new() }, args)
    }

    #[inline(always)]
    fn finish(output: Self::Output) -> Result<(), Cause> {
        output.map(answer_askers)
    }

    fn call(args: H::Args) -> Payload {
        Payload::new::<H>(args)
    }
}

/// Makes the run of an async handler.
///
/// # Safety
///
/// `buffer` holds `H::Args`, which is not used again. `place` is a unique pointer to the
/// [`Beginning`] of an `H::Object`.
unsafe fn begin<H: Handler>(buffer: &Args, place: NonNull<()>) {
    // SAFETY: the caller's promises.
    let (beginning, args) =
        unsafe { (place.cast::<Beginning<'_, H::Object>>().as_mut(), buffer.take::<H::Args>()) };
    let script = Running::<H>(beginning.state);
    beginning.make_run(const { &HandlerInfo::of::<H>() }, script, args);
}
