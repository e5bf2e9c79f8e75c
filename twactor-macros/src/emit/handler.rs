//! Writes the code for one handler: its marker type, and the methods that addresses and ports gain.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Ident, Index, Type};

use crate::handlers::{Block, Handler};
use crate::types::{head, is_generic, is_named, located_at};
use crate::{docs, sample, state};

/// Refuses a generic alias of `Result`, whose errors would otherwise pass for answers.
pub fn alias_check(output: &Type) -> TokenStream {
    let import = quote!(
        use __twactor::NotAResult as _;
    );
    quote_spanned! {output.span()=> const {
        #import
        ::core::assert!(
            !__twactor::Returns::<#output>::RESULT,
            "write this generic return type as `Result<T, E>`, without an alias",
        )
    }}
}

pub struct Emitter<'a> {
    block: &'a Block,
    pub handler: &'a Handler,
}

impl Block {
    pub fn emitters(&self) -> impl Iterator<Item = Emitter<'_>> {
        self.handlers.iter().map(|handler| Emitter { block: self, handler })
    }
}

impl Emitter<'_> {
    pub fn label(&self) -> String {
        self.handler.name.unraw().to_string()
    }

    fn marker_name(&self) -> Ident {
        format_ident!(
            "__handler_{}",
            self.handler.name.unraw(),
            span = proc_macro2::Span::call_site()
        )
    }

    pub fn marker_type(&self) -> TokenStream {
        let (name, (_, arguments, _)) = (self.marker_name(), self.block.generics.split_for_impl());
        quote!(#name #arguments)
    }

    /// Nothing, the one item, or a tuple.
    fn packed(items: Vec<TokenStream>) -> TokenStream {
        match &items[..] {
            [only] => only.clone(),
            _ => quote!((#(#items),*)),
        }
    }

    pub fn input_type(&self) -> TokenStream {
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
            return quote!(<() as ::twactor::__private::Verdict<false>>);
        };
        let fallible = if self.handler.options.answer {
            quote!(false)
        } else if is_generic(output, &self.block.generics) {
            // A constant in a type cannot depend on a parameter, so here the name must tell.
            let is_result = is_named(output, "Result");
            quote!(#is_result)
        } else {
            quote!({
                use ::twactor::__private::NotAResult as _;
                ::twactor::__private::Returns::<#output>::RESULT
            })
        };
        quote_spanned!(output.span()=> <#output as ::twactor::__private::Verdict<#fallible>>)
    }

    /// What an asker gets.
    pub fn answer(&self) -> TokenStream {
        let Some(reply) = &self.handler.reply else {
            let verdict = self.verdict();
            return quote!(#verdict::Answer);
        };
        let answer = head(reply).and_then(|(_, arguments)| arguments.first().copied());
        answer.map_or(quote!(()), |answer| quote!(#answer))
    }

    /// The method that runs the handler, which is found at `owner`.
    pub fn run(&self, owner: &TokenStream) -> TokenStream {
        let Handler { name, context, reply, is_async, .. } = self.handler;
        let (object, verdict, alias_check) =
            (&self.block.object, self.verdict(), self.alias_check());
        let cx = context.as_ref().map(|ty| {
            // With the type's own span it would be another variable, if a user's macro wrote the type.
            let cx = located_at(&quote!(_cx), ty.span());
            quote!(#cx,)
        });
        let token = reply.as_ref().map(|ty| quote_spanned!(ty.span()=> __twactor::make_reply(),));
        let args = self.unpacked(&quote!(_args));
        let call = quote!(#owner::#name(object, #cx #token #(#args),*));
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

    /// What a caller passes, made of the parameters of [`Self::call_signature`].
    pub fn input(&self) -> TokenStream {
        Self::packed(self.handler.inputs.iter().map(|(name, _)| quote!(#name)).collect())
    }

    pub fn call_signature(&self) -> TokenStream {
        let (name, answer) = (&self.handler.name, self.answer());
        let parameters = self.handler.inputs.iter().map(|(name, ty)| quote!(#name: #ty));
        quote!(fn #name(&self, #(#parameters),*) -> ::twactor::Call<#answer>)
    }

    /// The method that makes a call.
    pub fn call(&self, body: &TokenStream) -> TokenStream {
        let Handler { visibility, cfg, .. } = self.handler;
        let (docs, signature) = (docs::of_call(self.handler), self.call_signature());
        quote! {
            #(#cfg)* #docs
            #[inline(always)]
            #[allow(dead_code, missing_docs, private_interfaces, clippy::all, clippy::pedantic)]
            #visibility #signature { #body }
        }
    }

    /// The method that makes a port.
    pub fn port(&self, body: &TokenStream) -> TokenStream {
        let Handler { name, visibility, cfg, .. } = self.handler;
        let (docs, answer, input) = (docs::of_port(self.handler), self.answer(), self.input_type());
        quote! {
            #(#cfg)* #docs
            #[allow(dead_code, missing_docs, private_interfaces, clippy::all, clippy::pedantic)]
            #visibility fn #name(&self) -> ::twactor::Port<#input, #answer> { #body }
        }
    }

    pub fn init(&self) -> TokenStream {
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

            fn calls(set: &Self::Args) -> usize { set.len() }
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
        let samples = inputs.iter().zip(self.unpacked(&quote!((*_args))));
        let samples = samples.map(|((_, ty), value)| sample::of(ty, &quote!(&#value)));
        let (imports, answer) =
            (sample::imports(), sample::of(&quote!(Self::Answer), &quote!(_answer)));
        let (sampler, sample) =
            (quote!(__twactor::sample::Sampler), quote!(__twactor::sample::Sample));
        let mut arguments = quote!(#sample::of_parts(::std::vec![#((__sample::Part::Argument(#label, #names), #samples)),*]));
        if options.simultaneous {
            arguments = quote!(#sample::of_set(_args, _sampler, |_args| #arguments));
        }
        quote! {
            fn sample_args(_args: &Self::Args, _sampler: &#sampler) -> #sample {
                #imports
                #arguments
            }

            fn sample_answer(_answer: &Self::Answer, _sampler: &#sampler) -> #sample {
                #imports
                #answer
            }
        }
    }

    /// A constant expression for what the handler asks of the runtime.
    pub fn abilities(&self) -> TokenStream {
        let Handler { is_async, options, .. } = self.handler;
        let all = [
            (*is_async, quote!(WAITS)),
            (options.interrupt, quote!(INTERRUPTS)),
            (options.deferred, quote!(DEFERS)),
            (options.at_gvt, quote!(AWAITS_GVT)),
        ];
        let own = all.into_iter().filter_map(|(has, name)| has.then_some(name));
        quote!(__twactor::Abilities::NONE #(.with(__twactor::Abilities::#own))*)
    }

    /// The marker type, and what callers know of the handler. `owner` is a type that uses all the
    /// block's parameters.
    pub fn declaration(&self, owner: &TokenStream) -> TokenStream {
        let Handler { cfg, is_shared, .. } = self.handler;
        let (parameters, arguments, bounds) = self.block.generics.split_for_impl();
        let (marker, input, answer) = (self.marker_name(), self.input_type(), self.answer());
        let (label, delivery, abilities) = (self.label(), self.delivery(), self.abilities());
        let (sampling, visit_args) = (self.sampling(), self.visit_args());
        let (first, second) = (self.unpacked(&quote!((*_a))), self.unpacked(&quote!((*_b))));
        quote! {
            #(#cfg)*
            #[allow(non_camel_case_types)]
            struct #marker #parameters (::core::marker::PhantomData<#owner>) #bounds;

            #(#cfg)*
            #[automatically_derived]
            unsafe impl #parameters __twactor::Declaration for #marker #arguments #bounds {
                type Input = #input;
                type Answer = #answer;

                const NAME: &'static str = #label;
                const ABILITIES: __twactor::Abilities = #abilities;
                const IS_SHARED: bool = #is_shared;

                #delivery

                #visit_args

                #sampling

                fn are_same(_a: &Self::Args, _b: &Self::Args) -> bool {
                    use __twactor::compare::*;
                    true #(&& (&&&Pair(&#first, &#second)).are_same())*
                }
            }
        }
    }

    /// The marker of a handler in one of a type's own blocks.
    pub fn own_marker(&self) -> TokenStream {
        let Handler { cfg, loops, never_returns, .. } = self.handler;
        let (object, marker) = (&self.block.object, self.marker_type());
        let (parameters, _, bounds) = self.block.generics.split_for_impl();
        let (declaration, run) = (self.declaration(&quote!(#object)), self.run(&quote!(<#object>)));
        quote! {
            #declaration

            #(#cfg)*
            #[automatically_derived]
            impl #parameters __twactor::Handler for #marker #bounds {
                type Object = #object;

                const LOOPS: bool = #loops;
                const NEVER_RETURNS: bool = #never_returns;

                #run
            }
        }
    }
}
