//! Signals: the library's messages that end a wait, or start a call that has waited for its object.

use std::any::Any;

use serde::{Deserialize, Serialize};

use super::snapshot::Storable;
use crate::order::{Stamp, Target};
use crate::store::{Delivery, Internal, Signal, TypeName};

/// Ends the sleep that sent it.
#[derive(Clone)]
pub(crate) struct Wake;

impl Internal for Wake {
    const NAME: &'static str = "(wake)";
    const DELIVERY: Delivery = Delivery::Signal(Signal::Wake);
}

/// Tells an object that has become idle to start the first call that waits for it.
#[derive(Clone)]
pub(crate) struct Start;

impl Internal for Start {
    const NAME: &'static str = "(start)";
    const DELIVERY: Delivery = Delivery::Signal(Signal::Start);
}

/// What a wait yields, with its type erased.
pub(crate) trait Value: Any + Send {
    fn boxed_copy(&self) -> Box<dyn Value>;

    fn type_name(&self) -> TypeName;
}

impl<T: Storable> Value for T {
    fn boxed_copy(&self) -> Box<dyn Value> {
        Box::new(self.clone())
    }

    fn type_name(&self) -> TypeName {
        TypeName::of::<T>()
    }
}

/// Ends a wait with a value.
#[derive(Serialize, Deserialize)]
pub(crate) struct Answer {
    /// The stamp that names the wait.
    pub wait: Stamp,
    pub value: Box<dyn Value>,
}

impl Clone for Answer {
    #[inline]
    fn clone(&self) -> Self {
        Self { wait: self.wait, value: (*self.value).boxed_copy() }
    }
}

impl Internal for Answer {
    const NAME: &'static str = "(answer)";
    const DELIVERY: Delivery = Delivery::Signal(Signal::Answer);
}

/// Where an answer must go: an object, and one of its waits.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Asker {
    pub to: Target,
    pub wait: Stamp,
}

impl Asker {
    /// The sender of the `ask` with this stamp. `home` is the sender's, and `receiver` supplies the
    /// simulation.
    pub fn new(ask: Stamp, home: u32, receiver: Target) -> Self {
        Self { to: Target { id: ask.sender, home, ..receiver }, wait: ask }
    }
}
