//! Writes the code for `#[sim_object(persist)]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Generics, Index, LitStr, Type, WherePredicate, parse_quote};

use crate::block_options::{BlockOptions, hash_of};
use crate::emit::with_parameters;
use crate::handlers::Block;
use crate::traits::stable_name;
use crate::types::{head, is_generic, located_at};

pub struct Persist {
    /// The type's name in checkpoints, if that is not its path.
    pub name: Option<LitStr>,
    /// The types that must be portable, in place of those of the handlers. This is no public
    /// option. It keeps the types of private handlers out of a ready-made object's public bounds.
    pub portable: Option<Vec<Type>>,
}

/// The inputs and answers of the handlers that are there under any `cfg`.
fn travelling(block: &Block) -> Vec<Type> {
    let sure = block.emitters().filter(|emitter| emitter.handler.cfg.is_empty());
    sure.flat_map(|emitter| [emitter.input_type(), emitter.answer()])
        .map(|ty| parse_quote!(#ty))
        .collect()
}

/// The block's generics and `__Later`, with bounds that hold only if all its calls can be written as bytes.
pub fn portable_bounds(block: &Block) -> Generics {
    let mut generics = with_parameters(&block.generics, &[quote!(__Later)]);
    let bound =
        |marker| -> WherePredicate { parse_quote!(#marker: __twactor::PortableHandler<__Later>) };
    generics
        .make_where_clause()
        .predicates
        .extend(block.emitters().map(|own| bound(own.marker_type())));
    generics
}

/// The statements that tell `_description` of each handler. `method` is given its index and marker.
pub fn descriptions(
    block: &Block,
    method: impl Fn(usize, TokenStream) -> TokenStream,
) -> TokenStream {
    let description = quote!(_description);
    let each = block.emitters().enumerate().map(|(index, emitter)| {
        let (cfg, span) = (&emitter.handler.cfg, emitter.handler.name.span());
        let method = located_at(&method(index, emitter.marker_type()), span);
        let comparers = [
            (emitter.input_type(), emitter.handler.options.simultaneous),
            (emitter.answer(), false),
        ]
        .into_iter()
        .map(|(ty, is_set)| (parse_quote!(#ty), is_set))
        .filter(|(ty, _)| !is_generic(ty, &block.generics))
        .map(|(ty, is_set)| comparer(&description, &ty, is_set));
        quote_spanned!(span=> #(#cfg)* { #description.#method; #(#comparers)* })
    });
    quote!(#(#each)*)
}

impl Persist {
    pub fn emit(&self, block: &Block, options: &BlockOptions) -> TokenStream {
        let (object, mut generics) = (&block.object, block.generics.clone());
        let is_concrete = generics.params.is_empty();
        // A generic type is persistent for those arguments that allow it.
        let mut needs: Vec<WherePredicate> = Vec::new();
        let types = self.portable.clone().unwrap_or_else(|| travelling(block));
        for ty in types.into_iter().chain([object.clone()]) {
            needs.extend(
                is_generic(&ty, &block.generics).then(|| parse_quote!(#ty: __twactor::Portable)),
            );
        }
        let description = quote!(_description);
        let mut others = Vec::new();
        for part in &options.parts {
            let (hash, at_name) = (hash_of(part), located_at(object, part.span()));
            needs.push(parse_quote!(#object: __twactor::PortablePart<#hash>));
            others.push(
                quote!(<#at_name as __twactor::PortablePart<#hash>>::describe(#description);),
            );
        }
        for path in &options.traits {
            let name = stable_name(path);
            needs.push(
                parse_quote!(dyn #path: __twactor::PortableTrait + __twactor::Upcast<#object, ()>),
            );
            others.push(quote_spanned!(path.span()=> #description.of_trait::<dyn #path>(#name);));
        }
        if !is_concrete {
            generics.make_where_clause().predicates.extend(needs);
        }
        let (parameters, _, bounds) = generics.split_for_impl();
        let handlers = descriptions(block, |_, marker| quote!(handler::<#marker>()));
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
                    #handlers
                    #(#others)*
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
