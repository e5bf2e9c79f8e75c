//! Mail in a form that can be written as bytes.

use std::mem::take;

use serde::{Deserialize, Serialize};

use super::batch::Batch;
use super::id::MessageId;
use crate::store::{Message, Pool};

/// A batch for another process. Cancelback requests never go there, since each process has its own
/// memory budget.
#[derive(Serialize, Deserialize)]
pub(crate) struct WireBatch {
    messages: Vec<Message>,
    message_ids: Vec<MessageId>,
    antimessages: Vec<MessageId>,
    returns: Vec<MessageId>,
}

impl WireBatch {
    /// Empties `batch`. Its messages pass through `pool`.
    pub fn of(batch: &mut Batch, pool: &mut Pool, simulation: u32) -> Self {
        Self {
            messages: batch.messages.take_all(pool, simulation),
            message_ids: take(&mut batch.message_ids),
            antimessages: take(&mut batch.antimessages),
            returns: take(&mut batch.returns),
        }
    }

    pub fn add_to(self, batch: &mut Batch, pool: &mut Pool) {
        for message in self.messages {
            let slot = pool.put(message);
            batch.messages.pack(pool, slot);
        }
        batch.message_ids.extend(self.message_ids);
        batch.antimessages.extend(self.antimessages);
        batch.returns.extend(self.returns);
    }
}
