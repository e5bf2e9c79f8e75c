//! Finds out, at compile time, by which means a type can be compared.
//!
//! The macro writes `Probe::of(&value).by_clone().by_equality()…`. Where the bounds of an inherent
//! method below hold, it wins over that of [`Lacking`], which does nothing.

use std::any::{Any, type_name};
use std::collections::{HashMap, HashSet, VecDeque};
use std::fmt::Debug;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;

use super::{Form, Kept, Part, Sample, Sampler, text};
use crate::model::call::Call;
use crate::model::hazards::Mutable;
use crate::model::object::Snapshot;
use crate::model::persist::{Imprint, Trouble};

/// What one type offers. Each function takes values of that type.
#[derive(Clone, Copy, Default)]
pub(super) struct Means {
    pub type_name: &'static str,
    keep: Option<fn(&dyn Any) -> Box<dyn Any + Send>>,
    pub equal: Option<fn(&dyn Any, &dyn Any) -> bool>,
    pub text: Option<fn(&dyn Any) -> String>,
    pub imprint: Option<fn(&dyn Any) -> Result<Imprint, Trouble>>,
}

type Split = fn(&dyn Any, &Sampler) -> Option<Sample>;

/// A value, and what has been found out about it.
struct Findings<'a> {
    value: &'a dyn Any,
    means: Means,
    /// Samples its fields.
    fields: Option<Split>,
    /// Samples the fields of each element.
    nested_items: Option<Split>,
    /// Samples the elements as far as the [`Sampler`] knows their type.
    items: Option<Split>,
    address: Option<usize>,
}

pub struct Probe<'a, T>(Findings<'a>, PhantomData<T>);

pub fn typed<T: 'static>(value: &dyn Any) -> &T {
    value.downcast_ref().expect("means are used only for their own type")
}

impl<'a, T: 'static> Probe<'a, T> {
    pub fn of(value: &'a T) -> Self {
        let means = Means { type_name: type_name::<T>(), ..Means::default() };
        let (fields, nested_items, items, address) = Default::default();
        Self(Findings { value, means, fields, nested_items, items, address }, PhantomData)
    }

    pub fn sample(self, sampler: &Sampler) -> Sample {
        self.0.sample(sampler)
    }

    /// For a struct whose `fields` have been sampled.
    pub fn around(self, fields: Sample, sampler: &Sampler) -> Sample {
        self.0.around(fields, sampler)
    }

    /// For a field that is marked `unchecked`.
    pub fn unchecked(self) -> Sample {
        self.0.whole().unwrap_or(Sample(Form::Unchecked))
    }
}

impl Findings<'_> {
    fn sample(&self, sampler: &Sampler) -> Sample {
        if size_of_val(self.value) == 0 {
            return Sample::EMPTY;
        }
        let split = |split: Option<Split>| split?(self.value, sampler);
        // Equality is quicker than a look at each element.
        let nested_items = self.nested_items.filter(|_| self.means.equal.is_none());
        if let Some(parts) = split(self.fields).or_else(|| split(nested_items)) {
            return self.around(parts, sampler);
        }
        let name = Some(self.means.type_name);
        let sample = self.whole().or_else(|| sampler.known(self.value, name));
        sample.or_else(|| split(self.items)).unwrap_or(Sample(Form::Blind(name)))
    }

    fn around(&self, parts: Sample, sampler: &Sampler) -> Sample {
        let name = self.means.type_name;
        parts.backed(name, || sampler.known(self.value, Some(name)).or_else(|| self.whole()))
    }

    fn whole(&self) -> Option<Sample> {
        let is_comparable = match self.means {
            Means { equal: Some(_), .. } => true,
            // Shared data may be too large to write out for each event.
            Means { text: Some(_), .. } if self.address.is_some() => true,
            Means { text: Some(text), .. } => !text::shows_channel(&text(self.value)),
            Means { imprint, .. } => imprint.is_some(),
        };
        is_comparable.then(|| self.kept())?
    }

    fn kept(&self) -> Option<Sample> {
        let Self { value, means, address, .. } = *self;
        Some(Sample(Form::Value(Box::new(Kept { value: means.keep?(value), means, address }))))
    }
}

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

