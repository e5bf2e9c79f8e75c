//! Reads the handlers out of an `impl` block, and checks their signatures.

use quote::format_ident;
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{
    Attribute, Error, FnArg, Generics, Ident, ImplItem, ImplItemFn, ItemImpl, Meta, Pat, PatType,
    ReceiverKind, Result, ReturnType, Safety, Signature, Type, Visibility,
};

use crate::state::CANNOT_BORROW;
use crate::types::{SpellSelf, Unsendable, bare, head, is_named, named, take_attributes};

/// An `impl` block, with `Self` written out in every type.
pub struct Block {
    pub object: Type,
    pub generics: Generics,
    /// The handlers that are sound. Each of the others leaves an error.
    pub handlers: Vec<Handler>,
    pub errors: Vec<Error>,
    /// Whether this is the own `impl` of a type that can be an object. If not, only errors follow.
    pub is_inherent: bool,
}

pub struct Handler {
    pub name: Ident,
    pub visibility: Visibility,
    pub docs: Vec<Attribute>,
    pub cfg: Vec<Attribute>,
    pub options: Options,
    /// The type of the `cx` parameter, if there is one.
    pub context: Option<Type>,
    /// What a caller passes. For a simultaneous set, that is one member.
    pub inputs: Vec<(Ident, Type)>,
    pub output: Option<Type>,
}

#[derive(Default)]
pub struct Options {
    pub init: bool,
    pub answer: bool,
    pub simultaneous: bool,
    pub at_gvt: bool,
}

impl Block {
    /// Reads `item`, and removes our attributes from it.
    pub fn take_from(item: &mut ItemImpl) -> Self {
        let mut block = Self {
            object: (*item.self_ty).clone(),
            generics: item.generics.clone(),
            handlers: Vec::new(),
            errors: Vec::new(),
            is_inherent: item.trait_.is_none(),
        };
        SpellSelf(&item.self_ty).visit_generics_mut(&mut block.generics);
        if let Some((path, _)) = &item.trait_ {
            let remedy = "handlers cannot live in a trait's `impl`; put them in the type's own, \
                          and use a `Port` to hide the type from callers";
            block.errors.push(Error::new_spanned(path, remedy));
        }
        if let Some(lifetime) = item.generics.lifetimes().next() {
            block.errors.push(Error::new_spanned(lifetime, CANNOT_BORROW));
            block.is_inherent = false;
        }
        for item in &mut item.items {
            let ImplItem::Fn(method) = item else { continue };
            match Handler::take_from(method, &block.object).and_then(|handler| block.admit(handler))
            {
                Ok(()) => {}
                Err(error) => block.errors.push(error),
            }
        }
        block
    }

    fn admit(&mut self, handler: Option<Handler>) -> Result<()> {
        let Some(handler) = handler else { return Ok(()) };
        let is_sure_init = |handler: &Handler| handler.options.init && handler.cfg.is_empty();
        if is_sure_init(&handler) && self.handlers.iter().any(is_sure_init) {
            let remedy = "an object has one `#[init]` method; call this one from the first";
            return Err(Error::new(handler.name.span(), remedy));
        }
        self.handlers.push(handler);
        Ok(())
    }
}

impl Handler {
    fn take_from(method: &mut ImplItemFn, object: &Type) -> Result<Option<Self>> {
        let Some(options) = Options::take_from(&mut method.attrs)? else { return Ok(None) };
        let mut signature = method.sig.clone();
        check_form(&signature)?;
        for input in &mut signature.inputs {
            if let FnArg::Typed(input) = input {
                SpellSelf(object).visit_type_mut(&mut input.ty);
            }
        }
        SpellSelf(object).visit_return_type_mut(&mut signature.output);

        let mut parameters = signature.inputs.iter().filter_map(typed).peekable();
        let context =
            parameters.next_if(|first| is_shared_context(&first.ty)).map(|cx| (*cx.ty).clone());
        let inputs = parameters.enumerate().map(input).collect::<Result<Vec<_>>>()?;
        let output = match &signature.output {
            ReturnType::Default => None,
            ReturnType::Type(_, ty) => Some(sendable(ty, "answer")?),
        };
        let mut handler = Self {
            name: signature.ident.clone(),
            visibility: method.vis.clone(),
            docs: named(&method.attrs, "doc"),
            cfg: named(&method.attrs, "cfg"),
            options,
            context,
            inputs,
            output,
        };
        handler.apply_options()?;
        Ok(Some(handler))
    }

