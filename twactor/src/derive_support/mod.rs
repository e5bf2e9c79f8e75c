//! What the code that the macros generate calls, through `twactor::__private`.
//!
//! A macro sees only how a type is spelt, and not which traits it has. So most of these modules let
//! the compiler choose by a type's traits, in one of two ways that work on stable Rust:
//!
//! - *Autoref specialisation.* Several traits have a method of one name, each behind a different
//!   number of references. Method lookup takes the first whose bounds the type meets. [`compare`],
//!   [`copiers`], [`fields`], [`likeness`] and [`variables`] work like this.
//! - *Inherent items first.* An inherent constant or method wins over a trait's of the same name,
//!   but only where its bounds hold. [`hazards`], [`interior`], [`parts`], [`probe`], [`returns`] and
//!   [`supertraits`] work like this.
//!
//! Both choose where the macro's code stands. So for a type parameter they see only its declared
//! bounds. [`looping`] is different: it is the run-time side of the macro's rewriting of loops.
//! [`figures`] only words an error, and [`checks`] compares one block of handlers with others.
//!
//! This layer imports `api` and the layers below it. Its items are `pub` only so that generated
//! code can name them, and may change in any release.

pub mod checks;
pub mod compare;
pub mod copiers;
pub mod fields;
pub mod figures;
pub mod hazards;
pub mod interior;
pub mod likeness;
pub mod looping;
pub mod parts;
pub mod probe;
pub mod returns;
pub mod supertraits;
pub mod variables;
