//! A type's identity and name, as a value.

use std::any::{TypeId, type_name};

/// A type, with what the compiler calls it.
#[derive(Clone, Copy)]
pub(crate) struct TypeName {
    pub id: TypeId,
    pub name: fn() -> &'static str,
}

impl TypeName {
    pub const fn of<T: ?Sized + 'static>() -> Self {
        Self { id: TypeId::of::<T>(), name: type_name::<T> }
    }
}
