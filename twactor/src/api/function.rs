//! The trait that describes one process function, and the functions through which the runtime
//! runs it.
//!
//! As in `handler.rs`, the casts rely on one invariant: a [`Payload`] pairs the `HandlerInfo` of a
//! function `F` only with a buffer of `Launch<F::Args>`.

use std::any::{TypeId, type_name};
use std::marker::PhantomData;
use std::ptr::NonNull;

use super::context::Context;
use super::process::Start;
use crate::runtime::{
    Launch, LaunchHead, Launched, ObjectVTable, Process, Script, Storable, Task, answer_askers,
    body_of,
};
use crate::sample::{Sample, Sampler};
use crate::store::{Args, Cause, Delivery, HandlerInfo, Payload, Sampling, boxed_with};

/// What the macro knows of a process function without its types. It makes a marker type for each.
#[doc(hidden)]
pub trait Signature: 'static {
    const NAME: &'static str;
    /// Whether the body ends in a loop that can note its top.
    const LOOPS: bool;
}

/// One process function, for one choice of its type parameters.
#[doc(hidden)]
pub trait Function: 'static {
    type Signature: Signature;
    type Args: Storable;
    /// What the body returns.
    type Output;
    /// What a [`Child`](crate::Child) gives.
    type Answer: Storable;

    fn run(args: Self::Args) -> impl Future<Output = Self::Output> + Send + 'static;

    fn split(output: Self::Output) -> Result<Self::Answer, Cause>;

    fn sample_args(args: &Self::Args, sampler: &Sampler) -> Sample;

    fn sample_answer(answer: &Self::Answer, sampler: &Sampler) -> Sample;
}

/// A function whose parts are closures that capture nothing. Unlike an item, a closure can use the
/// type parameters and the `Self` of the function that it stands in.
struct Closures<S, A, Parts>(PhantomData<(S, A, Parts)>);

/// The one value of a closure that captures nothing.
#[inline(always)]
fn closure<C: Copy>() -> C {
    const { assert!(size_of::<C>() == 0, "the macro's closures capture nothing") };
    // SAFETY: it has no bytes, and is `Copy`. `make_function` was given one, or can be.
    unsafe { NonNull::dangling().read() }
}

impl<S, A, F, V, Body, Split, SampleArgs, SampleAnswer> Function
    for Closures<S, A, (Body, Split, SampleArgs, SampleAnswer)>
where
    S: Signature,
    A: Storable,
    V: Storable,
    F: Future + Send + 'static,
    Body: Fn(Context<Process>, A) -> F + Copy + 'static,
    Split: Fn(F::Output) -> Result<V, Cause> + Copy + 'static,
    SampleArgs: Fn(&A, &Sampler) -> Sample + Copy + 'static,
    SampleAnswer: Fn(&V, &Sampler) -> Sample + Copy + 'static,
{
    type Signature = S;
    type Args = A;
    type Output = F::Output;
    type Answer = V;

    #[inline(always)]
    fn run(args: A) -> impl Future<Output = F::Output> + Send + 'static {
        closure::<Body>()(Context::new(), args)
    }

    #[inline(always)]
    fn split(output: F::Output) -> Result<V, Cause> {
        closure::<Split>()(output)
    }

    fn sample_args(args: &A, sampler: &Sampler) -> Sample {
        closure::<SampleArgs>()(args, sampler)
    }

    fn sample_answer(answer: &V, sampler: &Sampler) -> Sample {
        closure::<SampleAnswer>()(answer, sampler)
    }
}

/// Names the type of a value.
#[doc(hidden)]
#[inline(always)]
pub fn type_of<A>(_: &A) -> PhantomData<A> {
    PhantomData
}

