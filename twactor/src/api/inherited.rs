//! A trait's handler as one type has it: with the trait's default body, or with an override.

use std::marker::PhantomData;

use super::context::Context;
use super::handler::{Declaration, Handler};
use super::object::Handlers;
use super::table::TraitTable;
use crate::runtime::Visitor;
use crate::sample::{Sample, Sampler};
use crate::store::{Abilities, Cause, Delivery};

/// A method of an `impl Trait for Type` block.
#[doc(hidden)]
pub struct Override {
    pub name: &'static str,
    pub loops: bool,
    pub never_returns: bool,
}

/// Stands for one `impl Trait for Type` block.
#[doc(hidden)]
pub trait Overrides: 'static {
    const ALL: &'static [Override];
}

/// Implemented by `dyn Trait` for each type that has the trait.
///
/// # Safety
///
/// `table` gives that of the trait for `T`.
#[doc(hidden)]
pub unsafe trait Tabulate<T> {
    fn table<O: Overrides>() -> &'static TraitTable;
}

/// How a handler that a trait declares is run on a `T`. The methods are those of [`Handler`].
#[doc(hidden)]
pub trait Body<T>: Declaration {
    /// The trait's default body, as far as it has one.
    const DEFAULT: Override;

    fn run(_: &mut T, _: &Context<T>, _: Self::Args) -> Result<Option<Self::Answer>, Cause> {
        unreachable!("an async handler was run as a plain one")
    }

    fn run_async<'a>(
        _: &'a mut T,
        _: &'a Context<T>,
        _: Self::Args,
    ) -> impl Future<Output = Result<Option<Self::Answer>, Cause>> + Send + 'a {
        async { unreachable!("a plain handler was run as an async one") }
    }
}

/// The handler `D` of a trait, as the type `T` has it from the block `O`.
#[doc(hidden)]
pub struct Inherited<D, T, O>(PhantomData<(D, T, O)>);

impl<D: Body<T>, T, O: Overrides> Inherited<D, T, O> {
    const BODY: &'static Override = {
        let (mut body, mut index) = (&D::DEFAULT, 0);
        while index < O::ALL.len() {
            if is_same(O::ALL[index].name, D::NAME) {
                body = &O::ALL[index];
            }
            index += 1;
        }
        body
    };
}

pub(crate) const fn is_same(a: &str, b: &str) -> bool {
    let (a, b, mut index) = (a.as_bytes(), b.as_bytes(), 0);
    while index < a.len() && index < b.len() && a[index] == b[index] {
        index += 1;
    }
    index == a.len() && index == b.len()
}

// SAFETY: `D` makes the same promise.
unsafe impl<D: Declaration, T: 'static, O: 'static> Declaration for Inherited<D, T, O> {
    type Input = D::Input;
    type Args = D::Args;
    type Answer = D::Answer;

    const NAME: &'static str = D::NAME;
    const DELIVERY: Delivery = D::DELIVERY;
    const ABILITIES: Abilities = D::ABILITIES;
    const IS_SHARED: bool = D::IS_SHARED;

    #[inline(always)]
    fn args(input: D::Input) -> D::Args {
        D::args(input)
    }

    #[inline(always)]
    fn visit_args(visitor: &mut impl Visitor) {
        D::visit_args(visitor);
    }

    fn sample_args(args: &D::Args, sampler: &Sampler) -> Sample {
        D::sample_args(args, sampler)
    }

    fn sample_answer(answer: &D::Answer, sampler: &Sampler) -> Sample {
        D::sample_answer(answer, sampler)
    }

    fn are_same(a: &D::Args, b: &D::Args) -> bool {
        D::are_same(a, b)
    }

    fn merge(set: &mut D::Args, member: &D::Args) {
        D::merge(set, member);
    }

    fn calls(args: &D::Args) -> usize {
        D::calls(args)
    }
}

impl<D: Body<T>, T: Handlers, O: Overrides> Handler for Inherited<D, T, O> {
    type Object = T;

    const LOOPS: bool = Self::BODY.loops;
    const NEVER_RETURNS: bool = Self::BODY.never_returns;

    #[inline(always)]
    fn run(object: &mut T, cx: &Context<T>, args: D::Args) -> Result<Option<D::Answer>, Cause> {
        D::run(object, cx, args)
    }

    #[inline(always)]
    fn run_async<'a>(
        object: &'a mut T,
        cx: &'a Context<T>,
        args: D::Args,
    ) -> impl Future<Output = Result<Option<D::Answer>, Cause>> + Send + 'a {
        D::run_async(object, cx, args)
    }
}
