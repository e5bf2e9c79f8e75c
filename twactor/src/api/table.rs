//! The table to which the address of a trait points.

use std::any::{Any, TypeId};

use crate::store::{HandlerInfo, TypeName};

/// One type's handlers for one trait.
#[doc(hidden)]
pub struct TraitTable {
    /// `dyn Trait`.
    pub(crate) of_trait: TypeId,
    pub(crate) object: TypeName,
    /// In the order declared.
    pub(crate) handlers: &'static [TableEntry],
    /// In the order written. A supertrait without `#[sim_object]` has no table.
    pub(super) supertraits: &'static [Option<fn() -> &'static TraitTable>],
}

/// A handler in a [`TraitTable`].
#[doc(hidden)]
pub struct TableEntry(pub(crate) &'static HandlerInfo);

impl TraitTable {
    pub const fn new<Dyn: ?Sized + 'static, T: ?Sized + 'static>(
        handlers: &'static [TableEntry],
        supertraits: &'static [Option<fn() -> &'static TraitTable>],
    ) -> Self {
        Self { of_trait: TypeId::of::<Dyn>(), object: TypeName::of::<T>(), handlers, supertraits }
    }

    /// The table of `dyn Any`, which has no handlers.
    pub(crate) const fn of_any<T: ?Sized + 'static>() -> &'static Self {
        const { &Self::new::<dyn Any, T>(&[], &[]) }
    }

    #[inline(always)]
    pub(super) fn handler(&self, index: usize) -> &'static HandlerInfo {
        self.handlers[index].0
    }

    /// Makes sure that a table from an `impl` is the right one, since that may be written by hand.
    #[inline(always)]
    pub fn checked<Dyn: ?Sized + 'static, T: 'static>(&'static self) -> &'static Self {
        assert!(self.of_trait == TypeId::of::<Dyn>() && self.object.id == TypeId::of::<T>());
        self
    }

    /// The same type's table for a trait, if that is this one or lies above it.
    fn find(&'static self, of_trait: TypeId) -> Option<&'static Self> {
        if self.of_trait == of_trait {
            return Some(self);
        }
        self.supertraits.iter().flatten().find_map(|table| table().find(of_trait))
    }

    /// The same, for a trait that is known to be there.
    pub fn above<Dyn: ?Sized + 'static>(&'static self) -> &'static Self {
        self.find(TypeId::of::<Dyn>()).expect(
            "a supertrait is hidden behind a `where` clause or a trait without `#[sim_object]`; \
             name it among the supertraits too",
        )
    }
}
