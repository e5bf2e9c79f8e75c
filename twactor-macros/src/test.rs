//! Writes the code for `#[twactor::test]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::parse::{Parse, Parser};
use syn::spanned::Spanned;
use syn::{Error, ItemFn, LitInt, LitStr, Result, Token, parse_quote};

pub fn expand(options: TokenStream, mut function: ItemFn) -> Result<TokenStream> {
    let (mut seeds, mut engines): (u64, Vec<LitStr>) =
        (3, vec![parse_quote!("timewarp"), parse_quote!("chaos")]);
    let parser = syn::meta::parser(|option| {
        if option.path.is_ident("seeds") {
            seeds = option.value()?.parse::<LitInt>()?.base10_parse()?;
            return if seeds == 0 {
                Err(option.error("a test needs 1 seed or more"))
            } else {
                Ok(())
            };
        }
        if !option.path.is_ident("engines") {
            return Err(option.error("a test's options are `seeds = N` and `engines = [\"name\"]`"));
        }
        let (value, list);
        value = option.value()?;
        syn::bracketed!(list in value);
        engines = list.parse_terminated(<LitStr as Parse>::parse, Token![,])?.into_iter().collect();
        Ok(())
    });
    parser.parse2(options)?;
    if function.sig.inputs.len() != 1 {
        return Err(Error::new(
            function.sig.ident.span(),
            "a test takes one argument, `sim: &mut Simulation`",
        ));
    }
    let (attributes, name) = (std::mem::take(&mut function.attrs), &function.sig.ident);
    let call = quote_spanned!(function.sig.inputs.span()=> #name(sim));
    let call = if function.sig.asyncness.is_some() {
        quote!(::twactor::testing::cases::block_on(#call))
    } else {
        call
    };
    let sim = quote_spanned!(function.sig.inputs.span()=> sim);
    Ok(quote! {
        #[::core::prelude::v1::test]
        #(#attributes)*
        fn #name() {
            #function

            let test = ::twactor::testing::cases::Test {
                package: ::core::env!("CARGO_PKG_NAME"),
                path: ::core::concat!(::core::module_path!(), "::", ::core::stringify!(#name)),
                seeds: #seeds,
                engines: &[#(#engines),*],
            };
            test.run(|#sim| #call);
        }
    })
}
