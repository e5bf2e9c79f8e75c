//! Reads the handlers out of a trait, and rewrites it so that `dyn Trait` is a type.

use quote::{ToTokens, quote};
use syn::{
    Error, FnArg, Generics, Ident, ItemTrait, ReceiverKind, ReturnType, TraitBound, TraitItem,
    TraitItemFn, TypeParamBound, Visibility, WherePredicate, parse_quote,
};

use super::table_method;
use crate::handlers::{Block, Handler, Method};
use crate::types::{is_named, mentions, mentions_parameter};
use crate::{bounds, docs, hidden};

/// What stands for the type of the object in generated code.
pub const OBJECT: &str = "__Object";

/// Common traits whose subtraits have no `dyn` type.
const NOT_DYN: [&str; 11] = [
    "Clone",
    "Copy",
    "Default",
    "DeserializeOwned",
    "Eq",
    "Hash",
    "Ord",
    "PartialEq",
    "PartialOrd",
    "Persist",
    "Serialize",
];

pub struct Trait {
    pub name: Ident,
    pub visibility: Visibility,
    /// Those that may have handlers.
    pub supertraits: Vec<TraitBound>,
    pub block: Block,
}

impl Trait {
    /// Reads `item`, removes our attributes from it, and adds what it needs.
    pub fn take_from(item: &mut ItemTrait) -> Self {
        let object = Ident::new(OBJECT, proc_macro2::Span::call_site());
        let mut block = Block::new(parse_quote!(#object), item.generics.clone());
        let (supertraits, sized) = take_supertraits(item, &mut block.errors);
        let mut needs_sync = false;
        let mut refused = Vec::new();
        for (index, member) in item.items.iter_mut().enumerate() {
            match member {
                TraitItem::Fn(method) => {
                    let is_handler = read_handler(method, index, &mut block);
                    needs_sync |= method.sig.asyncness.is_some() && takes_shared(method);
                    if is_handler || !suits_dyn(method) {
                        method.sig.generics.make_where_clause().predicates.push(sized.clone());
                    }
                    promise_send(method);
                }
                TraitItem::Type(own) => {
                    own.generics.make_where_clause().predicates.push(sized.clone())
                }
                TraitItem::Const(own) => {
                    let remedy = "a trait with a constant has no `Addr<dyn Trait>`; make this a method, \
                                  as in `fn speed(&self) -> f64`";
                    refused.push(Error::new(own.ident.span(), remedy));
                }
                _ => {}
            }
        }
        block.can_be_object &= refused.is_empty();
        block.errors.extend(refused);
        bounds::complete(&mut item.generics, &block.handlers);
        block.generics = item.generics.clone();
        // What is left there says nothing of the generated items.
        take_bounds_on_self(&mut block.generics, |_| true);
        item.supertraits.push(parse_quote!(::core::marker::Send));
        item.supertraits
            .extend(needs_sync.then::<TypeParamBound, _>(|| parse_quote!(::core::marker::Sync)));
        item.supertraits.push(parse_quote!('static));
        item.colon_token.get_or_insert_default();
        let table = table_method();
        item.items.push(parse_quote! {
            #[doc(hidden)]
            fn #table() -> &'static ::twactor::__private::TraitTable where Self: Sized;
        });
        Self { name: item.ident.clone(), visibility: item.vis.clone(), supertraits, block }
    }
}

/// Gives the supertraits, and the bound on `Self` for each method that `dyn Trait` must lack. That
/// takes the place of the supertraits `Sized` and `SimObject`.
fn take_supertraits(
    item: &mut ItemTrait,
    errors: &mut Vec<Error>,
) -> (Vec<TraitBound>, WherePredicate) {
    let (mut supertraits, mut sized) = (Vec::new(), parse_quote!(Self: ::core::marker::Sized));
    let generics = item.generics.clone();
    let from_clause = take_bounds_on_self(&mut item.generics, |own| {
        !mentions_parameter(own.to_token_stream(), &generics)
    });
    for bound in std::mem::take(&mut item.supertraits).into_iter().chain(from_clause) {
        if let TypeParamBound::Trait(own) = &bound {
            let name =
                own.path.segments.last().map(|last| last.ident.to_string()).unwrap_or_default();
            match &*name {
                "Sized" => continue,
                "SimObject" => {
                    sized = parse_quote!(Self: #own + ::core::marker::Sized);
                    continue;
                }
                _ if NOT_DYN.contains(&&*name) => {
                    let remedy = format!(
                        "a subtrait of `{name}` has no `Addr<dyn Trait>`; remove this supertrait, and \
                         give each ordinary method that needs it the bound `where Self: {name}`"
                    );
                    errors.push(Error::new_spanned(own, remedy));
                    continue;
                }
                "AsMut" | "AsRef" | "Borrow" | "BorrowMut" | "Deref" | "Index" | "Iterator" => {}
                _ => supertraits.push(own.clone()),
            }
        }
        item.supertraits.push(bound);
    }
    (supertraits, sized)
}

/// Takes the `where Self: …` clauses that are `wanted` out of `generics`, and gives their bounds.
fn take_bounds_on_self(
    generics: &mut Generics,
    wanted: impl Fn(&WherePredicate) -> bool,
) -> Vec<TypeParamBound> {
    let (Some(clause), mut bounds) = (&mut generics.where_clause, Vec::new()) else {
        return Vec::new();
    };
    for predicate in std::mem::take(&mut clause.predicates) {
        match &predicate {
            WherePredicate::Type(own)
                if is_named(&own.bounded_ty, "Self") && wanted(&predicate) =>
            {
                bounds.extend(own.bounds.iter().cloned());
            }
            _ => clause.predicates.push(predicate),
        }
    }
    bounds
}

/// Adds the method to `block` if it is a sound handler. Tells whether it is marked as a handler.
fn read_handler(method: &mut TraitItemFn, index: usize, block: &mut Block) -> bool {
    let TraitItemFn { attrs, sig, default, .. } = method;
    let visibility = parse_quote!(pub);
    let read = Method {
        attributes: attrs,
        visibility: &visibility,
        signature: sig,
        body: default.as_mut(),
    };
    let before = (block.handlers.len(), block.errors.len());
    block.read(read, index, check);
    if let Some(handler) = block.handlers.get(before.0) {
        docs::annotate_method(attrs, handler);
    }
    before != (block.handlers.len(), block.errors.len())
}

fn check(handler: &Handler) -> Option<Error> {
    if handler.options.init {
        let remedy = "a trait cannot have `#[init]`, since an object starts only once; make this an \
                      ordinary method, and call it from the `#[init]` of each type";
        return Some(Error::new(handler.name.span(), remedy));
    }
    let inputs = handler.inputs.iter().map(|(_, ty)| ty);
    let mut types = inputs.chain(&handler.reply).chain(&handler.output);
    let of_self =
        types.find(|ty| mentions(ty.to_token_stream(), &|name| name == OBJECT || name == "Self"));
    let remedy = "a caller through `Addr<dyn Trait>` cannot know `Self`, so no argument or answer may \
                  use it; name a type, such as `Addr<dyn Trait>`";
    of_self.map(|_| Error::new(handler.name.span(), remedy)).or_else(|| hidden::error(handler))
}

fn takes_shared(method: &TraitItemFn) -> bool {
    let receiver = method.sig.receiver();
    receiver.is_some_and(|own| matches!(own.kind, ReceiverKind::Reference(_, _, None)))
}

/// Whether an ordinary method can be called on `dyn Trait` as it is. A default body might call one
/// that cannot.
fn suits_dyn(TraitItemFn { sig, default, .. }: &TraitItemFn) -> bool {
    let types = sig.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(input) => Some(&input.ty),
        FnArg::Receiver(_) => None,
    });
    let output = &sig.output;
    sig.receiver().is_some_and(|own| matches!(own.kind, ReceiverKind::Reference(..)))
        && default.is_none()
        && sig.asyncness.is_none()
        && sig.generics.params.is_empty()
        && sig.generics.where_clause.is_none()
        && !mentions(quote!(#(#types)* #output), &|name| name == "Self" || name == "impl")
}

/// Rewrites an `async fn` as one that returns a `Send` future, which generic code cannot otherwise
/// rely on. An `impl` may still write `async fn`.
fn promise_send(method: &mut TraitItemFn) {
    if method.sig.asyncness.take().is_none() {
        return;
    }
    let output = match &method.sig.output {
        ReturnType::Default => quote!(()),
        ReturnType::Type(_, ty) => quote!(#ty),
    };
    method.sig.output =
        parse_quote!(-> impl ::core::future::Future<Output = #output> + ::core::marker::Send);
    let Some(body) = &mut method.default else { return };
    // It tells `?` and `return` their type. `impl Trait` cannot be named there.
    let hint = (!mentions(output.clone(), &|name| name == "impl")).then(|| {
        quote! {
            #[allow(unreachable_code, clippy::all, clippy::pedantic)]
            if let ::core::option::Option::Some(never) = ::core::option::Option::None::<#output> {
                return never;
            }
        }
    });
    let statements = &body.stmts;
    body.stmts = parse_quote!(async move { #hint #(#statements)* });
    method.attrs.push(parse_quote!(#[allow(clippy::manual_async_fn)]));
}
