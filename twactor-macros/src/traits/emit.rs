//! Writes the code for a trait: its markers, its tables, and the methods that addresses gain.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::Error;
use syn::ext::IdentExt;

use super::declaration::Trait;
use super::{of_either_kind, table_method};
use crate::emit::{preamble, require, view_type, views, with_parameters};
use crate::persist;

pub fn items(declared: &Trait) -> TokenStream {
    let errors = declared.block.errors.iter().map(Error::to_compile_error);
    if !declared.block.can_be_object {
        return quote!(#(#errors)*);
    }
    let (preamble, (calls_trait, calls_impl)) = (preamble(), declared.calls_trait());
    let parts = [declared.markers(), declared.address(), declared.tables(), declared.description()];
    quote! {
        #(#errors)*

        #calls_trait

        #[allow(private_bounds, private_interfaces, deprecated)]
        const _: () = {
            #preamble
            #calls_impl
            #(#parts)*
        };
    }
}

impl Trait {
    /// The trait with its arguments.
    fn path(&self) -> TokenStream {
        let (name, (_, arguments, _)) = (&self.name, self.block.generics.split_for_impl());
        quote!(#name #arguments)
    }

    fn supertraits(&self) -> Vec<TokenStream> {
        self.supertraits.iter().map(|bound| of_either_kind(bound, &self.block.generics)).collect()
    }

    fn markers(&self) -> TokenStream {
        let (path, object) = (self.path(), &self.block.object);
        let with_object =
            with_parameters(&self.block.generics, &[quote!(#object: #path + ::twactor::SimObject)]);
        let (parameters, _, bounds) = with_object.split_for_impl();
        let markers = self.block.emitters().map(|emitter| {
            let declaration = emitter.declaration(&quote!(dyn #path));
            let (marker, label, run) = (emitter.marker_type(), emitter.label(), emitter.run(&quote!(<#object as #path>)));
            let (loops, never_returns) = (emitter.handler.loops, emitter.handler.never_returns);
            quote! {
                #declaration

                #[automatically_derived]
                impl #parameters __twactor::Body<#object> for #marker #bounds {
                    const DEFAULT: __twactor::Override =
                        __twactor::Override { name: #label, loops: #loops, never_returns: #never_returns };

                    #run
                }
            }
        });
        quote!(#(#markers)*)
    }

    /// The trait that gives the address of a known type the handlers' methods, and its `impl`.
    fn calls_trait(&self) -> (TokenStream, TokenStream) {
        let Self { name, visibility, block, .. } = self;
        let (path, object, calls) = (
            self.path(),
            &block.object,
            format_ident!("{}Calls", name.unraw(), span = name.span()),
        );
        let (parameters, arguments, bounds) = block.generics.split_for_impl();
        let with_object = with_parameters(&block.generics, &[quote!(#object: #path)]);
        let (with_object, ..) = with_object.split_for_impl();
        let signatures = block.emitters().map(|emitter| emitter.call_signature());
        let docs = block.handlers.iter().map(crate::docs::of_call);
        let methods = block.emitters().enumerate().map(|(index, emitter)| {
            let (signature, marker, input) = (emitter.call_signature(), emitter.marker_type(), emitter.input());
            quote! {
                #[inline(always)]
                #signature {
                    unsafe { __twactor::Dispatch::direct::<dyn #path, #object>(*self).call::<#marker>(#index, #input) }
                }
            }
        });
        let text = format!(
            "The calls to the handlers of [`{name}`], for the address of a type that has them. Import \
             this trait to use them. An `Addr<dyn {name}>` has them without it."
        );
        let declaration = quote! {
            #[doc = #text]
            #[allow(dead_code, private_bounds, private_interfaces, clippy::all, clippy::pedantic)]
            #visibility trait #calls #parameters #bounds {
                #(#docs #signatures;)*
            }
        };
        let implementation = quote! {
            #[automatically_derived]
            #[allow(clippy::all, clippy::pedantic)]
            impl #with_object #calls #arguments for ::twactor::Addr<#object> #bounds { #(#methods)* }
        };
        (declaration, implementation)
    }

    /// What makes `Addr<dyn Trait>` a type with methods.
    fn address(&self) -> TokenStream {
        let (path, block) = (self.path(), &self.block);
        let (parameters, _, bounds) = block.generics.split_for_impl();
        let dispatch = quote!(__twactor::Dispatch::by_route::<__Route>(self.0));
        let calls = block.emitters().enumerate().map(|(index, emitter)| {
            let (marker, input) = (emitter.marker_type(), emitter.input());
            emitter.call(&quote!(unsafe { #dispatch.call::<#marker>(#index, #input) }))
        });
        let ports = block.emitters().enumerate().map(|(index, emitter)| {
            let marker = emitter.marker_type();
            emitter.port(&quote!(unsafe { #dispatch.port::<#marker>(#index) }))
        });
        let stand_ins = &block.stand_ins;
        let fields = quote! {
            ::twactor::Addr<dyn ::core::any::Any>,
            ::core::marker::PhantomData<fn() -> (*const dyn #path, __Kind, __Route, __Next)>
        };
        let methods = [quote!(#(#calls)* #(#stand_ins)*), quote!(#(#ports)*)];
        let views = views(&block.generics, &[format_ident!("__Route")], &fields, methods);
        let first = |kind| quote!(<Self as __twactor::SimTrait>::View<__twactor::#kind, __twactor::Here, __twactor::End>);
        let [calls, ports] = [quote!(ForCalls), quote!(ForPorts)].map(first);
        let (object, supertraits) = (&block.object, self.supertraits());
        // To see whether a future that holds an address is `Send`, the compiler forgets lifetimes.
        let for_any_lifetime = with_parameters(&block.generics, &[quote!('__any)]);
        let (for_any_lifetime, ..) = for_any_lifetime.split_for_impl();
        let markers = block.emitters().map(|emitter| emitter.marker_type());
        quote! {
            #views

            #[automatically_derived]
            impl #for_any_lifetime ::twactor::Addressable for dyn #path + '__any #bounds {
                type Table = &'static __twactor::TraitTable;

                fn trait_id() -> ::core::option::Option<::core::any::TypeId> {
                    ::core::option::Option::Some(::core::any::TypeId::of::<dyn #path>())
                }

                fn stand_in<#object: 'static>() -> &'static __twactor::TraitTable {
                    const {
                        &__twactor::TraitTable::new::<dyn #path, #object>(
                            const { &[#(__twactor::TableEntry::of_stand_in::<#markers>()),*] },
                            &[#(<#supertraits as __twactor::supertraits::TableOfStandIn<#object>>::TABLE),*],
                        )
                    }
                }
            }

            #[automatically_derived]
            unsafe impl #parameters __twactor::Callee for dyn #path #bounds {
                type Calls = #calls;
                type Ports = #ports;

                fn ports(addr: ::twactor::Addr<Self>) -> #ports {
                    __View(::twactor::Addr::upcast(addr), ::core::marker::PhantomData)
                }
            }
        }
    }

    /// What ties the trait to its supertraits, and to the types that have it.
    fn tables(&self) -> TokenStream {
        let (path, block, object, table) =
            (self.path(), &self.block, &self.block.object, table_method());
        let (parameters, _, bounds) = block.generics.split_for_impl();
        let [for_type, for_subtrait, for_block] = [
            vec![quote!(#object: #path)],
            vec![quote!(#object: ?::core::marker::Sized + #path)],
            vec![quote!(#object: #path + ::twactor::SimObject)],
        ]
        .map(|more| {
            let generics = with_parameters(&block.generics, &more);
            quote::ToTokens::to_token_stream(&generics.split_for_impl().0)
        });
        let (supertraits, inherit) = (self.supertraits(), quote!(__twactor::supertraits::Inherit));
        let link = |next, (index, supertrait): (usize, _)| quote!(<#supertrait as #inherit>::View<__Kind, __twactor::Up<__Route, #index>, #next>);
        let next = supertraits.iter().enumerate().rev().fold(quote!(__Next), link);
        let view = view_type(&block.generics, &quote!(__Kind, __Route, #next));
        let markers: Vec<_> = block.emitters().map(|emitter| emitter.marker_type()).collect();
        let (label, outlines, checks) = (self.name.to_string(), self.outlines(), self.checks());
        let (own_checks, late_checks) = if block.generics.params.is_empty() {
            (Some(quote!(#(const _: () = { #checks };)*)), None)
        } else {
            (None, Some(quote!(const { #(#checks)* };)))
        };
        quote! {
            #own_checks

            #[automatically_derived]
            unsafe impl #parameters __twactor::SimTrait for dyn #path #bounds {
                type View<__Kind, __Route: __twactor::Route, __Next: __twactor::View> = #view;

                const OUTLINE: &'static __twactor::TraitOutline = &__twactor::TraitOutline {
                    id: ::core::concat!(::core::module_path!(), "::", #label),
                    handlers: &[#(#outlines),*],
                    supertraits: &[#(<#supertraits as #inherit>::OUTLINE),*],
                };
            }

            #[automatically_derived]
            unsafe impl #for_block __twactor::Tabulate<#object> for dyn #path #bounds {
                #[inline(always)]
                fn table<__Overrides: __twactor::Overrides>() -> &'static __twactor::TraitTable {
                    #late_checks
                    const {
                        &__twactor::TraitTable::new::<Self, #object>(
                            const { &[#(__twactor::TableEntry::of::<__twactor::Inherited<#markers, #object, __Overrides>>()),*] },
                            &[#(<#supertraits as __twactor::supertraits::TableOf<#object>>::TABLE),*],
                        )
                    }
                }
            }

            #[automatically_derived]
            #[diagnostic::do_not_recommend]
            unsafe impl #for_type __twactor::Upcast<#object, ()> for dyn #path #bounds {
                #[inline(always)]
                fn table(_: ()) -> &'static __twactor::TraitTable {
                    <#object as #path>::#table().checked::<Self, #object>()
                }
            }

            #[automatically_derived]
            #[diagnostic::do_not_recommend]
            unsafe impl #for_subtrait __twactor::Upcast<#object, &'static __twactor::TraitTable> for dyn #path #bounds {
                fn table(from: &'static __twactor::TraitTable) -> &'static __twactor::TraitTable {
                    from.above::<Self>()
                }
            }
        }
    }

    /// A handler that was refused is listed too, so that its overrides raise no further errors.
    fn outlines(&self) -> Vec<TokenStream> {
        let sound = self
            .block
            .emitters()
            .map(|own| (own.label(), own.abilities(), own.handler.options.bits()));
        let refused = self
            .block
            .refused
            .iter()
            .map(|own| (own.unraw().to_string(), quote!(__twactor::Abilities::NONE), u8::MAX));
        let outlines = sound.chain(refused).map(|(label, abilities, options)| {
            let name = &self.name;
            let namesake_error = format!(
                "this type has a handler `{label}` of its own, and another from `{name}`; to override that one, move \
                 it into the `impl {name}` block, and otherwise rename it"
            );
            let ambiguity_error = format!(
                "`{name}` and another supertrait each have a handler `{label}`, so a call through this trait \
                 could mean either; rename one, or leave one supertrait out"
            );
            quote! {
                __twactor::HandlerOutline {
                    name: #label,
                    abilities: #abilities,
                    options: #options,
                    namesake_error: #namesake_error,
                    ambiguity_error: #ambiguity_error,
                }
            }
        });
        outlines.collect()
    }

    /// Refuses a handler that has the name of one in a supertrait, and two supertraits that share one.
    fn checks(&self) -> Vec<TokenStream> {
        let path = self.path();
        let checked = self.block.emitters().filter(|_| !self.supertraits.is_empty());
        let checks = checked.map(|emitter| {
            let label = emitter.label();
            let message = format!(
                "a supertrait has a handler `{label}` too, and a subtrait cannot override it; rename this \
                 one, or override that one in each type's `impl` of the supertrait"
            );
            let condition = quote!(!<dyn #path as __twactor::SimTrait>::OUTLINE.inherits(#label));
            require(emitter.handler.name.span(), &condition, &message)
        });
        let failure = quote_spanned!(self.name.span()=> ::core::panic!("{}", error));
        let error = quote_spanned!(self.name.span()=> error);
        let ambiguity = (self.supertraits.len() > 1).then(|| {
            quote! {
                if let ::core::option::Option::Some(#error) = <dyn #path as __twactor::SimTrait>::OUTLINE.ambiguity_error() {
                    #failure
                }
            }
        });
        checks.chain(ambiguity).collect()
    }

    /// What puts the handlers into a checkpoint's registry, if their types allow that.
    fn description(&self) -> TokenStream {
        let (path, generics) = (self.path(), persist::portable_bounds(&self.block));
        let (parameters, _, bounds) = generics.split_for_impl();
        let descriptions = persist::descriptions(
            &self.block,
            |index, marker| quote!(trait_handler::<#marker, __Later>(#index)),
        );
        quote! {
            #[automatically_derived]
            impl #parameters __twactor::PortableTrait<__Later> for dyn #path #bounds {
                fn describe<__Object>(_description: &mut __twactor::Description<'_, __Object>) {
                    #descriptions
                }
            }
        }
    }
}