/// A collection whose order repeats.
pub trait Sequence: 'static {
    type Item: 'static;

    fn items(&self) -> impl Iterator<Item = &Self::Item>;
}

macro_rules! sequences {
    ($([$($generics:tt)*] $sequence:ty,)*) => {
        $(impl<$($generics)*> $crate::model::sample::probe::Sequence for $sequence {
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
    sample: impl Fn(&T::Item) -> Option<Sample>,
) -> Option<Sample> {
    let items = typed::<T>(sequence).items().map(|item| Some((Part::Item, sample(item)?)));
    Some(Sample(Form::Parts(items.collect::<Option<_>>()?)))
}

/// A hashed collection needs `unchecked` for its order alone, which its equality ignores.
pub trait Hashed: PartialEq + 'static {}

impl<K: 'static, V: 'static, S: 'static> Hashed for HashMap<K, V, S> where Self: PartialEq {}
impl<T: 'static, S: 'static> Hashed for HashSet<T, S> where Self: PartialEq {}

macro_rules! probes {
    ($($(#[$doc:meta])* $method:ident[$($bounds:tt)*] $probed:ty, |$found:ident| $note:expr;)*) => {
        $(impl<$($bounds)*> Probe<'_, $probed> {
            $(#[$doc])*
            pub fn $method(mut self) -> Self {
                let $found = &mut self.0;
                $note;
                self
            }
        })*

        /// Stands in for each probe that does not apply.
        pub trait Lacking: Sized {
            $(fn $method(self) -> Self {
                self
            })*
        }
    };
}

impl<T> Lacking for Probe<'_, T> {}

probes! {
    by_clone[T: Clone + Send + 'static] T,
        |found| found.means.keep = Some(|value| Box::new(typed::<T>(value).clone()));
    /// An object need not be `Clone`.
    by_copy[T: Snapshot] T,
        |found| found.means.keep = Some(|value| Box::new(typed::<T>(value).copy()));
    by_equality[T: PartialEq + 'static] T,
        |found| found.means.equal = Some(|a, b| typed::<T>(a) == typed::<T>(b));
    by_hashing[T: Hashed] T,
        |found| found.means.equal = Some(|a, b| typed::<T>(a) == typed::<T>(b));
    by_text[T: Debug + 'static] T,
        |found| found.means.text = Some(|value| format!("{:?}", typed::<T>(value)));
    by_serde[T: Serialize + 'static] T,
        |found| found.means.imprint = Some(|value| Imprint::of(typed::<T>(value)));
    by_fields[T: Compound] T,
        |found| found.fields = Some(|value, sampler| typed::<T>(value).parts(sampler));
    by_nested_items[T: Sequence<Item: Compound>] T,
        |found| found.nested_items = Some(|all, sampler| each::<T>(all, |item| item.parts(sampler)));
    by_items[T: Sequence] T,
        |found| found.items = Some(|all, sampler| {
            each::<T>(all, |item| Some(sampler.any(item, Some(type_name::<T::Item>()))))
        });
    by_address[T: ?Sized + 'static] Arc<T>,
        |found| found.address = Some(Arc::as_ptr(typed::<Arc<T>>(found.value)).addr());
    /// What is shared and can change is outside the simulation, so it comes last and undoes the rest.
    unless_mutable[T: Mutable + ?Sized + 'static] Arc<T>,
        |found| found.means.keep = None;
}

/// A sample of a value of the library's own choice.
pub(in crate::model) fn plain<T: Clone + Debug + PartialEq + Send + 'static>(value: &T) -> Sample {
    Probe::of(value).by_clone().by_equality().by_text().0.kept().expect("it can be cloned")
}
