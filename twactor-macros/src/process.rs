//! Writes the code for `#[twactor::process]`.
//!
//! The function keeps its name and its arguments, loses `cx`, and gives a `Start`. All else lies in
//! its body, so that it can stand wherever a function can.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::Parser;
use syn::spanned::Spanned;
use syn::{
    AttrStyle, Block, Error, Expr, FnArg, Ident, Index, ItemFn, LitStr, Local, Pat, PatType,
    Result, ReturnType, Safety, Stmt, Token, Type, parse_quote,
};

use crate::handlers::{is_any_context, is_shared_context, sendable};
use crate::mentions::words;
use crate::types::{Unsendable, erroneous, is_generic, is_named, may_be_generic};
use crate::{final_loop, persist, sample};

#[derive(Default)]
struct Options {
    /// Set by `persist`, to the name in checkpoints if that is not the function's path.
    persist: Option<Option<LitStr>>,
    /// A `Result` is the answer, and its error no failure.
    answer: bool,
}

impl Options {
    fn parse(tokens: TokenStream) -> Result<Self> {
        let mut options = Self::default();
        let parser = syn::meta::parser(|option| {
            if option.path.is_ident("persist") {
                let name = option.input.peek(Token![=]).then(|| option.value()?.parse());
                options.persist = Some(name.transpose()?);
            } else if option.path.is_ident("answer") {
                options.answer = true;
            } else {
                return Err(option.error("the options of a process are `persist` and `answer`"));
            }
            Ok(())
        });
        parser.parse2(tokens).map(|()| options)
    }
}

/// A process function whose signature is sound.
struct Function {
    item: ItemFn,
    options: Options,
    context: PatType,
    /// Each with the name that it has for callers.
    parameters: Vec<(Ident, PatType)>,
    output: Type,
}

pub fn expand(options: TokenStream, mut item: ItemFn) -> TokenStream {
    // Those inside the body apply to the whole function too, and are written out before it.
    item.attrs.iter_mut().for_each(|attribute| attribute.style = AttrStyle::Outer);
    match Function::read(options, item.clone()) {
        Ok(function) => function.emit(),
        Err(error) => stand_in(&item, error),
    }
}

/// A function that raises `error` in place of a refused one, so that its callers raise no others.
fn stand_in(ItemFn { attrs, vis, sig, .. }: &ItemFn, error: Error) -> TokenStream {
    let (name, (generics, _, bounds)) = (&sig.ident, sig.generics.split_for_impl());
    let inputs = sig.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(PatType { ty, .. }) => (!is_any_context(ty)).then(|| quote!(_: #ty)),
        FnArg::Receiver(receiver) => Some(receiver.to_token_stream()),
    });
    let answer = erroneous(error);
    quote! {
        #(#attrs)* #[allow(unused)]
        #vis fn #name #generics (#(#inputs),*) -> ::twactor::Start<#answer> #bounds {
            ::core::unreachable!()
        }
    }
}