/// The function that is made of these closures.
#[doc(hidden)]
#[inline(always)]
pub fn make_function<S: Signature, A: Storable, V: Storable, F: Future + Send + 'static>(
    _: (S, PhantomData<A>),
    body: impl Fn(Context<Process>, A) -> F + Copy + 'static,
    split: impl Fn(F::Output) -> Result<V, Cause> + Copy + 'static,
    sample_args: impl Fn(&A, &Sampler) -> Sample + Copy + 'static,
    sample_answer: impl Fn(&V, &Sampler) -> Sample + Copy + 'static,
) -> impl Function<Signature = S, Args = A, Answer = V> {
    fn of<S, A, Parts>(_: Parts) -> Closures<S, A, Parts> {
        Closures(PhantomData)
    }
    of::<S, A, _>((body, split, sample_args, sample_answer))
}

/// What calling a process function gives.
#[doc(hidden)]
#[inline(always)]
pub fn make_start<F: Function>(_: F, args: F::Args) -> Start<F::Answer> {
    Start::new(Payload::of_launch::<F>(Launch::new(LaunchHead::default(), args)))
}

impl Payload {
    #[inline(always)]
    pub(crate) fn of_launch<F: Function>(launch: Launch<F::Args>) -> Self {
        // SAFETY: the description and the buffer are both those of a `Launch<F::Args>`.
        unsafe { Self::from_parts(HandlerInfo::of_function::<F>(), Args::new(launch)) }
    }
}

impl HandlerInfo {
    #[inline(always)]
    pub(crate) const fn of_function<F: Function>() -> &'static Self {
        const {
            &Self {
                loops: F::Signature::LOOPS,
                object: TypeId::of::<Process>(),
                object_name: type_name::<Process>,
                spawned_vtable: || ObjectVTable::of_process(),
                begin: Some(begin::<F>),
                marker: TypeId::of::<F>(),
                sampling: Some(const { &sampling::<F>() }),
                ..Self::of_data::<Launch<F::Args>>(F::Signature::NAME, Delivery::Launch)
            }
        }
    }
}

const fn sampling<F: Function>() -> Sampling {
    Sampling {
        arguments: |call, sampler| Some(F::sample_args(call.args::<Launch<_>>()?.args(), sampler)),
        answer: (TypeId::of::<Option<F::Answer>>(), |answer, sampler| {
            let answer = answer.downcast_ref::<Option<F::Answer>>()?.as_ref();
            Some(answer.map_or(Sample::EMPTY, |answer| F::sample_answer(answer, sampler)))
        }),
    }
}

/// The script of the function `F`.
struct Running<F>(PhantomData<fn() -> F>);

impl<F> Clone for Running<F> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<F> Copy for Running<F> {}

impl<F: Function> Script for Running<F> {
    type Args = F::Args;
    type Output = F::Output;

    #[inline(always)]
    unsafe fn begin(self, args: F::Args) -> impl Future<Output = F::Output> + Send + 'static {
        F::run(args)
    }

    #[inline(always)]
    fn finish(output: F::Output) -> Result<(), Cause> {
        answer_askers(Some(Some(F::split(output)?)));
        Ok(())
    }

    fn abandon() {
        answer_askers(Some(None::<F::Answer>));
    }

    fn call(args: F::Args) -> Payload {
        Payload::of_launch::<F>(Launch::new(LaunchHead::default(), args))
    }
}

/// Makes the task of a process.
///
/// # Safety
///
/// `buffer` holds a `Launch<F::Args>`, which is not used again. `place` is a unique pointer to a
/// [`Launched`] that is `None`.
unsafe fn begin<F: Function>(buffer: &Args, place: NonNull<()>) {
    // SAFETY: the caller's promise.
    let (head, args) = unsafe { buffer.take::<Launch<F::Args>>() }.into_parts();
    let task: Box<Task> = boxed_with(
        #[inline(always)]
        || Task::new(HandlerInfo::of_function::<F>(), body_of(Running::<F>(PhantomData), args)),
    );
    // SAFETY: the caller's promise.
    unsafe { place.cast::<Launched>().write(Some((head, task.into()))) };
}
