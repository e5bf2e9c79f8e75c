//! Samples what messages carry, for tests that compare one run with another.

use super::birth::Birth;
use super::signal::Answer;
use crate::sample::{Part, Sample, Sampler, plain};
use crate::store::{Delivery, HandlerInfo, Payload, Retraction, Sampling, Signal};

impl Sampler {
    /// Learns how to sample a handler's answers. A call is always seen before its answer.
    pub(crate) fn learn_answer_of(&mut self, handler: &HandlerInfo) {
        if let Some(&Sampling { answer: (id, sample), .. }) = handler.sampling {
            self.learn_answer(id, sample);
        }
    }

    /// A sample of what a message carries.
    pub(crate) fn call(&self, payload: &Payload) -> (Part, Sample) {
        let handler = payload.handler();
        let sample = match handler.delivery {
            Delivery::Single | Delivery::Simultaneous | Delivery::Launch => {
                let arguments = handler.sampling.and_then(|own| (own.arguments)(payload, self));
                let whole = || self.imprint(payload, None);
                arguments.unwrap_or(Sample::EMPTY).backed((handler.object_name)(), whole)
            }
            Delivery::Signal(Signal::Answer) => {
                let value = &payload.data::<Answer>().value;
                return (
                    Part::Answer,
                    self.value(value.as_any(), Some((value.type_name().name)())),
                );
            }
            Delivery::Signal(Signal::Wake | Signal::Start) => Sample::EMPTY,
            Delivery::Birth => payload.data::<Birth>().sample(self),
            Delivery::Retraction => {
                return (Part::Receiver, plain(&payload.data::<Retraction>().identity()));
            }
        };
        (Part::Call(handler.name), sample)
    }
}
