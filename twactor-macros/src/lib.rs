//! The attributes of twactor, which re-exports and documents them.

mod block_options;
mod bounds;
mod conditions;
mod docs;
mod emit;
mod final_loop;
mod handlers;
mod hazards;
mod hidden;
mod interior;
mod looping;
mod mentions;
mod options;
mod persist;
mod process;
mod sample;
mod second_blocks;
mod state;
mod test;
mod traits;
mod types;

use proc_macro::TokenStream;
use proc_macro2::Span;
use quote::{ToTokens, quote};
use syn::{Error, Item, ItemImpl, TraitItemFn, parse_quote};

use crate::block_options::BlockOptions;

/// Makes a struct a simulation object, or gives a trait handlers. It goes on the struct or the
/// trait, and on each `impl` block with handlers.
#[proc_macro_attribute]
pub fn sim_object(options: TokenStream, item: TokenStream) -> TokenStream {
    // The compiler reports a syntax error better than we could.
    let Ok(mut item) = syn::parse::<Item>(item.clone()) else { return item };
    let tokens = proc_macro2::TokenStream::from(options);
    let (mut options, mut refusal) = match &item {
        Item::Impl(ItemImpl { trait_: None, .. }) => BlockOptions::parse(tokens.clone()),
        _ => (BlockOptions::default(), misplaced(&tokens, &item)),
    };
    let is_main_block =
        matches!(item, Item::Impl(ItemImpl { trait_: None, .. })) && options.part.is_none();
    if let Some(both) = conditions::split(&tokens, &item, !is_main_block) {
        return both.into();
    }
    let derived = match &mut item {
        Item::Struct(item) => state::derive(item),
        Item::Trait(item) => Ok(traits::declare(item)),
        Item::Impl(item) => Ok(match item.trait_.clone() {
            Some((path, _)) => traits::implement(item, &path),
            None => {
                if is_main_block {
                    refusal = second_blocks::resolve(item, &mut options).or(refusal);
                }
                let block = handlers::Block::take_from(item, options.part.is_some());
                docs::annotate(item, &block);
                emit::own_block(&block, &options)
            }
        }),
        Item::Enum(item) => Err(Error::new(
            item.enum_token.span,
            "an enum cannot be a simulation object; make it a field of a struct",
        )),
        _ => Err(Error::new(
            Span::call_site(),
            "`#[sim_object]` goes on a struct, a trait or an `impl` block",
        )),
    };
    let derived = derived.unwrap_or_else(Error::into_compile_error);
    let refusal = refusal.map(Error::into_compile_error);
    // The item stays even after an error, so that its users raise no further ones.
    quote!(#item #derived #refusal).into()
}

/// The error for options on an item that takes none.
fn misplaced(options: &proc_macro2::TokenStream, item: &Item) -> Option<Error> {
    let remedy = match item {
        Item::Impl(_) | Item::Trait(_) => {
            "`#[sim_object]` takes no options here; `persist` and `mortal` go on the type's own `impl` \
             block, and cover its traits"
        }
        _ => {
            "`#[sim_object]` takes no options here; `unchecked` goes on a field, and `persist` and `mortal` on the `impl` block"
        }
    };
    (!options.is_empty()).then(|| Error::new_spanned(options, remedy))
}

/// Makes an `async fn` a process, which can be started any number of times.
#[proc_macro_attribute]
pub fn process(options: TokenStream, item: TokenStream) -> TokenStream {
    match syn::parse::<Item>(item.clone()) {
        Ok(Item::Fn(function)) => process::expand(options.into(), function).into(),
        Ok(other) => {
            let remedy =
                "`#[twactor::process]` goes on an `async fn`; for a struct, use `#[sim_object]`";
            let error = Error::new(Span::call_site(), remedy).into_compile_error();
            quote!(#other #error).into()
        }
        // The compiler reports a syntax error better than we could.
        Err(_) => item,
    }
}

/// Makes a test that runs for several seeds and engines.
#[proc_macro_attribute]
pub fn test(options: TokenStream, item: TokenStream) -> TokenStream {
    let expanded = syn::parse(item).and_then(|function| test::expand(options.into(), function));
    expanded.unwrap_or_else(Error::into_compile_error).into()
}

/// Marks a method that calls can reach, inside a `#[sim_object]` block.
#[proc_macro_attribute]
pub fn handler(_options: TokenStream, item: TokenStream) -> TokenStream {
    stray("handler", item)
}

/// Marks the method that runs when an object starts, inside a `#[sim_object]` block.
#[proc_macro_attribute]
pub fn init(_options: TokenStream, item: TokenStream) -> TokenStream {
    stray("init", item)
}

/// `#[sim_object]` consumes the attributes in its block, so one that is expanded lies outside any.
fn stray(attribute: &str, item: TokenStream) -> TokenStream {
    let message = format!(
        "`#[{attribute}]` needs `#[sim_object]` on the `impl` block or trait around it, and a macro must write the whole block"
    );
    let mut tokens = Error::new(Span::call_site(), message).into_compile_error();
    match syn::parse::<TraitItemFn>(item.clone()) {
        // In a trait, the context and `dyn Trait` would each raise an error without this bound.
        Ok(mut method) if method.sig.receiver().is_some() => {
            method.sig.generics.make_where_clause().predicates.push(parse_quote!(Self: Sized));
            method.to_tokens(&mut tokens);
        }
        _ => proc_macro2::TokenStream::from(item).to_tokens(&mut tokens),
    }
    tokens.into()
}
