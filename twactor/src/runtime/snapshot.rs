//! What the runtime needs of a model's struct: to save it, restore it and copy it.

use std::any::{Any, type_name};

use super::savers::Visitor;
use crate::sample::{Sample, Sampler};

/// What a field, an argument or an answer must be.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be kept for rollback",
    label = "fields, arguments and answers must be `Clone + Send + 'static`",
    note = "derive `Clone` for a type of your own, or share constant data or a closure in an `Arc`",
    note = "a resource, store or container goes by its `Addr`, and a permit stays in a local variable"
)]
#[doc(hidden)]
pub trait Storable: Clone + Send + 'static {
    #[inline]
    fn duplicate(&self) -> Self {
        self.clone()
    }
}

#[diagnostic::do_not_recommend]
impl<T: Clone + Send + 'static> Storable for T {}

/// What `#[sim_object]` derives from a struct.
///
/// # Safety
///
/// `visit_fields` shows each field once, with its offset and a saver of its type.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be saved for rollback",
    note = "put `#[sim_object]` on the struct as well as on its `impl` block",
    note = "every field must be `Clone + Send + 'static`"
)]
#[doc(hidden)]
pub unsafe trait Snapshot: Sized + Send + 'static {
    /// Whether a field may change behind a shared reference.
    const INTERIOR: Interior = Interior::Possible;

    /// Whether this is [`Process`](crate::Process), which has no state of its own.
    const IS_PROCESS: bool = false;

    /// A clone of every field.
    fn copy(&self) -> Self;

    /// Shows `visitor` the saver of each field, for a struct that lies at `offset` in a state.
    fn visit_fields(offset: usize, visitor: &mut impl Visitor);

    /// The size of the buffers that the fields own, as far as their types tell.
    fn heap_bytes(&self) -> usize;

    /// A sample of the fields, if this is a struct of the model's.
    fn sample(&self, _sampler: &Sampler) -> Option<Sample> {
        None
    }
}

/// The interior mutability of a type, from the least to the most.
#[doc(hidden)]
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Interior {
    None,
    /// Only in or behind an `Arc`, which no snapshot would copy anyway.
    Shared,
    Possible,
}

impl Interior {
    pub const fn least(self, other: Self) -> Self {
        if (self as u8) < other as u8 { self } else { other }
    }

    pub const fn most(self, other: Self) -> Self {
        if (self as u8) < other as u8 { other } else { self }
    }

    /// Whether a `&self` handler can change what a rollback must restore.
    pub const fn needs_saving(self) -> bool {
        matches!(self, Self::Possible)
    }
}

/// A struct that has handlers. Every [`SimObject`](crate::SimObject) is one.
pub(crate) trait Object: Snapshot {
    /// Whether its own handlers [need a wrapper](crate::store::Abilities::need_wrapper).
    const IS_WRAPPED: bool;

    /// Whether those of its traits do.
    fn is_wrapped_for_traits() -> bool;
}

/// A model's struct as a trait object, for reading it.
pub(crate) trait State: Any {
    fn type_name(&self) -> &'static str;

    fn sample_state(&self, sampler: &Sampler) -> Sample;

    /// As [`Snapshot::heap_bytes`].
    fn owned_bytes(&self) -> usize;
}

impl<T: Snapshot> State for T {
    fn type_name(&self) -> &'static str {
        type_name::<T>()
    }

    fn sample_state(&self, sampler: &Sampler) -> Sample {
        self.sample(sampler).unwrap_or(Sample::EMPTY)
    }

    fn owned_bytes(&self) -> usize {
        self.heap_bytes()
    }
}
