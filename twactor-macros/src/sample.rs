//! Writes the code that samples a value, for tests to compare and for readers to see.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};

/// What the code below needs in scope.
pub fn imports() -> TokenStream {
    quote!(
        use ::twactor::__private::sample::{self as __sample, probe::Lacking as _};
    )
}

/// A constant with the means of `ty`. Each of `probes` is a field of that, and its probe.
fn means(ty: &impl ToTokens, probes: &[(&str, &str)]) -> TokenStream {
    let fields = probes.iter().map(|(field, _)| format_ident!("{field}"));
    let probes = probes.iter().map(|(_, probe)| format_ident!("{probe}"));
    quote!((const {
        &__sample::Means {
            #(#fields: __sample::probe::Probe::<#ty>::#probes,)*
            ..__sample::Means::none::<#ty>()
        }.best()
    }))
}

/// A sample of what the reference `value` points to. The sampler is `_sampler`.
pub fn of(ty: &impl ToTokens, value: &TokenStream) -> TokenStream {
    let probes = [
        ("keep", "CLONE"),
        ("equal", "EQUAL"),
        ("text", "TEXT"),
        ("imprint", "IMPRINT"),
        ("fields", "FIELDS"),
        ("nested_items", "NESTED_ITEMS"),
        ("items", "ITEMS"),
        ("address", "ADDRESS"),
        ("shared_mutable", "SHARED_MUTABLE"),
    ];
    let means = means(ty, &probes);
    quote!(#means.sample(#value, _sampler))
}

/// The same, for a field that is marked `unchecked`.
pub fn of_unchecked(ty: &impl ToTokens, value: &TokenStream) -> TokenStream {
    let means = means(ty, &[("keep", "CLONE"), ("equal", "EQUAL_IF_HASHED")]);
    quote!(#means.unchecked(#value, __sample::probe::Probe::<#ty>::TEXT, _sampler))
}

/// A sample of `self`, given one of its `fields`.
pub fn of_struct(fields: &TokenStream) -> TokenStream {
    let probes = [
        ("keep", "COPY"),
        ("equal", "EQUAL"),
        ("text", "TEXT"),
        ("imprint", "IMPRINT"),
        ("overview", "OVERVIEW"),
    ];
    let means = means(&quote!(Self), &probes);
    quote!(#means.around(self, #fields, _sampler))
}
