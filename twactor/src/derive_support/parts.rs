//! Lets a main block use a part that it lists as if that were empty, in case it is missing. The
//! macro's check then gives the only error.

use std::marker::PhantomData;

use crate::api::{Part, View};
use crate::store::Abilities;

pub struct Probe<T, const NAME: u64>(PhantomData<T>);

impl<T: Part<NAME>, const NAME: u64> Probe<T, NAME> {
    pub const EXISTS: bool = true;
}

/// Supplies the constant where the inherent one does not apply.
pub trait Missing {
    const EXISTS: bool = false;
}

impl<T, const NAME: u64> Missing for Probe<T, NAME> {}

pub struct Listed<T, const NAME: u64, const EXISTS: bool>(PhantomData<T>);

/// What [`Part`] has, or nothing.
pub trait Contents {
    type View<Kind, Next: View>: View;

    const ABILITIES: Abilities = Abilities::NONE;
    const NAMES: &'static [&'static str] = &[];
}

impl<T: Part<NAME>, const NAME: u64> Contents for Listed<T, NAME, true> {
    type View<Kind, Next: View> = T::View<Kind, Next>;

    const ABILITIES: Abilities = T::ABILITIES;
    const NAMES: &'static [&'static str] = T::NAMES;
}

impl<T, const NAME: u64> Contents for Listed<T, NAME, false> {
    type View<Kind, Next: View> = Next;
}
