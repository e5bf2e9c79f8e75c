//! Where each added object lives.

/// A worker, and an object's number in that worker's partition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Location {
    pub worker: u32,
    pub object: u32,
}

/// The location of every added object, in the order added. It does not change while kernels run.
pub(crate) type Directory = [Location];