/// The pattern for the argument `name` in the closure. Where its `let` in `body` binds it whole, this
/// takes that over, since the future would otherwise hold the argument twice.
fn capture(name: &Ident, body: &mut Block) -> TokenStream {
    for statement in &mut body.stmts {
        if let Stmt::Local(Local { attrs, pat: Pat::Ident(binding), init: Some(init), .. }) =
            statement
            && matches!(&*init.expr, Expr::Path(path) if path.path.is_ident(name))
            && attrs.is_empty()
            && binding.by_ref.is_none()
            && binding.subpat.is_none()
        {
            let (pattern, variable) = (binding.to_token_stream(), binding.ident.clone());
            // It lives as long as the process, whether that uses it or not.
            *statement = parse_quote!(let _ = &#variable;);
            return pattern;
        }
    }
    name.to_token_stream()
}

fn is_impl_trait(ty: &Type) -> bool {
    Unsendable::of(ty).impl_trait.is_some()
}

impl Function {
    fn read(options: TokenStream, item: ItemFn) -> Result<Self> {
        let (options, signature) = (Options::parse(options)?, &item.sig);
        if signature.asyncness.is_none() {
            return Err(Error::new(
                signature.fn_token.span,
                "a process is an `async fn`; add `async`",
            ));
        }
        if let Safety::Unsafe(keyword) = &signature.safety {
            let remedy = "a process cannot be `unsafe`; use an `unsafe` block inside it";
            return Err(Error::new(keyword.span, remedy));
        }
        let typed = signature.inputs.iter().map(|input| match input {
            FnArg::Typed(input) => Ok(input.clone()),
            FnArg::Receiver(receiver) => Err(Error::new_spanned(
                receiver,
                "a process has no `self`; pass what it needs as arguments, or make this an async \
                 `#[handler]`",
            )),
        });
        let mut typed = typed.collect::<Result<Vec<_>>>()?.into_iter();
        let remedy = "a process takes `cx: &Context<Process>` first";
        let is_own = |ty: &Type| words(ty.to_token_stream()).iter().any(|word| word == "Self");
        let context =
            typed.next().filter(|first| is_shared_context(&first.ty) && !is_own(&first.ty));
        let context = context.ok_or_else(|| Error::new(signature.ident.span(), remedy))?;
        let mut parameters = Vec::new();
        for (index, parameter) in typed.enumerate() {
            if !is_impl_trait(&parameter.ty) || options.persist.is_some() {
                sendable(&parameter.ty, "argument")?;
            }
            let name = match &*parameter.pat {
                Pat::Ident(pattern) => pattern.ident.clone(),
                _ => format_ident!("argument_{index}"),
            };
            parameters.push((name, parameter));
        }
        let output = match &signature.output {
            ReturnType::Default => parse_quote!(()),
            ReturnType::Type(_, ty) => sendable(ty, "answer")?,
        };
        if let Some(lifetime) = signature.generics.lifetimes().next() {
            let remedy = "a process outlives its caller, so it cannot borrow; own the data, or share \
                          it in an `Arc`";
            return Err(Error::new_spanned(lifetime, remedy));
        }
        if let Some(Some(name)) = &options.persist
            && !signature.generics.params.is_empty()
        {
            let remedy = "a generic process needs a name for each choice of types; write `persist` \
                          alone, and give the names to `sim.register_process`";
            return Err(Error::new(name.span(), remedy));
        }
        Ok(Self { item, options, context, parameters, output })
    }

    fn types(&self) -> impl Iterator<Item = &Type> {
        self.parameters.iter().map(|(_, parameter)| &*parameter.ty)
    }

    /// The return type, as the trait that splits it into an answer and a failure.
    fn verdict(&self) -> TokenStream {
        let output = &self.output;
        let fallible = if self.options.answer {
            quote!(false)
        } else if may_be_generic(output, &self.item.sig.generics) {
            // A constant in a type cannot depend on a parameter, so here the name must tell.
            is_named(output, "Result").into_token_stream()
        } else {
            quote!({
                #[allow(unused_imports)]
                use ::twactor::__private::NotAResult as _;
                ::twactor::__private::Returns::<#output>::RESULT
            })
        };
        quote_spanned!(output.span()=> <#output as ::twactor::__private::Verdict<#fallible>>)
    }

    /// What a child gives.
    fn answer(&self) -> Type {
        let verdict = self.verdict();
        match self.item.sig.output {
            ReturnType::Default => parse_quote!(()),
            ReturnType::Type(..) => parse_quote!(#verdict::Answer),
        }
    }

    /// The closure that makes the future, and whether that ends in a loop which notes its top.
    fn body(&self) -> (TokenStream, bool) {
        let hidden = |name: String| Ident::new(&name, Span::mixed_site());
        let (context, output) = (hidden("context".into()), &self.output);
        let names: Vec<_> =
            (0..self.parameters.len()).map(|index| hidden(format!("argument_{index}"))).collect();
        let bindings = self.parameters.iter().zip(&names).map(|((_, parameter), name)| {
            let (attributes, pattern) = (&parameter.attrs, &parameter.pat);
            parse_quote!(#(#attributes)* let #pattern = #name;)
        });
        let (mut block, generics) = (self.item.block.clone(), &self.item.sig.generics);
        let are_generic: Vec<_> =
            self.types().map(|ty| may_be_generic(ty, generics) || is_impl_trait(ty)).collect();
        block.stmts.splice(0..0, bindings);
        let loops = final_loop::rewrite(&mut block, &are_generic, self.options.persist.is_some());
        let parameters: Vec<_> = names.iter().map(|name| capture(name, &mut block)).collect();
        let (PatType { attrs, pat, ty, .. }, statements) = (&self.context, &block.stmts);
        let future = quote_spanned! {self.item.sig.ident.span()=>
            async move {
                #(#attrs)* let #pat: #ty = &#context;
                // This tells `?` and `return` their type.
                if false {
                    return __twactor::never::<#output>();
                }
                #(#statements)*
            }
        };
        (quote!(|#context, (#(#parameters,)*)| #future), loops)
    }

    /// An expression for the `Function`, given one for the type of its arguments.
    fn parts(&self, args: &TokenStream, body: &TokenStream) -> TokenStream {
        let (label, imports) = (self.item.sig.ident.unraw().to_string(), sample::imports());
        let samples = self.parameters.iter().enumerate();
        let samples = samples.filter(|(_, (_, parameter))| !is_impl_trait(&parameter.ty));
        let samples = samples.map(|(index, (name, parameter))| {
            let (index, name) = (Index::from(index), name.unraw().to_string());
            let sample = sample::of(&parameter.ty, &quote!(&_args.#index));
            quote!((__sample::Part::Argument(#label, #name), #sample))
        });
        let (verdict, answer) = (self.verdict(), sample::of(&self.answer(), &quote!(_answer)));
        let output = &self.output;
        let is_doubtful = may_be_generic(output, &self.item.sig.generics)
            && !is_named(output, "Result")
            && !self.options.answer;
        let alias_check = is_doubtful.then(|| crate::emit::alias_check(output));
        quote! {
            __twactor::make_function(
                (__Signature, #args),
                #body,
                |output| {
                    #[allow(unused_imports)]
                    use __twactor::NotAResult as _;
                    #alias_check
                    #verdict::split(output)
                },
                |_args, _sampler| {
                    #imports
                    __sample::Sample::of_parts(::std::vec![#(#samples),*])
                },
                |_answer, _sampler| {
                    #imports
                    #answer
                },
            )
        }
    }

    /// The statements that make a function without type parameters known to every simulation, and
    /// give its `Start`.
    fn registered(
        &self,
        name: Option<&LitStr>,
        args: &TokenStream,
        body: &TokenStream,
    ) -> TokenStream {
        let own = self.item.sig.ident.unraw().to_string();
        let path = quote!(::core::concat!(::core::module_path!(), "::", #own));
        let name = name.map_or(path, ToTokens::to_token_stream);
        let (types, answer) = (self.types(), self.answer());
        let (types, description): (Type, _) = (parse_quote!((#(#types,)*)), quote!(description));
        let parts = self.parts(&quote!(::core::marker::PhantomData::<#types>), body);
        let comparers = [&types, &parse_quote!(::core::option::Option<#answer>)]
            .map(|ty| persist::comparer(&description, ty, false));
        let describe =
            quote_spanned!(self.item.sig.ident.span()=> #description.function(__function()););
        quote! {
            fn __function() -> impl __twactor::Function<Args = #types, Answer = #answer> {
                #parts
            }

            impl __twactor::Describe for __Signature {
                fn describe(#description: &mut __twactor::Description<'_, Self>) {
                    #describe
                    #(#comparers)*
                }
            }

            #[__twactor::linkme::distributed_slice(__twactor::TWACTOR_0_1_TYPES)]
            #[linkme(crate = __twactor::linkme)]
            static __REGISTRATION: __twactor::Registration =
                __twactor::Registration::of_function::<__Signature>(#name);

            __twactor::make_described_start(__Signature, __function(), #args)
        }
    }

    fn emit(&self) -> TokenStream {
        let ItemFn { attrs, vis, sig, .. } = &self.item;
        let (name, answer, mut generics) = (&sig.ident, self.answer(), sig.generics.clone());
        // The arguments are bounded, and not the parameters, so that `Addr<T>` asks nothing of `T`.
        let bounds = &mut generics.make_where_clause().predicates;
        for parameter in sig.generics.type_params().map(|parameter| &parameter.ident) {
            bounds.push(parse_quote!(#parameter: 'static));
        }
        let portable =
            self.options.persist.is_some().then(|| quote!(+ ::twactor::__private::Portable));
        for ty in self.types().filter(|ty| is_generic(ty, &sig.generics) && !is_impl_trait(ty)) {
            bounds.push(parse_quote!(#ty: ::core::clone::Clone + ::core::marker::Send #portable));
        }
        let (parameters, _, bounds) = generics.split_for_impl();
        let inputs = self.parameters.iter().map(|(name, PatType { ty, .. })| quote!(#name: #ty));
        let names = self.parameters.iter().map(|(name, _)| name);
        let (args, (body, loops)) = (Ident::new("args", Span::mixed_site()), self.body());
        let start = match &self.options.persist {
            Some(name) if sig.generics.params.is_empty() => {
                self.registered(name.as_ref(), &quote!(#args), &body)
            }
            persist => {
                let make = if persist.is_some() {
                    quote!(make_portable_start)
                } else {
                    quote!(make_start)
                };
                let parts = self.parts(&quote!(__twactor::type_of(&#args)), &body);
                quote_spanned!(name.span()=> __twactor::#make(#parts, #args))
            }
        };
        let label = name.unraw().to_string();
        quote! {
            #(#attrs)*
            #[inline]
            #[allow(clippy::multiple_bound_locations)]
            #vis fn #name #parameters (#(#inputs),*) -> ::twactor::Start<#answer> #bounds {
                use ::twactor::__private as __twactor;

                struct __Signature;

                impl __twactor::Signature for __Signature {
                    const NAME: &'static str = #label;
                    const LOOPS: bool = #loops;
                }

                let #args = (#(#names,)*);
                #start
            }
        }
    }
}
