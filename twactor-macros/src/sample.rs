//! Writes the code that samples a value, for tests to compare.

use proc_macro2::TokenStream;
use quote::quote;

/// What the code below needs in scope.
pub fn imports() -> TokenStream {
    quote!(
        use ::twactor::__private::sample::{self as __sample, probe::Lacking as _};
    )
}

/// A sample of what the reference `value` points to. The sampler is `_sampler`.
pub fn of(value: &TokenStream) -> TokenStream {
    quote! {
        __sample::probe::Probe::of(#value)
            .by_clone().by_equality().by_text().by_serde()
            .by_fields().by_nested_items().by_items()
            .by_address().unless_mutable()
            .sample(_sampler)
    }
}

/// The same, for a field that is marked `unchecked`.
pub fn of_unchecked(value: &TokenStream) -> TokenStream {
    quote!(__sample::probe::Probe::of(#value).by_clone().by_hashing().unchecked())
}

/// A sample of `self`, given one of its `fields`.
pub fn of_struct(fields: &TokenStream) -> TokenStream {
    quote! {
        __sample::probe::Probe::of(self)
            .by_copy().by_equality().by_text().by_serde()
            .around(#fields, _sampler)
    }
}
