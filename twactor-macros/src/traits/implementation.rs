//! Reads an `impl Trait for Type` block, and adds the method that gives the type's table.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Error, ImplItem, ImplItemFn, ItemImpl, Path, Result, parse_quote};

use super::{of_either_kind, stable_name, table_method};
use crate::emit::{preamble, require};
use crate::options::Options;
use crate::state::CANNOT_BORROW;
use crate::types::{is_parameter, located_at};
use crate::{bounds, handlers};

/// Removes our attributes from `item`, which implements the trait at `path`. Gives what goes beside it.
pub fn implement(item: &mut ItemImpl, path: &Path) -> TokenStream {
    let of_trait = of_either_kind(path, &item.generics);
    let outline = quote!(<#of_trait as __twactor::supertraits::Inherit>::OUTLINE);
    let (mut overrides, mut checks, mut errors) = (Vec::new(), Vec::new(), Vec::new());
    for member in &mut item.items {
        let ImplItem::Fn(method) = member else { continue };
        match Options::take_from(&mut method.attrs)
            .and_then(|options| check(method, options, &outline))
        {
            Ok(own) => {
                overrides.push(of_method(method, own.is_some()));
                checks.extend(own);
            }
            Err(error) => errors.push(error.into_compile_error()),
        }
    }
    if let Some(lifetime) = item.generics.lifetimes().next() {
        errors.push(Error::new_spanned(lifetime, CANNOT_BORROW).into_compile_error());
    }
    // Every use has the same span, so that the compiler reports a missing bound once.
    let (object, span) = (&item.self_ty, item.self_ty.span());
    let both = located_at(&quote!(<#of_trait as __twactor::supertraits::Implement<#object>>), span);
    checks.push(quote_spanned! {path.span()=>
        if let ::core::option::Option::Some(error) = #both::NAMESAKE_ERROR {
            ::core::panic!("{}", error)
        }
    });

    let preamble = preamble();
    let (beside, within) = if item.generics.params.is_empty() {
        let registration = registration(path, &both);
        (quote!(const _: () = { #preamble #(const _: () = { #checks };)* #registration };), None)
    } else {
        let message = format!(
            "`{0}` has async or deferred handlers, and the type's main block cannot see a generic `impl`; \
             list the trait there, as in `#[sim_object(traits({0}))]`",
            stable_name(path)
        );
        checks.push(require(path.span(), &quote!(#both::SUITS), &message));
        add_bounds(item);
        (quote!(), Some(quote!(const { #(#checks)* };)))
    };
    let table = table_method();
    item.items.push(parse_quote! {
        #[inline(always)]
        fn #table() -> &'static ::twactor::__private::TraitTable {
            #preamble
            struct __Overrides;

            impl __twactor::Overrides for __Overrides {
                const ALL: &'static [__twactor::Override] = &[#(#overrides),*];
            }

            #within
            #both::table::<__Overrides>()
        }
    });
    quote!(#(#errors)* #beside)
}

/// For a method that is marked as a handler, the statements that compare it with the declaration.
fn check(
    method: &ImplItemFn,
    options: Option<Options>,
    outline: &TokenStream,
) -> Result<Option<TokenStream>> {
    let Some(options) = options else { return Ok(None) };
    let (span, label, bits) =
        (method.sig.ident.span(), method.sig.ident.unraw().to_string(), options.bits());
    if options.init {
        return Err(Error::new(
            span,
            "`#[init]` goes in the type's own `impl` block; call this method from there",
        ));
    }
    let is_declared = require(
        span,
        &quote!(match #outline { ::core::option::Option::Some(own) => own.declares(#label), _ => true }),
        &format!(
            "the trait does not declare `{label}` as a handler; mark it `#[handler]` there too, or not here"
        ),
    );
    let has_same_options = require(
        span,
        &quote!(match #outline { ::core::option::Option::Some(own) => own.allows(#label, #bits), _ => true }),
        &format!(
            "an override has the options of its declaration; move these to `{label}` in the trait"
        ),
    );
    Ok(Some(quote!(#is_declared #has_same_options)))
}

/// The `Override` that tells of a method's body. That is made restartable if it `is_marked`.
fn of_method(method: &mut ImplItemFn, is_marked: bool) -> TokenStream {
    let label = method.sig.ident.unraw().to_string();
    let (loops, never_returns) = if is_marked {
        handlers::prepare_override(&method.sig, &mut method.block)
    } else {
        (false, false)
    };
    quote!(__twactor::Override { name: #label, loops: #loops, never_returns: #never_returns })
}

/// Lets the linker find this block.
fn registration(path: &Path, both: &TokenStream) -> TokenStream {
    let name = stable_name(path);
    quote! {
        #[__twactor::linkme::distributed_slice(__twactor::TWACTOR_0_1_TRAITS)]
        #[linkme(crate = __twactor::linkme)]
        static REGISTRATION: ::core::option::Option<__twactor::TraitImpl> = {
            use __twactor::NotPortable as _;
            let portability = __twactor::TraitProbe::<dyn #path, { #both::IS_PERSISTENT }>::DESCRIBE;
            __twactor::TraitImpl::named(#both::ENTRY, #name, portability)
        };
    }
}

fn add_bounds(item: &mut ItemImpl) {
    let object = &item.self_ty;
    if is_parameter(object, &item.generics) {
        item.generics
            .make_where_clause()
            .predicates
            .push(parse_quote!(#object: ::twactor::SimObject));
    }
    bounds::complete_for(object, &mut item.generics, &[]);
}
