//! All that a world holds, for tests to compare.

use super::World;
use crate::order::Target;
use crate::runtime::State;
use crate::store::Message;

impl World {
    /// The objects of this process that have a state, spawned ones too, in the order of their ids.
    pub fn states(&self) -> impl Iterator<Item = (Target, &dyn State)> {
        self.places().into_iter().filter_map(|(target, _)| Some((target, self.state(target)?)))
    }

    /// Copies of the pending messages, in order.
    pub fn pending_messages(&self) -> Vec<Message> {
        let simulation = self.names.simulation;
        let messages = self.partitions.iter().flat_map(|own| own.copy_pending(simulation));
        let mut messages: Vec<_> = messages.collect();
        messages.sort_by_key(|message| (message.at, message.to.id));
        messages
    }
}