    fn apply_options(&mut self) -> Result<()> {
        if let Some((_, ty)) = self.inputs.first().filter(|_| self.options.init) {
            let remedy = "`#[init]` takes no arguments; put what it needs in a field";
            return Err(Error::new_spanned(ty, remedy));
        }
        if self.options.simultaneous {
            let member = match &self.inputs[..] {
                [(_, set)] => head(set)
                    .filter(|(name, _)| name == "Vec")
                    .and_then(|(_, of)| of.first().copied()),
                _ => None,
            };
            let remedy =
                "a `simultaneous` handler takes one argument, a `Vec` of what each call passes";
            self.inputs[0].1 = member.ok_or_else(|| Error::new(self.name.span(), remedy))?.clone();
        }
        Ok(())
    }
}

impl Options {
    /// The options of a method that is marked as a handler or as `#[init]`.
    fn take_from(attributes: &mut Vec<Attribute>) -> Result<Option<Self>> {
        let inits = take_attributes(attributes, "init");
        let mut options = Self { init: !inits.is_empty(), ..Self::default() };
        let marks = [inits, take_attributes(attributes, "handler")].concat();
        let mark = match &marks[..] {
            [] => return Ok(None),
            [mark] => mark,
            [_, second, ..] => {
                return Err(Error::new_spanned(
                    second,
                    "a method takes one `#[handler]` or `#[init]`; remove this one",
                ));
            }
        };
        if !matches!(mark.meta, Meta::Path(_)) {
            mark.parse_nested_meta(|option| {
                let name = option.path.get_ident().map(Ident::to_string);
                *match (name.as_deref(), options.init) {
                    (Some("at_gvt"), _) => &mut options.at_gvt,
                    (_, true) => {
                        return Err(option.error("the only option for `#[init]` is `at_gvt`"));
                    }
                    (Some("answer"), _) => &mut options.answer,
                    (Some("simultaneous"), _) => &mut options.simultaneous,
                    _ => {
                        return Err(option.error(
                            "a handler's options are `answer`, `at_gvt` and `simultaneous`",
                        ));
                    }
                } = true;
                Ok(())
            })?;
        }
        Ok(Some(options))
    }
}

fn check_form(signature: &Signature) -> Result<()> {
    let receiver = signature.receiver();
    if !receiver.is_some_and(|receiver| matches!(receiver.kind, ReceiverKind::Reference(..))) {
        let span = receiver.map_or(signature.ident.span(), Spanned::span);
        return Err(Error::new(span, "a handler takes `&mut self` or `&self` first"));
    }
    if let Some(parameter) = signature.generics.params.first() {
        let remedy = "a handler cannot be generic; name the type, or make the struct generic";
        return Err(Error::new_spanned(parameter, remedy));
    }
    if let Safety::Unsafe(keyword) = &signature.safety {
        return Err(Error::new(
            keyword.span,
            "a handler cannot be `unsafe`; use an `unsafe` block inside it",
        ));
    }
    if let Some(keyword) = &signature.asyncness {
        return Err(Error::new(
            keyword.span,
            "a handler cannot be `async`; send a call to go on later",
        ));
    }
    Ok(())
}

fn typed(input: &FnArg) -> Option<&PatType> {
    match input {
        FnArg::Typed(input) => Some(input),
        FnArg::Receiver(_) => None,
    }
}

/// A user's own type may be called `Context` too, but ours has a type argument.
fn is_context(ty: &Type) -> bool {
    head(ty).is_some_and(|(name, arguments)| name == "Context" && arguments.len() == 1)
}

fn is_shared_context(ty: &Type) -> bool {
    matches!(bare(ty), Type::Reference(to) if to.mutability.is_none() && is_named(&to.elem, "Context"))
}

fn input((index, parameter): (usize, &PatType)) -> Result<(Ident, Type)> {
    let referent = match bare(&parameter.ty) {
        Type::Reference(reference) => &reference.elem,
        other => other,
    };
    if is_context(referent) {
        let remedy = "the context comes right after `self`, as `cx: &Context<Self>`";
        return Err(Error::new_spanned(&parameter.ty, remedy));
    }
    let name = match &*parameter.pat {
        Pat::Ident(pattern) => pattern.ident.clone(),
        _ => format_ident!("argument_{index}"),
    };
    Ok((name, sendable(&parameter.ty, "argument")?))
}

fn sendable(ty: &Type, role: &str) -> Result<Type> {
    let found = Unsendable::of(ty);
    if let Some(span) = found.borrow {
        let remedy = format!(
            "an {role} travels in a message and cannot borrow; use an owned type such as `String` \
             or `Vec`, or share it in an `Arc`"
        );
        return Err(Error::new(span, remedy));
    }
    if let Some(span) = found.impl_trait {
        return Err(Error::new(span, format!("an {role} cannot be `impl Trait`; name the type")));
    }
    Ok(ty.clone())
}
