//! Handlers in traits: `#[sim_object]` on a trait, and on an `impl` of one.

mod declaration;
mod emit;
mod implementation;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Generics, Ident, ItemTrait, Path};

pub use self::implementation::implement;
use crate::types::mentions_parameter;

pub fn declare(item: &mut ItemTrait) -> TokenStream {
    let declared = declaration::Trait::take_from(item);
    emit::items(&declared)
}

/// The hidden method that gives a type's table. The compiler names it if either attribute is
/// missing, so its name is the remedy.
fn table_method() -> Ident {
    Ident::new("put_sim_object_on_both_the_trait_and_its_impl_or_on_neither", Span::call_site())
}

/// The trait's name in checkpoints: as it is spelt, without its module.
pub fn stable_name(path: &Path) -> String {
    path.segments.last().to_token_stream().to_string().replace(' ', "")
}

/// The type through which a trait is used, whether or not it has `#[sim_object]`.
fn of_either_kind(path: &impl ToTokens, generics: &Generics) -> TokenStream {
    // A constant in a type cannot depend on a parameter, so such a trait is taken to have it.
    let has_handlers = if mentions_parameter(quote!(#path), generics) {
        quote!(true)
    } else {
        quote!({
            use __twactor::supertraits::Ordinary as _;
            __twactor::supertraits::Probe::<dyn #path>::HAS_HANDLERS
        })
    };
    quote_spanned!(path.span()=> __twactor::supertraits::Supertrait<dyn #path, #has_handlers>)
}
