//! Writes methods for an address that no program can call. They are there so that a mistake gives
//! one error with a remedy, and not "no method found".

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Error, ImplItem, ImplItemFn, ItemImpl, ReceiverKind, Visibility};

use super::{Method, is_context, referent, typed};
use crate::types::{erroneous, is_named, named};

/// Takes the place of a handler that was refused with `error`, so that its callers raise no
/// further errors. Its return type is that same error, which the compiler shows only once.
pub fn for_refused(method: &Method<'_>, error: &Error) -> Option<TokenStream> {
    let (name, cfg) = (&method.signature.ident, named(method.attributes, "cfg"));
    let error = erroneous(error.into_iter().next()?);
    let inputs = method.signature.inputs.iter().filter_map(typed).map(|input| referent(&input.ty));
    let inputs: Vec<_> = inputs.filter(|ty| !is_context(ty)).collect();
    if inputs.first().is_some_and(|first| is_named(first, "Reply")) {
        // Whether callers pass this depends on options that may be at fault.
        return None;
    }
    let parameters = inputs.iter().map(|_| quote!(_: impl Sized));
    Some(
        quote!(#(#cfg)* pub fn #name(&self, #(#parameters),*) -> #error { ::core::unreachable!() }),
    )
}

/// For each method that reads a figure of one of the library's ready-made objects, a method of the
/// same name whose bound says how to read it.
pub fn for_figures(block: &ItemImpl) -> impl Iterator<Item = TokenStream> {
    let object = &block.self_ty;
    block.items.iter().filter_map(move |item| {
        let ImplItem::Fn(method) = item else { return None };
        let name = &method.sig.ident;
        let parameters = method.sig.inputs.iter().skip(1).map(|_| quote!(_: impl Sized));
        // Without `for<'a>`, a false bound on a type without parameters would be an error here.
        reads_figure(method).then(|| {
            quote! {
                #[doc(hidden)]
                pub fn #name<Figure>(&self, #(#parameters),*) -> Figure
                where
                    for<'a> #object: __twactor::figures::ReadByAddress,
                {
                    ::core::unreachable!()
                }
            }
        })
    })
}

/// Whether the method is public, takes `&self` and is no handler.
fn reads_figure(method: &ImplItemFn) -> bool {
    let receiver = method.sig.receiver().map(|receiver| &receiver.kind);
    matches!(method.vis, Visibility::Public(_))
        && matches!(receiver, Some(ReceiverKind::Reference(_, _, None)))
        && named(&method.attrs, "handler").is_empty()
}
