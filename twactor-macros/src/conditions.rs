//! Lets the compiler decide a `#[cfg]` that the generated code could not repeat.
//!
//! The item is written out twice, each with `#[sim_object]` again: once for where the condition holds,
//! and once for where it does not. The compiler keeps one, and expands that.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Attribute, FnArg, ImplItem, Item, Signature, TraitItem};

/// The two forms of `item`, if an argument has a `#[cfg]`. With `in_methods`, that of a whole method
/// counts too.
pub fn split(options: &TokenStream, item: &Item, in_methods: bool) -> Option<TokenStream> {
    let [(condition, with), (_, without)] = [true, false].map(|holds| {
        let mut item = item.clone();
        let mut decision = Decision { holds, in_methods, condition: None };
        decision.apply(&mut item);
        (decision.condition, item)
    });
    let condition = condition?;
    Some(quote! {
        #[cfg(all(#condition))]
        #[::twactor::sim_object(#options)]
        #with

        #[cfg(not(all(#condition)))]
        #[::twactor::sim_object(#options)]
        #without
    })
}

/// Takes the first `#[cfg]` out of an item, and what it is on too unless it `holds`.
struct Decision {
    holds: bool,
    in_methods: bool,
    condition: Option<TokenStream>,
}

impl Decision {
    fn apply(&mut self, item: &mut Item) {
        match item {
            Item::Impl(item) => item.items.retain_mut(|item| match item {
                ImplItem::Fn(method) => self.keeps_method(&mut method.attrs, &mut method.sig),
                _ => true,
            }),
            Item::Trait(item) => item.items.retain_mut(|item| match item {
                TraitItem::Fn(method) => self.keeps_method(&mut method.attrs, &mut method.sig),
                _ => true,
            }),
            _ => {}
        }
    }

    fn keeps_method(&mut self, attributes: &mut Vec<Attribute>, signature: &mut Signature) -> bool {
        if self.in_methods && !self.keeps(attributes) {
            return false;
        }
        let inputs = std::mem::take(&mut signature.inputs).into_iter();
        let kept = inputs.filter_map(|mut input| match &mut input {
            FnArg::Typed(typed) => self.keeps(&mut typed.attrs).then_some(input),
            FnArg::Receiver(_) => Some(input),
        });
        signature.inputs = kept.collect();
        true
    }

    fn keeps(&mut self, attributes: &mut Vec<Attribute>) -> bool {
        let is_cfg =
            |own: &Attribute| own.path().is_ident("cfg") && own.meta.require_list().is_ok();
        let Some(index) = attributes.iter().position(is_cfg).filter(|_| self.condition.is_none())
        else {
            return true;
        };
        self.condition =
            attributes.remove(index).meta.require_list().ok().map(|list| list.tokens.clone());
        self.holds
    }
}
