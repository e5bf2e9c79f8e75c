//! Where each added object lives.

use crate::model::ObjectKey;

/// A worker, and an object's key in that worker's partition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Location {
    pub worker: u32,
    pub object: ObjectKey,
}

/// The location of every added object, in the order added. It does not change while kernels run.
pub(crate) type Directory = [Location];
