//! Mail in a form that can be written as bytes.

use std::mem::take;

use serde::{Deserialize, Serialize};

use super::mail::{Batch, Ticket};
use crate::model::{Message, Pool};

/// A batch for another process. Pleas never go there, since each has its own budget.
#[derive(Serialize, Deserialize)]
pub(crate) struct Parcel {
    messages: Vec<Message>,
    tickets: Vec<Ticket>,
    antimessages: Vec<Ticket>,
    receipts: Vec<Ticket>,
    returns: Vec<Ticket>,
}

impl Parcel {
    /// Empties `batch`. Its messages pass through `pool`.
    pub fn of(batch: &mut Batch, pool: &mut Pool, simulation: u32) -> Self {
        Self {
            messages: batch.messages.take_all(pool, simulation),
            tickets: take(&mut batch.tickets),
            antimessages: take(&mut batch.antimessages),
            receipts: take(&mut batch.receipts),
            returns: take(&mut batch.returns),
        }
    }

    pub fn add_to(self, batch: &mut Batch, pool: &mut Pool) {
        for message in self.messages {
            let slot = pool.put(message);
            batch.messages.pack(pool, slot);
        }
        batch.tickets.extend(self.tickets);
        batch.antimessages.extend(self.antimessages);
        batch.receipts.extend(self.receipts);
        batch.returns.extend(self.returns);
    }
}
