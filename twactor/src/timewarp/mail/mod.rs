//! Mail between kernels.

pub(super) mod outboxes;
pub(super) mod routed;
pub(super) mod wire_batch;
