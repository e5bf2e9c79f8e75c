//! Adds the bounds that every object, argument and answer must meet to a generic block that leaves
//! them out.
//!
//! Only parameters get bounds. One on a type such as `Option<T>` would mislead the compiler's inference
//! in the block's own code.

use quote::ToTokens;
use syn::{Generics, Ident, Type, TypeParamBound, WherePredicate, parse_quote};

use crate::handlers::Handler;
use crate::hazards::contents;
use crate::types::{head, is_named};

/// Traits that are known not to imply `'static`.
const PLAIN_TRAITS: [&str; 15] = [
    "Clone",
    "Copy",
    "Debug",
    "Default",
    "DeserializeOwned",
    "Display",
    "Eq",
    "Hash",
    "Ord",
    "PartialEq",
    "PartialOrd",
    "Send",
    "Serialize",
    "Sync",
    "Unpin",
];

/// Completes the bounds of each parameter, and tells whether any lacked one of the three.
///
/// A parameter that cannot be `'static` as it stands gets all three, so that every block of a type
/// comes to the same bounds. Any other gets them only if one of the `handlers` sends it.
pub fn complete(generics: &mut Generics, handlers: &[Handler]) -> bool {
    let travelling: Vec<_> =
        handlers.iter().filter(|own| own.cfg.is_empty()).flat_map(travelling).collect();
    let (mut added, mut is_lacking) = (Vec::<WherePredicate>::new(), false);
    for name in generics.type_params().map(|own| &own.ident) {
        let bounds = bounds_of(name, generics);
        let has = |wanted: &[&str]| bounds.iter().any(|own| wanted.contains(&&**own));
        if has(&["Clone", "Copy"]) && has(&["Send"]) && has(&["'static"]) {
            continue;
        }
        is_lacking = true;
        let is_bare = bounds.iter().all(|own| PLAIN_TRAITS.contains(&&**own));
        added.push(if is_bare || travelling.iter().any(|ty| holds(ty, name)) {
            parse_quote!(#name: ::core::clone::Clone + ::core::marker::Send + 'static)
        } else {
            parse_quote!(#name: 'static)
        });
    }
    added.into_iter().for_each(|own| generics.make_where_clause().predicates.push(own));
    is_lacking
}

/// The last word of each bound that a parameter has, where it is declared or under `where`.
fn bounds_of(name: &Ident, generics: &Generics) -> Vec<String> {
    let inline =
        generics.type_params().filter(|own| own.ident == *name).flat_map(|own| &own.bounds);
    let clauses = generics.where_clause.iter().flat_map(|clause| &clause.predicates);
    let later = clauses.filter_map(|own| match own {
        WherePredicate::Type(own) if is_just(&own.bounded_ty, name) => Some(&own.bounds),
        _ => None,
    });
    let word = |bound: &TypeParamBound| match bound {
        TypeParamBound::Trait(own) => own.path.segments.last().map(|last| last.ident.to_string()),
        other => Some(other.to_token_stream().to_string()),
    };
    inline.chain(later.flatten()).filter_map(word).collect()
}

fn is_just(ty: &Type, name: &Ident) -> bool {
    *name == ty.to_token_stream().to_string()
}

/// Whether a clone of a `ty` is known to clone a value of the parameter `name`.
fn holds(ty: &Type, name: &Ident) -> bool {
    is_just(ty, name)
        || !is_named(ty, "Arc") && contents(ty).into_iter().any(|own| holds(own, name))
}

/// A handler's arguments and its answer.
fn travelling(handler: &Handler) -> impl Iterator<Item = &Type> {
    let first = |ty| head(ty)?.1.first().copied();
    let answer = match (&handler.reply, &handler.output) {
        (Some(reply), _) => first(reply),
        (_, Some(output)) if is_named(output, "Result") && !handler.options.answer => first(output),
        (_, output) => output.as_ref(),
    };
    handler.inputs.iter().map(|(_, ty)| ty).chain(answer)
}

/// The same for an `impl` block of the type `object`, whose fields may need more of a parameter.
pub fn complete_for(object: &Type, generics: &mut Generics, handlers: &[Handler]) {
    if complete(generics, handlers) {
        // The bound `SimObject` would hide the type's own handlers from the block.
        generics
            .make_where_clause()
            .predicates
            .push(parse_quote!(#object: ::twactor::__private::Snapshot));
    }
}
