//! Writes the code for `#[sim_object(persist)]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::parse::{Parse, Parser};
use syn::spanned::Spanned;
use syn::{Index, LitStr, Result, Token, Type, parenthesized, parse_quote};

use crate::handlers::Block;
use crate::types::{head, is_generic};

pub struct Persist {
    /// The type's name in checkpoints, if that is not its path.
    name: Option<LitStr>,
    /// The types that must be portable, in place of those of the handlers. This is no public
    /// option. It keeps the types of private handlers out of a ready-made object's public bounds.
    portable: Option<Vec<Type>>,
}

/// One handler, as the code around it calls it.
pub struct Member {
    pub cfg: Vec<syn::Attribute>,
    pub marker: TokenStream,
    /// Its input and its answer.
    pub types: [TokenStream; 2],
    pub span: proc_macro2::Span,
}

impl Persist {
    /// Reads the options of `#[sim_object]` on an `impl` block.
    pub fn parse(options: TokenStream) -> Result<Option<Self>> {
        let mut persist = None;
        let parser = syn::meta::parser(|option| {
            if let Some(Self { portable, .. }) = &mut persist
                && option.path.is_ident("__portable")
            {
                let list;
                parenthesized!(list in option.input);
                *portable =
                    Some(list.parse_terminated(Type::parse, Token![,])?.into_iter().collect());
                return Ok(());
            }
            if !option.path.is_ident("persist") {
                return Err(option.error("the only option for an `impl` block is `persist`"));
            }
            let name = option.input.peek(Token![=]).then(|| option.value()?.parse()).transpose()?;
            persist = Some(Self { name, portable: None });
            Ok(())
        });
        parser.parse2(options).map(|()| persist)
    }

    pub fn emit(&self, block: &Block, members: &[Member]) -> TokenStream {
        let (object, mut generics) = (&block.object, block.generics.clone());
        let is_concrete = generics.params.is_empty();
        // A generic type is persistent for those arguments that allow it.
        let types =
            members.iter().filter(|member| member.cfg.is_empty()).flat_map(|member| &member.types);
        let types =
            self.portable.clone().unwrap_or_else(|| types.map(|ty| parse_quote!(#ty)).collect());
        for ty in types.into_iter().chain([object.clone()]) {
            if is_generic(&ty, &block.generics) {
                generics
                    .make_where_clause()
                    .predicates
                    .push(parse_quote!(#ty: __twactor::Portable));
            }
        }
        let (parameters, _, bounds) = generics.split_for_impl();
        let description = quote!(description);
        let handlers = members.iter().map(|Member { cfg, marker, span, .. }| {
            let marker = marker.clone().into_iter().map(|mut token| {
                token.set_span(token.span().located_at(*span));
                token
            });
            quote_spanned!(*span=> #(#cfg)* #description.handler::<#(#marker)*>();)
        });
        let comparers = block.handlers.iter().zip(members).flat_map(|(handler, member)| {
            let ([input, answer], cfg) = (&member.types, &member.cfg);
            [(input, handler.options.simultaneous), (answer, false)]
                .into_iter()
                .map(|(ty, is_set)| (parse_quote!(#ty), is_set))
                .filter(|(ty, _)| !is_generic(ty, &block.generics))
                .map(|(ty, is_set)| comparer(&description, &ty, is_set))
                .map(move |statement| quote!(#(#cfg)* #statement))
        });
        let state = quote_spanned!(object.span()=> #description.state(););
        let name = match &self.name {
            Some(name) => quote!(#name),
            None => {
                let own = head(object).map(|(name, _)| name).unwrap_or_default();
                quote!(::core::concat!(::core::module_path!(), "::", #own))
            }
        };
        let registration = is_concrete.then(|| {
            quote! {
                #[__twactor::linkme::distributed_slice(__twactor::TWACTOR_0_1_TYPES)]
                #[linkme(crate = __twactor::linkme)]
                static REGISTRATION: __twactor::Registration = __twactor::Registration::of::<#object>(#name);
            }
        });
        quote! {
            #[automatically_derived]
            impl #parameters ::twactor::Persist for #object #bounds {
                fn describe(#description: &mut __twactor::Description<'_, Self>) {
                    #(#handlers)*
                    #(#comparers)*
                    #state
                }
            }

            #registration
        }
    }
}

/// The statement that tells how to compare values of type `ty`, or simultaneous sets of them.
pub fn comparer(description: &TokenStream, ty: &Type, is_set: bool) -> TokenStream {
    let one = likeness(ty, &quote!((*_a)), &quote!((*_b)));
    let (ty, all) = if is_set {
        let each = quote!(::core::iter::zip(_a, _b).map(|(_a, _b)| #one));
        (
            quote!(::std::vec::Vec<#ty>),
            quote!(#each.fold(__likeness::Likeness::Same, ::core::cmp::max)),
        )
    } else {
        (quote!(#ty), one)
    };
    quote! {
        #description.comparer::<#ty>(|_a, _b| {
            use __twactor::likeness::{
                self as __likeness, ByBoth as _, ByEquality as _, ByText as _, Opaque as _,
            };
            let (_a, _b) = (__likeness::typed::<#ty>(_a), __likeness::typed::<#ty>(_b));
            #all
        });
    }
}

/// Takes a tuple apart, so that a member which cannot be compared does not hide the others.
fn likeness(ty: &Type, a: &TokenStream, b: &TokenStream) -> TokenStream {
    let Type::Tuple(tuple) = ty else {
        return quote!((&&&&__likeness::Copied(&#a, &#b)).likeness());
    };
    let members = tuple.elems.iter().enumerate().map(|(index, ty)| {
        let index = Index::from(index);
        likeness(ty, &quote!(#a.#index), &quote!(#b.#index))
    });
    quote!(__likeness::Likeness::Same #(.max(#members))*)
}
