//! Samples values whose types the macro could not see: parameters of generic objects, answers and
//! records.

use std::any::{Any, TypeId};
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;

use super::imprint::Serialiser;
use super::means::plain;
use super::{Form, MOST_SHOWN_ITEMS, Sample};

/// Samples a value, if it has the one type that the function is for.
pub(crate) type SampleAny = fn(&dyn Any, &Sampler) -> Option<Sample>;

/// Samples values by their `TypeId`s. It knows the primitive types, those that can go into a
/// checkpoint, and those that handlers return.
pub struct Sampler {
    /// Only a sampler that shows has none.
    serialiser: Option<Arc<dyn Serialiser>>,
    /// The simulated time, for a sampler that shows.
    pub(crate) now: f64,
    answers: HashMap<TypeId, SampleAny>,
}

impl Sampler {
    pub(crate) fn new(serialiser: Arc<dyn Serialiser>) -> Self {
        Self { serialiser: Some(serialiser), ..Self::showing() }
    }

    /// A sampler whose samples are only to be read. It clones nothing.
    pub(crate) fn showing() -> Self {
        Self { serialiser: None, now: 0.0, answers: HashMap::default() }
    }

    pub(crate) fn shows(&self) -> bool {
        self.serialiser.is_none()
    }

    /// How many elements of a sequence it needs. One more than it shows tells that there are more.
    pub(crate) fn most_items(&self) -> usize {
        if self.shows() { MOST_SHOWN_ITEMS + 1 } else { usize::MAX }
    }

    /// Replaces the serialiser with one that knows more types.
    pub(crate) fn use_serialiser(&mut self, serialiser: Arc<dyn Serialiser>) {
        self.serialiser = Some(serialiser);
    }

    /// Learns how to sample the answers of the type `id`.
    pub(crate) fn learn_answer(&mut self, id: TypeId, sample: SampleAny) {
        self.answers.entry(id).or_insert(sample);
    }

    /// Samples an answer or a record, by a function from [`Self::learn_answer`] if there is one.
    pub(crate) fn value(&self, value: &dyn Any, type_name: Option<&'static str>) -> Sample {
        let learnt = self.answers.get(&value.type_id()).and_then(|sample| sample(value, self));
        learnt.unwrap_or_else(|| self.any(value, type_name))
    }

    /// Samples any value. The sample is blind if the type is not known.
    pub(crate) fn any(&self, value: &dyn Any, type_name: Option<&'static str>) -> Sample {
        if size_of_val(value) == 0 {
            return Sample::EMPTY;
        }
        self.known(value, type_name).unwrap_or(Sample(Form::Blind(type_name)))
    }

    /// Samples a value, if its type is a primitive or a registered one.
    pub(super) fn known(&self, value: &dyn Any, type_name: Option<&'static str>) -> Option<Sample> {
        macro_rules! try_types {
            ($($known:ty),*) => {
                $(if let Some(value) = value.downcast_ref::<$known>() {
                    return Some(if self.shows() { Sample::shown(value) } else { plain(value) });
                })*
            };
        }
        try_types!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, f32, f64);
        try_types!(bool, char, String, &'static str, Duration);
        self.imprint(value, type_name)
    }

    /// A sample of a value's bytes, if its type is registered.
    pub(crate) fn imprint(
        &self,
        value: &dyn Any,
        type_name: Option<&'static str>,
    ) -> Option<Sample> {
        let imprint = self.serialising(|| self.serialiser.as_ref()?.imprint(value))?;
        Some(Sample(Form::Imprint(Box::new(imprint), type_name)))
    }

    /// Runs `work` in the serialiser's context, where ports and calls can be written and any
    /// address read.
    pub(super) fn serialising<R>(&self, work: impl Fn() -> Option<R>) -> Option<R> {
        let mut result = None;
        self.serialiser.clone()?.enter(&mut || result = work());
        result
    }
}
