//! Mail: the messages, antimessages and notices that go from one worker to another.
//!
//! A kernel collects its outgoing mail in [`Outboxes`](outboxes::Outboxes), one
//! [`Batch`](batch::Batch) for each other worker. The engine carries the batches, and may delay and
//! reorder them at will. Between processes a batch goes as a [`WireBatch`](wire_batch::WireBatch).
//! Hierarchical rollback has no antimessages, and takes [single messages](routed) instead.
//!
//! Mail holds GVT back at its *cause*: the event that sent it, or whose undoing did. The textbook
//! rule uses the message's own time, which is later. With ours, all that an event sent has arrived
//! by the time it commits. A retraction relies on that to find its event, and a simultaneous set to
//! be complete.

pub(super) mod batch;
pub(super) mod id;
mod ledger;
pub(super) mod outboxes;
pub(super) mod routed;
pub(super) mod wire_batch;
