//! Finds out, at compile time, by which [`Means`](crate::sample::Means) a type can be sampled and
//! compared.
//!
//! The macro writes `Probe::<Type>::EQUAL` and so on. Where the bounds of an inherent constant
//! below hold, it wins over that of [`Lacking`], which is `None`.

use std::any::{Any, type_name};
use std::collections::{HashMap, HashSet, VecDeque};
use std::fmt::Debug;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;

use super::hazards::Mutable;
use crate::api::Call;
use crate::runtime::Snapshot;
use crate::sample::{
    Equal, Form, Imprint, Keep, Locate, Part, Sample, Sampler, Split, Text, Write, plain, typed,
};

pub struct Probe<T>(PhantomData<T>);

/// A type whose parts the library can sample.
pub trait Compound: 'static {
    fn parts(&self, sampler: &Sampler) -> Option<Sample>;
}

impl<T: Snapshot> Compound for T {
    fn parts(&self, sampler: &Sampler) -> Option<Sample> {
        self.sample(sampler)
    }
}

impl<A: 'static> Compound for Call<A> {
    fn parts(&self, sampler: &Sampler) -> Option<Sample> {
        let receiver = (Part::Receiver, plain(&(self.to.id, self.priority)));
        Some(Sample::of_parts(vec![receiver, sampler.call(&self.payload)]))
    }
}

/// A ready-made object, whose own fields would tell a reader little.
pub trait Overview: 'static {
    /// What to show in their place, by name.
    fn overview(&self, sampler: &Sampler) -> Vec<(&'static str, Sample)>;

    fn sample_overview(&self, sampler: &Sampler) -> Sample {
        let field = |(name, sample)| (Part::Field(type_name::<Self>(), name), sample);
        Sample::of_parts(self.overview(sampler).into_iter().map(field).collect())
    }
}

/// A collection that iterates in the same order in every run.
pub trait Sequence: 'static {
    type Item: 'static;

    fn items(&self) -> impl Iterator<Item = &Self::Item>;
}

macro_rules! sequences {
    ($([$($generics:tt)*] $sequence:ty,)*) => {
        $(impl<$($generics)*> $crate::derive_support::probe::Sequence for $sequence {
            type Item = T;

            fn items(&self) -> impl Iterator<Item = &T> {
                self.iter()
            }
        })*
    };
}

pub(crate) use sequences;

sequences! {
    [T: 'static] Option<T>,
    [T: 'static] Vec<T>,
    [T: 'static] VecDeque<T>,
    [T: 'static] Box<[T]>,
    [T: 'static, const N: usize] [T; N],
}

fn each<T: Sequence>(
    sequence: &dyn Any,
    sampler: &Sampler,
    sample: impl Fn(&T::Item) -> Option<Sample>,
) -> Option<Sample> {
    let items = typed::<T>(sequence)
        .items()
        .take(sampler.most_items())
        .map(|item| Some((Part::Item, sample(item)?)));
    Some(Sample(Form::Parts(items.collect::<Option<_>>()?)))
}

/// A standard hashed collection. It is marked `unchecked` only for its order, which its equality
/// ignores, so it can still be compared.
pub trait Hashed: PartialEq + 'static {}

impl<K: 'static, V: 'static, S: 'static> Hashed for HashMap<K, V, S> where Self: PartialEq {}
impl<T: 'static, S: 'static> Hashed for HashSet<T, S> where Self: PartialEq {}

macro_rules! probes {
    ($($(#[$doc:meta])* $name:ident[$($bounds:tt)*] $probed:ty: $means:ty = $found:expr;)*) => {
        $(impl<$($bounds)*> Probe<$probed> {
            $(#[$doc])*
            pub const $name: Option<$means> = Some($found);
        })*

        /// Stands in for each probe that does not apply.
        pub trait Lacking {
            $(const $name: Option<$means> = None;)*
        }
    };
}

impl<T> Lacking for Probe<T> {}

probes! {
    CLONE[T: Clone + Send + 'static] T: Keep = |value| Box::new(typed::<T>(value).clone());
    /// An object need not be `Clone`.
    COPY[T: Snapshot] T: Keep = |value| Box::new(typed::<T>(value).copy());
    EQUAL[T: PartialEq + 'static] T: Equal = |a, b| typed::<T>(a) == typed::<T>(b);
    EQUAL_IF_HASHED[T: Hashed] T: Equal = |a, b| typed::<T>(a) == typed::<T>(b);
    TEXT[T: Debug + 'static] T: Text = |value| typed::<T>(value);
    OVERVIEW[T: Overview] T: Split = |value, sampler| Some(typed::<T>(value).sample_overview(sampler));
    IMPRINT[T: Serialize + 'static] T: Write = |value| Imprint::of(typed::<T>(value));
    FIELDS[T: Compound] T: Split = |value, sampler| typed::<T>(value).parts(sampler);
    NESTED_ITEMS[T: Sequence<Item: Compound>] T: Split =
        |all, sampler| each::<T>(all, sampler, |item| item.parts(sampler));
    ITEMS[T: Sequence] T: Split =
        |all, sampler| each::<T>(all, sampler, |item| Some(sampler.any(item, Some(type_name::<T::Item>()))));
    ADDRESS[T: ?Sized + 'static] Arc<T>: Locate = |value| Arc::as_ptr(typed::<Arc<T>>(value)).addr();
    SHARED_MUTABLE[T: Mutable + ?Sized] Arc<T>: () = ();
}
