//! Writes the code for a type's own `impl` blocks: its main block, and the parts that this lists.

mod handler;
mod view;

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Ident};

pub use self::handler::alias_check;
pub use self::view::{view_type, views, with_parameters};
use crate::block_options::{BlockOptions, hash_of};
use crate::handlers::Block;
use crate::types::located_at;
use crate::{hidden, persist};

/// What starts each anonymous constant that holds generated items.
pub fn preamble() -> TokenStream {
    quote!(
        use ::twactor::__private as __twactor;
    )
}

/// A statement for a constant, which fails to compile with `message` at `span` unless `condition`
/// holds.
pub fn require(span: Span, condition: &TokenStream, message: &str) -> TokenStream {
    let failure = quote_spanned!(span=> ::core::panic!("{}", #message));
    quote!(if !(#condition) { #failure })
}

pub fn own_block(block: &Block, options: &BlockOptions) -> TokenStream {
    let errors = block.errors.iter().map(Error::to_compile_error);
    if !block.can_be_object {
        return quote!(#(#errors)*);
    }
    let markers = block.emitters().map(|emitter| emitter.own_marker());
    let items = match &options.part {
        Some(name) => part(block, name),
        None => main_block(block, options),
    };
    let preamble = preamble();
    quote! {
        #(#errors)*
        #[allow(private_bounds)]
        const _: () = {
            #preamble
            #items
            #(#markers)*
        };
    }
}

/// The views whose methods make the block's calls and ports.
fn own_views(block: &Block) -> TokenStream {
    let callable = || block.emitters().filter(|emitter| !emitter.handler.options.init);
    let calls = callable().map(|emitter| {
        let (marker, input) = (emitter.marker_type(), emitter.input());
        emitter.call(&quote!(__twactor::make_call::<#marker>(self.0, #input)))
    });
    let ports = callable().map(|emitter| {
        let marker = emitter.marker_type();
        emitter.port(&quote!(__twactor::make_port::<#marker>(self.0)))
    });
    let (object, stand_ins) = (&block.object, &block.stand_ins);
    let fields =
        quote!(::twactor::Addr<#object>, ::core::marker::PhantomData<fn() -> (__Kind, __Next)>);
    views(&block.generics, &[], &fields, [quote!(#(#calls)* #(#stand_ins)*), quote!(#(#ports)*)])
}

/// A constant expression for the abilities of the block's handlers, and of the `others`.
fn abilities(block: &Block, others: impl Iterator<Item = TokenStream>) -> TokenStream {
    let own = block.emitters().map(|emitter| {
        let (cfg, own) = (&emitter.handler.cfg, emitter.abilities());
        quote!(#(#cfg)* let all = all.with(#own);)
    });
    quote!({
        let all = __twactor::Abilities::NONE;
        #(#own)*
        all #(.with(#others))*
    })
}

/// A constant expression for the names of the block's handlers.
fn names(block: &Block) -> TokenStream {
    let names = block.emitters().filter(|emitter| !emitter.handler.options.init).map(|emitter| {
        let (cfg, label) = (&emitter.handler.cfg, emitter.label());
        quote!(#(#cfg)* #label)
    });
    quote!(&[#(#names),*])
}

fn main_block(block: &Block, options: &BlockOptions) -> TokenStream {
    let object = &block.object;
    let (parameters, _, bounds) = block.generics.split_for_impl();
    let views = own_views(block);
    let inits =
        block.emitters().filter(|emitter| emitter.handler.options.init).map(|own| own.init());
    let warnings = block.handlers.iter().filter_map(hidden::warning);
    let persist = options.persist.as_ref().map(|persist| persist.emit(block, options));

    let parts = &options.parts;
    let of_parts = parts.iter().map(|part| of_part(block, part, &quote!(ABILITIES)));
    let names_of_parts = parts.iter().map(|part| of_part(block, part, &quote!(NAMES)));
    let of_traits = options.traits.iter().map(
        |path| quote_spanned!(path.span()=> <dyn #path as __twactor::SimTrait>::OUTLINE.abilities()),
    );
    let (abilities, names) = (abilities(block, of_parts.chain(of_traits)), names(block));
    let [calls, ports] = [quote!(ForCalls), quote!(ForPorts)].map(|kind| {
        let link = |next, part| of_part(block, part, &quote!(View<__twactor::#kind, #next>));
        let next = parts.iter().rev().fold(quote!(__twactor::End), link);
        view_type(&block.generics, &quote!(__twactor::#kind, #next))
    });
    let checks = parts.iter().map(|name| {
        let message = format!("no block has `#[sim_object(part = {name})]`; write one for this type, or take the name off the list");
        require(name.span(), &exists(block, name), &message)
    });
    let hashes = options.parts.iter().map(hash_of);
    let (is_mortal, is_persistent) = (options.is_mortal, options.persist.is_some());
    quote! {
        #(#warnings)*
        #(const _: () = { #checks };)*

        #views

        #(#[automatically_derived] impl #parameters __twactor::ListsPart<#hashes> for #object #bounds {})*

        static __GAINED: __twactor::Gained = __twactor::Gained::new();

        #[automatically_derived]
        unsafe impl #parameters __twactor::all_impl_blocks_but_one_need_the_option_part for #object #bounds {
            type Calls = #calls;
            type Ports = #ports;

            const IS_MORTAL: bool = #is_mortal;
            const IS_PERSISTENT: bool = #is_persistent;
            #[allow(clippy::all, clippy::pedantic)]
            const ABILITIES: __twactor::Abilities = #abilities;
            const GAINED: &'static __twactor::Gained = &__GAINED;
            const NAMES: &'static [&'static [&'static str]] = &[#names #(, #names_of_parts)*];

            fn ports(addr: ::twactor::Addr<Self>) -> Self::Ports {
                __View(addr, ::core::marker::PhantomData)
            }

            fn init(_addr: ::twactor::Addr<Self>) -> ::core::option::Option<::twactor::Call> {
                let call = ::core::option::Option::None;
                #(#inits)*
                call
            }
        }

        #persist
    }
}

/// A constant expression for whether the part exists. That of a generic type is taken to.
fn exists(block: &Block, name: &Ident) -> TokenStream {
    let (object, hash) = (&block.object, hash_of(name));
    if !block.generics.params.is_empty() {
        return quote!(true);
    }
    quote!({
        use __twactor::parts::Missing as _;
        __twactor::parts::Probe::<#object, #hash>::EXISTS
    })
}

/// An `item` of what a listed part contains.
fn of_part(block: &Block, name: &Ident, item: &TokenStream) -> TokenStream {
    let (object, hash, exists) = (&block.object, hash_of(name), exists(block, name));
    quote!(<__twactor::parts::Listed<#object, #hash, #exists> as __twactor::parts::Contents>::#item)
}

fn part(block: &Block, name: &Ident) -> TokenStream {
    let (object, hash) = (&block.object, hash_of(name));
    let (parameters, _, bounds) = block.generics.split_for_impl();
    let views = own_views(block);
    let view = view_type(&block.generics, &quote!(__Kind, __Next));
    let (abilities, names) = (abilities(block, [].into_iter()), names(block));

    let portable = persist::portable_bounds(block);
    let (with_later, _, portable_bounds) = portable.split_for_impl();
    let descriptions =
        persist::descriptions(block, |_, marker| quote!(part_handler::<#marker, __Later>()));
    let at_name = located_at(object, name.span());
    quote! {
        #views

        #[automatically_derived]
        unsafe impl #parameters __twactor::Part<#hash> for #at_name #bounds {
            type View<__Kind, __Next: __twactor::View> = #view;

            #[allow(clippy::all, clippy::pedantic)]
            const ABILITIES: __twactor::Abilities = #abilities;
            const NAMES: &'static [&'static str] = #names;
        }

        #[automatically_derived]
        impl #with_later __twactor::PortablePart<#hash, __Later> for #object #portable_bounds {
            fn describe(_description: &mut __twactor::Description<'_, Self>) {
                #descriptions
            }
        }
    }
}
