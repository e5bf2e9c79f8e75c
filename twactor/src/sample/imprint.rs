//! Imprints: values as serde writes them, for comparing those that offer no better means.

use std::any::Any;
use std::sync::Arc;

/// The bytes of a value. Make one only inside [`Serialiser::enter`].
pub struct Imprint {
    pub bytes: Vec<u8>,
    /// A hash of the value. Unlike the bytes, it does not depend on the order within a list or a
    /// map.
    pub fingerprint: u32,
}

/// What writes the values of registered types as bytes. The type registry of `persist` is one.
pub(crate) trait Serialiser: Send + Sync {
    /// Runs `work` in a context in which ports and calls can be written, and any address read.
    fn enter(self: Arc<Self>, work: &mut dyn FnMut());

    /// The bytes of a state, a value or a message's payload, if its type is registered.
    fn imprint(&self, value: &dyn Any) -> Option<Imprint>;
}
