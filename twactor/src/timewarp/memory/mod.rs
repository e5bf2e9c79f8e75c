//! Keeps speculation within a memory limit.
//!
//! All kernels of a process share one [`MemoryBudget`](budget::MemoryBudget). Each has a
//! [`MemoryQuota`](quota::MemoryQuota), which borrows room from it before an event runs. When the
//! budget has none left, the kernel tries these in turn:
//!
//! 1. It collects every fossil, and drops what it keeps only to save time.
//! 2. It uses [`cancelback`] on what it holds itself.
//! 3. If the event is speculative, it waits for GVT.
//! 4. If the event is at GVT, it asks the other kernels to use Cancelback, a few times over.
//! 5. It ends the segment. Some events then run in order, which needs no history at all.
//!
//! So a model completes under any limit in which a sequential run of it fits.

pub(super) mod budget;
mod cancelback;
pub(super) mod quota;
