//! The error for a model that needs more than its limit.

use bytesize::ByteSize;

use crate::engine::World;
use crate::error::{Error, ErrorKind};
use crate::order::Time;
use crate::partition::Load;

/// Says which limit `world` has passed, and what holds the memory.
pub(super) fn limit_error(world: &World, limit: Load, now: Time) -> Error {
    let (load, census) = (world.load(), world.census());
    let (passed, setting) = if load.items > limit.items {
        (format!("{} items, over the limit of {}", load.items, limit.items), "item")
    } else {
        let [used, limit] = [load, limit].map(|load| ByteSize(load.bytes as u64));
        (format!("{used}, over the memory limit of {limit}"), "memory")
    };
    let most = census.commonest.map_or(String::new(), |(count, handler, example)| {
        format!(" ({count} of them for `{handler}` of {} and its like)", world.name(example))
    });
    let text = format!(
        "at time {} the model holds {passed}, with no speculation left to take back: {} pending \
         messages{most}, and {} states and calls at busy objects. Raise the limit with \
         `--{setting}-limit`, or go on after `Simulation::set_{setting}_limit`",
        now.get(),
        census.messages,
        load.items as usize - census.messages,
    );
    Error::new(ErrorKind::Limit, text)
}
