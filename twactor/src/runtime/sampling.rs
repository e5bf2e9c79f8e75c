//! Samples what messages carry, for tests that compare one run with another.

use super::birth::Birth;
use super::signal::Answer;
use crate::sample::{Part, Sample, Sampler, plain};
use crate::store::{HandlerInfo, Payload, Retraction, Sampling};

impl Sampler {
    /// Learns the type of a handler's answers. Its call always comes before them.
    pub(crate) fn meet(&mut self, handler: &HandlerInfo) {
        if let Some(&Sampling { answer: (id, sample), .. }) = handler.sampling {
            self.learn_answer(id, sample);
        }
    }

    /// What a message carries.
    pub(crate) fn call(&self, payload: &Payload) -> (Part, Sample) {
        let handler = payload.handler();
        let sample = if let Some(sampling) = handler.sampling {
            let arguments = (sampling.arguments)(payload, self).unwrap_or(Sample::EMPTY);
            arguments.backed((handler.object_name)(), || self.imprint(payload, None))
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
}
