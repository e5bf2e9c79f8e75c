//! Writes a *view*: the wrapper of an address that has a method for each handler of one block.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{GenericParam, Generics, Ident, parse_quote};

/// The type `__View`, with these arguments and then those of `generics`.
pub fn view_type(generics: &Generics, own: &TokenStream) -> TokenStream {
    let types = generics.params.iter().map(|parameter| match parameter {
        GenericParam::Type(own) => own.ident.to_token_stream(),
        GenericParam::Const(own) => own.ident.to_token_stream(),
        GenericParam::Lifetime(own) => own.lifetime.to_token_stream(),
    });
    quote!(__View<#own #(, #types)*>)
}

/// `generics` with `more` parameters in front.
pub fn with_parameters(generics: &Generics, more: &[TokenStream]) -> Generics {
    let mut all = generics.clone();
    more.iter().rev().for_each(|own| all.params.insert(0, parse_quote!(#own)));
    all
}

/// The struct `__View<Kind, routes…, Next>`, which is a link in a chain of views, with its methods.
pub fn views(
    generics: &Generics,
    routes: &[Ident],
    fields: &TokenStream,
    [calls, ports]: [TokenStream; 2],
) -> TokenStream {
    let mut own: Vec<_> = routes.iter().map(|route| quote!(#route: __twactor::Route)).collect();
    own.push(quote!(__Next: __twactor::View));
    let of_one_kind = with_parameters(generics, &own);
    let of_any_kind = with_parameters(&of_one_kind, &[quote!(__Kind)]);
    let ((some, _, bounds), (all, ..)) =
        (of_one_kind.split_for_impl(), of_any_kind.split_for_impl());
    let [view, for_calls, for_ports] =
        [quote!(__Kind), quote!(__twactor::ForCalls), quote!(__twactor::ForPorts)]
            .map(|kind| view_type(generics, &quote!(#kind, #(#routes,)* __Next)));
    quote! {
        #[doc(hidden)]
        #[repr(transparent)]
        pub struct __View #all (#fields) #bounds;

        #[automatically_derived]
        unsafe impl #all __twactor::View for #view #bounds {}

        #[automatically_derived]
        impl #all ::core::ops::Deref for #view #bounds {
            type Target = __Next;

            #[inline(always)]
            fn deref(&self) -> &__Next {
                unsafe { __twactor::next_view(self) }
            }
        }

        impl #some #for_calls #bounds { #calls }

        impl #some #for_ports #bounds { #ports }
    }
}
