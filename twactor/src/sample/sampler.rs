//! Samples values whose types the macro could not see: parameters of generic objects, answers and
//! records.

use std::any::{Any, TypeId};
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;

use super::{Form, Part, Sample};
use crate::api::{Answer, Handler};
use crate::derive_support::probe::plain;
use crate::persist::{CodecContext, Imprint, Purpose, TypeRegistry};
use crate::runtime::Birth;
use crate::store::{HandlerInfo, Payload, Retraction};

type SampleAny = fn(&dyn Any, &Sampler) -> Option<Sample>;

/// How one handler's arguments and answers are sampled.
pub(crate) struct Sampling {
    arguments: fn(&Payload, &Sampler) -> Option<Sample>,
    answer: (TypeId, SampleAny),
}

impl Sampling {
    pub const fn of<H: Handler>() -> Self {
        Self {
            arguments: |call, sampler| Some(H::sample_args(call.args()?, sampler)),
            answer: (TypeId::of::<H::Answer>(), |answer, sampler| {
                Some(H::sample_answer(answer.downcast_ref()?, sampler))
            }),
        }
    }
}

/// Knows the primitive types, those that can go into a checkpoint, and those that handlers return.
#[derive(Default)]
pub struct Sampler {
    registry: Arc<TypeRegistry>,
    answers: HashMap<TypeId, SampleAny>,
}

impl Sampler {
    pub(crate) fn use_registry(&mut self, registry: &Arc<TypeRegistry>) {
        self.registry = registry.clone();
    }

    /// Learns the type of a handler's answers. Its call always comes before them.
    pub(crate) fn meet(&mut self, handler: &HandlerInfo) {
        if let Some(&Sampling { answer: (id, sample), .. }) = handler.sampling {
            self.answers.entry(id).or_insert(sample);
        }
    }

    /// What a message carries.
    pub(crate) fn call(&self, payload: &Payload) -> (Part, Sample) {
        let handler = payload.handler();
        let sample = if let Some(sampling) = handler.sampling {
            let arguments = (sampling.arguments)(payload, self).unwrap_or(Sample::EMPTY);
            arguments.backed((handler.object_name)(), || {
                let imprint =
                    self.serialising(|| Imprint::of_arguments(payload, &self.registry))?;
                Some(Sample(Form::Imprint(Box::new(imprint), None)))
            })
        } else if let Some(Answer { value, .. }) = payload.args() {
            let name = (**value).type_name();
            return (Part::Answer, self.value(&**value, Some((name.name)())));
        } else if let Some(birth) = payload.args::<Birth>() {
            birth.sample(self)
        } else if let Some(retraction) = payload.args::<Retraction>() {
            return (Part::Receiver, plain(&retraction.identity()));
        } else {
            Sample::EMPTY
        };
        (Part::Call(handler.name), sample)
    }

    /// An answer or a record.
    pub(crate) fn value(&self, value: &dyn Any, type_name: Option<&'static str>) -> Sample {
        let learnt = self.answers.get(&value.type_id()).and_then(|sample| sample(value, self));
        learnt.unwrap_or_else(|| self.any(value, type_name))
    }

    pub(crate) fn any(&self, value: &dyn Any, type_name: Option<&'static str>) -> Sample {
        if size_of_val(value) == 0 {
            return Sample::EMPTY;
        }
        self.known(value, type_name).unwrap_or(Sample(Form::Blind(type_name)))
    }

    pub(super) fn known(&self, value: &dyn Any, type_name: Option<&'static str>) -> Option<Sample> {
        macro_rules! try_types {
            ($($known:ty),*) => {
                $(if let Some(value) = value.downcast_ref::<$known>() {
                    return Some(plain(value));
                })*
            };
        }
        try_types!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, f32, f64);
        try_types!(bool, char, String, &'static str, Duration);
        let imprint = self.serialising(|| Imprint::of_registered(value, &self.registry))?;
        Some(Sample(Form::Imprint(Box::new(imprint), type_name)))
    }

    /// Lets `work` write ports and calls, and read back any address.
    pub(super) fn serialising<R>(&self, work: impl FnOnce() -> R) -> R {
        CodecContext::new(self.registry.clone(), 0, u32::MAX, Purpose::Storage).enter(work)
    }
}
