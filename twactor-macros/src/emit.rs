//! Writes the code for an `impl` block: a marker type for each handler, and the methods that
//! addresses and ports gain.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Error, Ident, Index, Type};

use crate::handlers::{Block, Handler};
use crate::options::Options;
use crate::persist::{Member, Persist};
use crate::types::{head, is_generic, is_named};
use crate::{docs, sample, state};

pub fn handlers(block: &Block, persist: Option<Persist>) -> TokenStream {
    let errors = block.errors.iter().map(Error::to_compile_error);
    if !block.can_be_object {
        return quote!(#(#errors)*);
    }
    let (object, generics) = (&block.object, &block.generics);
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let each = || block.handlers.iter().map(|handler| Emitter { block, handler });
    let markers = each().map(|emitter| emitter.marker());
    let callable = || each().filter(|emitter| !emitter.handler.options.init);
    let calls = callable().map(|emitter| emitter.call());
    let stand_ins = &block.stand_ins;
    let ports = callable().map(|emitter| emitter.port());
    let inits = each().filter(|emitter| emitter.handler.options.init).map(|emitter| emitter.init());
    let asyncs =
        block.handlers.iter().filter(|handler| handler.is_async).map(|handler| &handler.cfg);
    let asyncs = asyncs.map(|cfg| quote!(#(#cfg)* let any = any | true;));
    let members: Vec<_> = each().map(|emitter| emitter.member()).collect();
    let persist = persist.map(|persist| persist.emit(block, &members));
    quote! {
        #(#errors)*
        const _: () = {
            use ::twactor::__private::{self as __twactor, NotAResult as _};

            #[doc(hidden)]
            #[repr(transparent)]
            pub struct __Calls #parameters (::twactor::Addr<#object>) #bounds;

            #[doc(hidden)]
            pub struct __Ports #parameters (::twactor::Addr<#object>) #bounds;

            impl #parameters __Calls #arguments #bounds { #(#calls)* #(#stand_ins)* }

            impl #parameters __Ports #arguments #bounds { #(#ports)* }

            #[automatically_derived]
            unsafe impl #parameters __twactor::Handlers for #object #bounds {
                type Calls = __Calls #arguments;
                type Ports = __Ports #arguments;

                #[allow(clippy::all, clippy::pedantic)]
                const CAN_BE_BUSY: bool = {
                    let any = false;
                    #(#asyncs)*
                    any
                };

                fn ports(addr: ::twactor::Addr<Self>) -> Self::Ports {
                    __Ports(addr)
                }

                fn init(_addr: ::twactor::Addr<Self>) -> ::core::option::Option<::twactor::Call> {
                    let call = ::core::option::Option::None;
                    #(#inits)*
                    call
                }
            }

            #(#markers)*

            #persist
        };
    }
}

/// Refuses a generic alias of `Result`, whose errors would otherwise pass for answers.
pub fn alias_check(output: &Type) -> TokenStream {
    quote_spanned! {output.span()=> const {
        ::core::assert!(
            !__twactor::Returns::<#output>::RESULT,
            "write this generic return type as `Result<T, E>`, without an alias",
        )
    }}
}

struct Emitter<'a> {
    block: &'a Block,
    handler: &'a Handler,
}

impl Emitter<'_> {
    fn marker_name(&self) -> Ident {
        format_ident!(
            "__handler_{}",
            self.handler.name.unraw(),
            span = proc_macro2::Span::call_site()
        )
    }

    fn marker_type(&self) -> TokenStream {
        let (name, (_, arguments, _)) = (self.marker_name(), self.block.generics.split_for_impl());
        quote!(#name #arguments)
    }

    fn member(&self) -> Member {
        let (cfg, span) = (self.handler.cfg.clone(), self.handler.name.span());
        Member { cfg, marker: self.marker_type(), types: [self.input_type(), self.answer()], span }
    }

    /// Nothing, the one item, or a tuple.
    fn packed(items: Vec<TokenStream>) -> TokenStream {
        match &items[..] {
            [only] => only.clone(),
            _ => quote!((#(#items),*)),
        }
    }

    fn input_type(&self) -> TokenStream {
        Self::packed(self.handler.inputs.iter().map(|(_, ty)| quote!(#ty)).collect())
    }

    /// Each argument within `args`, which is [packed](Self::packed).
    fn unpacked(&self, args: &TokenStream) -> Vec<TokenStream> {
        match self.handler.inputs.len() {
            1 => vec![args.clone()],
            count => (0..count).map(Index::from).map(|index| quote!(#args.#index)).collect(),
        }
    }

    /// The return type, as the trait that splits it into an answer and a failure.
    fn verdict(&self) -> TokenStream {
        let Some(output) = &self.handler.output else {
            return quote!(<() as __twactor::Verdict<false>>);
        };
        let fallible = if self.handler.options.answer {
            quote!(false)
        } else if is_generic(output, &self.block.generics) {
            // A constant in a type cannot depend on a parameter, so here the name must tell.
            let is_result = is_named(output, "Result");
            quote!(#is_result)
        } else {
            quote!({ __twactor::Returns::<#output>::RESULT })
        };
        quote_spanned!(output.span()=> <#output as __twactor::Verdict<#fallible>>)
    }

    /// What an asker gets.
    fn answer(&self) -> TokenStream {
        let Some(reply) = &self.handler.reply else {
            let verdict = self.verdict();
            return quote!(#verdict::Answer);
        };
        let answer = head(reply).and_then(|(_, arguments)| arguments.first().copied());
        answer.map_or(quote!(()), |answer| quote!(#answer))
    }

    /// The method that runs the handler.
    fn run(&self) -> TokenStream {
        let Handler { name, context, reply, is_async, .. } = self.handler;
        let (object, verdict, alias_check) =
            (&self.block.object, self.verdict(), self.alias_check());
        let cx = context.as_ref().map(|ty| quote_spanned!(ty.span()=> _cx,));
        let token = reply.as_ref().map(|ty| quote_spanned!(ty.span()=> __twactor::make_reply(),));
        let args = self.unpacked(&quote!(_args));
        let call = quote!(<#object>::#name(object, #cx #token #(#args),*));
        let answer = match reply {
            Some(_) => quote_spanned!(name.span()=> |()| ::core::option::Option::None),
            None => quote!(::core::option::Option::Some),
        };
        let output =
            quote!(::core::result::Result<::core::option::Option<Self::Answer>, __twactor::Cause>);
        if !is_async {
            return quote! {
                #[inline]
                fn run(object: &mut #object, _cx: &::twactor::Context<#object>, _args: Self::Args) -> #output {
                    #alias_check
                    #verdict::split(#call).map(#answer)
                }
            };
        }
        let method = quote_spanned!(name.span()=> async fn run_async<'__run>);
        quote! {
            #method(object: &'__run mut #object, _cx: &'__run ::twactor::Context<#object>, _args: Self::Args) -> #output {
                #alias_check
                #verdict::split(#call.await).map(#answer)
            }
        }
    }

    fn alias_check(&self) -> Option<TokenStream> {
        let output = self.handler.output.as_ref().filter(|_| !self.handler.options.answer)?;
        let is_doubtful = is_generic(output, &self.block.generics) && !is_named(output, "Result");
        is_doubtful.then(|| alias_check(output))
    }

    fn call(&self) -> TokenStream {
        let Handler { name, visibility, cfg, inputs, .. } = self.handler;
        let docs = docs::of_call(self.handler);
        let (marker, answer) = (self.marker_type(), self.answer());
        let parameters = inputs.iter().map(|(name, ty)| quote!(#name: #ty));
        let input = Self::packed(inputs.iter().map(|(name, _)| quote!(#name)).collect());
        quote! {
            #(#cfg)* #docs
            #[inline(always)]
            #[allow(dead_code, missing_docs, private_interfaces, clippy::all, clippy::pedantic)]
            #visibility fn #name(&self, #(#parameters),*) -> ::twactor::Call<#answer> {
                __twactor::make_call::<#marker>(self.0, #input)
            }
        }
    }

    fn port(&self) -> TokenStream {
        let Handler { name, visibility, cfg, .. } = self.handler;
        let docs = docs::of_port(self.handler);
        let (marker, answer, input) = (self.marker_type(), self.answer(), self.input_type());
        quote! {
            #(#cfg)* #docs
            #[allow(dead_code, missing_docs, private_interfaces, clippy::all, clippy::pedantic)]
            #visibility fn #name(&self) -> ::twactor::Port<#input, #answer> {
                __twactor::make_port::<#marker>(self.0)
            }
        }
    }

    fn init(&self) -> TokenStream {
        let (cfg, marker) = (&self.handler.cfg, self.marker_type());
        quote!(#(#cfg)* let call = call.or(::core::option::Option::Some(__twactor::make_init::<#marker>(_addr)));)
    }

    /// The items that turn inputs into arguments.
    fn delivery(&self) -> TokenStream {
        let input = self.input_type();
        if !self.handler.options.simultaneous {
            let args = quote_spanned!(input.span()=> type Args);
            return quote! {
                #args = #input;
                const DELIVERY: __twactor::Delivery = __twactor::Delivery::Single;

                #[inline]
                fn args(input: Self::Input) -> Self::Args { input }
            };
        }
        quote! {
            type Args = ::std::vec::Vec<#input>;
            const DELIVERY: __twactor::Delivery = __twactor::Delivery::Simultaneous;

            fn args(input: Self::Input) -> Self::Args { ::std::vec![input] }

            fn merge(set: &mut Self::Args, member: &Self::Args) { set.extend_from_slice(member) }
        }
    }

    /// The method that shows the saver of each argument.
    fn visit_args(&self) -> TokenStream {
        let Handler { inputs, options, .. } = self.handler;
        let parts: Vec<_> = if options.simultaneous || inputs.len() == 1 {
            vec![(quote!(Self::Args), quote!(0))]
        } else {
            let offsets = (0..inputs.len())
                .map(Index::from)
                .map(|index| quote!(::core::mem::offset_of!(Self::Args, #index)));
            inputs.iter().map(|(_, ty)| quote!(#ty)).zip(offsets).collect()
        };
        let visits = parts.iter().map(|(ty, offset)| {
            let means = state::means(ty);
            quote!(#means.visit_saver(__fields::no_copy, #offset, _visitor);)
        });
        let imports = state::imports();
        quote! {
            #[inline(always)]
            fn visit_args(_visitor: &mut impl __twactor::fields::Visitor) {
                #imports
                #(#visits)*
            }
        }
    }

    /// The methods that sample the arguments and an answer.
    fn sampling(&self) -> TokenStream {
        let Handler { name, inputs, options, .. } = self.handler;
        let label = name.unraw().to_string();
        let names = inputs.iter().map(|(name, _)| name.unraw().to_string());
        // A call that is not yet part of its set has one member.
        let args = if options.simultaneous { quote!(_args[0]) } else { quote!((*_args)) };
        let samples = inputs.iter().zip(self.unpacked(&args));
        let samples = samples.map(|((_, ty), value)| sample::of(ty, &quote!(&#value)));
        let (imports, answer) =
            (sample::imports(), sample::of(&quote!(Self::Answer), &quote!(_answer)));
        let (sampler, sample) =
            (quote!(__twactor::sample::Sampler), quote!(__twactor::sample::Sample));
        quote! {
            fn sample_args(_args: &Self::Args, _sampler: &#sampler) -> #sample {
                #imports
                #sample::of_parts(::std::vec![#((__sample::Part::Argument(#label, #names), #samples)),*])
            }

            fn sample_answer(_answer: &Self::Answer, _sampler: &#sampler) -> #sample {
                #imports
                #answer
            }
        }
    }

    fn marker(&self) -> TokenStream {
        let Handler { name, cfg, options, is_async, loops, .. } = self.handler;
        let (object, label) = (&self.block.object, name.unraw().to_string());
        let Options { at_gvt, interrupt, .. } = options;
        let (parameters, arguments, bounds) = self.block.generics.split_for_impl();
        let (marker, input, answer) = (self.marker_name(), self.input_type(), self.answer());
        let (delivery, run, is_shared) = (self.delivery(), self.run(), self.handler.is_shared);
        let is_endless = self.handler.never_returns
            && !self.block.handlers.iter().any(|handler| handler.options.interrupt);
        let (sampling, visit_args) = (self.sampling(), self.visit_args());
        let (first, second) = (self.unpacked(&quote!((*_a))), self.unpacked(&quote!((*_b))));
        quote! {
            #(#cfg)*
            #[allow(non_camel_case_types)]
            struct #marker #parameters (::twactor::Addr<#object>) #bounds;

            #(#cfg)*
            #[automatically_derived]
            unsafe impl #parameters __twactor::Handler for #marker #arguments #bounds {
                type Object = #object;
                type Input = #input;
                type Answer = #answer;

                const NAME: &'static str = #label;
                const AT_GVT: bool = #at_gvt;
                const IS_SHARED: bool = #is_shared;
                const INTERRUPTS: bool = #interrupt;
                const IS_ASYNC: bool = #is_async;
                const LOOPS: bool = #loops;
                const IS_ENDLESS: bool = #is_endless;

                #delivery

                #visit_args

                #run

                #sampling

                fn are_same(_a: &Self::Args, _b: &Self::Args) -> bool {
                    use __twactor::compare::*;
                    true #(&& (&&&Pair(&#first, &#second)).are_same())*
                }
            }
        }
    }
}
