//! Adds the bounds that every object, argument and answer must meet to a generic block that leaves
//! them out.

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::{Generics, Type, TypeParam, TypeParamBound, WherePredicate, parse_quote};

use crate::handlers::Handler;
use crate::types::{head, is_generic, is_named, mentions};

/// Whether each type parameter is declared to be `Clone + Send + 'static`, so that nothing need be
/// added.
pub fn are_spelt_out(generics: &Generics) -> bool {
    let has = |parameter: &TypeParam, wanted: &str| {
        parameter.bounds.iter().any(|bound| match bound {
            TypeParamBound::Trait(bound) => bound.path.is_ident(wanted),
            other => other.to_token_stream().to_string() == wanted,
        })
    };
    generics
        .type_params()
        .all(|own| ["Clone", "Send", "'static"].iter().all(|bound| has(own, bound)))
}

/// Bounds the types that travel, and not the parameters, so that `Addr<T>` asks little of `T`.
pub fn add(generics: &mut Generics, handlers: &[Handler], object: Option<WherePredicate>) {
    let lasting =
        generics.type_params().map(|own| &own.ident).map(|own| parse_quote!(#own: 'static));
    let travelling = handlers.iter().filter(|handler| handler.cfg.is_empty()).flat_map(travelling);
    let storable = travelling
        .filter(|ty| is_generic(ty, generics))
        .map(|ty| parse_quote!(#ty: ::core::clone::Clone + ::core::marker::Send));
    let added: Vec<WherePredicate> = lasting.chain(storable).chain(object).collect();
    generics.make_where_clause().predicates.extend(added);
}

/// Takes it that a parameter without bounds travels, if it is passed on to one of the `supertraits`.
pub fn add_for_supertraits(generics: &mut Generics, supertraits: &TokenStream) {
    let is_passed_on =
        |own: &&mut TypeParam| mentions(supertraits.clone(), &|name| own.ident == name);
    for parameter in
        generics.type_params_mut().filter(|own| own.bounds.is_empty()).filter(is_passed_on)
    {
        parameter.bounds = parse_quote!(::core::clone::Clone + ::core::marker::Send);
    }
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
