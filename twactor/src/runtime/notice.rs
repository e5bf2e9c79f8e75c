//! A warning about the model, on its way from an event to the report.

use serde::{Deserialize, Serialize};

use super::effect::{Effect, EventTrace};
use super::names::Names;
use super::task::MANY_WAITS;
use crate::order::ObjectId;

/// What a warning is about. Of several warnings with one topic, only the first is given.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Topic {
    /// `None` if all objects share the topic.
    pub object: Option<ObjectId>,
    pub key: String,
}

/// A warning without its time, which is that of its event.
#[derive(Serialize, Deserialize)]
pub(crate) struct Notice {
    pub topic: Topic,
    /// Whole sentences, with names and the remedy.
    pub text: String,
}

impl Effect {
    /// The warning that this effect is, or else the effect itself.
    pub fn into_notice(self, names: &Names) -> Result<Notice, Self> {
        let (key, text) = match self {
            Self::Warning(notice) => return Ok(*notice),
            Self::LongLived(EventTrace { object, handler }) => (
                format!("long-lived {handler}"),
                format!(
                    "handler `{handler}` of {} has waited {MANY_WAITS} times in one run of it. All \
                     its waits are kept for replay, so its memory grows and each rollback takes \
                     longer. Make its whole body one `loop`, with what it must remember in fields, \
                     or let it return and send itself the next call.",
                    names.of_label(&object)
                ),
            ),
            Self::LongProcess(EventTrace { object, handler }) => (
                format!("long-lived {handler}"),
                format!(
                    "the process {} has waited {MANY_WAITS} times in `{handler}`. All its waits are \
                     kept for replay, so its memory grows and each rollback takes longer. End the \
                     function in a `loop`. What that uses from before it must be plain data, and no \
                     wait or `Child` may be kept from one pass to the next. The documentation of \
                     `#[twactor::process]` has the rules.",
                    names.of_label(&object)
                ),
            ),
            Self::Starving(EventTrace { object, handler }) => (
                format!("starving {handler}"),
                format!(
                    "a call waits for {}, which is busy for ever in the `loop` of `{handler}`, so \
                     the call will never run. Move the loop to an object of its own, or make it a \
                     plain handler that sends itself the next call.",
                    names.of_label(&object)
                ),
            ),
            other => return Err(other),
        };
        Ok(Notice { topic: Topic { object: None, key }, text })
    }
}
