//! Finds out which traits each type has, and puts their handlers into the type registry.
//!
//! A type's main `impl` block cannot see its traits. So each `impl Trait for Type` leaves a
//! [`TraitImpl`] for the linker to collect. A generic one cannot, and the main block must list it.

use std::any::{TypeId, type_name};
use std::marker::PhantomData;
use std::sync::Once;

use super::registry::{Description, Portable};
use crate::api::{Declaration, Handler, Handlers, SimTrait, TableEntry, TraitTable, Upcast};
use crate::store::{Abilities, Gained};

/// A handler whose arguments and answer can be written as bytes.
///
/// It is a condition of the two traits below. The compiler would check a bound without any parameter
/// at once, even where nothing is stored. `Later` puts that off.
#[doc(hidden)]
pub trait PortableHandler<Later = ()>: 'static {
    fn describe<T>(description: &mut Description<'_, T>, owner: &str, entry: &TableEntry);
}

impl<D: Declaration<Args: Portable, Answer: Portable>, Later> PortableHandler<Later> for D {
    fn describe<T>(description: &mut Description<'_, T>, owner: &str, entry: &TableEntry) {
        description.add_handler::<D>(&format!("{owner}.{}", D::NAME), entry.0);
    }
}

/// Implemented by `dyn Trait` if all arguments and answers of its handlers can be written as bytes.
#[diagnostic::on_unimplemented(
    message = "an argument or an answer of a handler of `{Self}` cannot be written as bytes",
    note = "`persist` needs `Serialize` and `Deserialize` for those; derive both, and use `String` in place of `&'static str`"
)]
#[doc(hidden)]
pub trait PortableTrait<Later = ()>: 'static {
    fn describe<T>(description: &mut Description<'_, T>);
}

/// The same for a further `impl` block, by the hash of its name.
#[diagnostic::on_unimplemented(
    message = "an argument or an answer of a handler in this part of `{Self}` cannot be written as bytes",
    note = "`persist` needs `Serialize` and `Deserialize` for those; derive both, and use `String` in place of `&'static str`"
)]
#[doc(hidden)]
pub trait PortablePart<const NAME: u64, Later = ()>: Sized {
    fn describe(description: &mut Description<'_, Self>);
}

/// Describes a trait's handlers to the [`Description`] of a type.
type Describe = fn(&mut Description<'_, ()>);

/// One `impl Trait for Type` without parameters.
#[doc(hidden)]
pub struct TraitImpl {
    object: TypeId,
    gained: &'static Gained,
    abilities: Abilities,
    /// The trait as the `impl` spells it, without its module.
    name: &'static str,
    table: fn() -> &'static TraitTable,
    describe: Option<Describe>,
}

/// Tells whether the handlers of a trait can be written as bytes. It looks only for a persistent
/// type, since the mere question is an error for `&'static str`.
#[doc(hidden)]
pub struct TraitProbe<Dyn: ?Sized, const IS_PERSISTENT: bool>(PhantomData<Dyn>);

impl<Dyn: ?Sized + PortableTrait> TraitProbe<Dyn, true> {
    pub const DESCRIBE: Portability = Portability(Some(Dyn::describe));
}

#[doc(hidden)]
pub struct Portability(Option<Describe>);

/// Supplies the constant where the inherent one does not apply.
#[doc(hidden)]
pub trait NotPortable {
    const DESCRIBE: Portability = Portability(None);
}

impl<Dyn: ?Sized, const IS_PERSISTENT: bool> NotPortable for TraitProbe<Dyn, IS_PERSISTENT> {}

impl TraitImpl {
    pub(crate) const fn of<Dyn: ?Sized + SimTrait + Upcast<T, ()>, T: Handlers>() -> Self {
        let (object, abilities) = (TypeId::of::<T>(), Dyn::OUTLINE.abilities());
        Self {
            object,
            gained: T::GAINED,
            abilities,
            name: "",
            table: || Dyn::table(()),
            describe: None,
        }
    }

    /// Completes an `entry`. There is none only where the program does not compile.
    pub const fn named(
        entry: Option<Self>,
        name: &'static str,
        Portability(describe): Portability,
    ) -> Option<Self> {
        match entry {
            Some(entry) => Some(Self { name, describe, ..entry }),
            None => None,
        }
    }
}

/// Every [`TraitImpl`] in the program. [`TWACTOR_0_1_TYPES`](super::TWACTOR_0_1_TYPES) explains the name.
#[doc(hidden)]
#[linkme::distributed_slice]
pub static TWACTOR_0_1_TRAITS: [Option<TraitImpl>];

/// Tells each type what it [gains](Gained) from its traits. Each new simulation calls this first.
pub(crate) fn note_traits() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        for own in TWACTOR_0_1_TRAITS.iter().flatten() {
            // SAFETY: only one thread runs this, and all others wait for it before they make a simulation.
            unsafe { own.gained.add(own.abilities) };
        }
    });
}

impl<T> Description<'_, T> {
    /// Describes the handler with this index, of the trait that is under way.
    pub fn trait_handler<D: PortableHandler<Later>, Later>(&mut self, index: usize) {
        let &(table, name) = self.traits.last().expect("a trait is under way");
        D::describe(self, &format!("{}.{name}", self.name), &table.handlers[index]);
    }

    /// Describes a handler of one of the type's parts.
    pub fn part_handler<H: Handler<Object = T> + PortableHandler<Later>, Later>(&mut self) {
        H::describe(self, self.name, &TableEntry::of::<H>());
    }

    /// Starts on a trait, and gives false if that has been done before.
    fn begin_trait(&mut self, table: &'static TraitTable, name: &'static str) -> bool {
        let is_new = self.traits.iter().all(|(done, _)| done.of_trait != table.of_trait);
        self.traits.extend(is_new.then_some((table, name)));
        self.registry.tables.insert((table.of_trait, table.object.id), table);
        is_new
    }
}

impl<T: Handlers> Description<'_, T> {
    /// Describes a trait that the main block lists.
    pub fn of_trait<Dyn: ?Sized + PortableTrait + Upcast<T, ()>>(&mut self, name: &'static str) {
        if self.begin_trait(Dyn::table(()), name) {
            Dyn::describe(self);
        }
    }

    /// Describes the traits that the linker has found. It is an error if one cannot be written.
    pub(super) fn of_linked_traits(&mut self) -> Result<(), String> {
        let mut rest = Description::new(self.registry, self.name);
        rest.traits = std::mem::take(&mut self.traits);
        rest.begin_trait(TraitTable::of_any::<T>(), "");
        let linked =
            TWACTOR_0_1_TRAITS.iter().flatten().filter(|own| own.object == TypeId::of::<T>());
        let mut refused = Vec::new();
        for own in linked {
            match own.describe {
                Some(describe) if rest.begin_trait((own.table)(), own.name) => describe(&mut rest),
                Some(_) => {}
                None => refused.push(own.name),
            }
        }
        self.handlers.append(&mut rest.handlers);
        refused.into_iter().min().map_or(Ok(()), |name| {
            Err(format!(
                "`{}` has handlers from `{name}` with an argument or an answer that cannot be written \
                 as bytes; derive `Serialize` and `Deserialize` for those",
                type_name::<T>()
            ))
        })
    }
}
