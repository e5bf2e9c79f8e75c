//! Reads the handlers out of an `impl` block, and checks their signatures.

mod stand_ins;

use proc_macro2::TokenStream;
use quote::format_ident;
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{
    Attribute, Error, FnArg, Generics, Ident, ImplItem, ImplItemFn, ItemImpl, Pat, PatType,
    ReceiverKind, Result, ReturnType, Safety, Signature, Type, Visibility,
};

use crate::looping;
use crate::options::Options;
use crate::state::{CANNOT_BORROW, KEEP_PERMIT};
use crate::types::{SpellSelf, Unsendable, bare, head, is_named, named, take_attributes};

/// An `impl` block, with `Self` written out in every type.
pub struct Block {
    pub object: Type,
    pub generics: Generics,
    /// The handlers that are sound. Each of the others leaves an error.
    pub handlers: Vec<Handler>,
    pub errors: Vec<Error>,
    /// Methods for the address that are no handlers, and only improve the compiler's errors.
    pub stand_ins: Vec<TokenStream>,
    /// Whether this is the own `impl` of a type that can be an object. If not, only errors follow.
    pub can_be_object: bool,
}

pub struct Handler {
    /// The method's place among the items of its block.
    pub index: usize,
    pub name: Ident,
    pub visibility: Visibility,
    pub docs: Vec<Attribute>,
    pub cfg: Vec<Attribute>,
    pub options: Options,
    pub is_async: bool,
    /// The handler takes `&self`.
    pub is_shared: bool,
    /// The body is one `loop`, which has been made able to start afresh.
    pub loops: bool,
    /// The body is one `loop` with no way out.
    pub never_returns: bool,
    /// The type of the `Reply` parameter of a deferred handler.
    pub reply: Option<Type>,
    /// The type of the `cx` parameter, if there is one.
    pub context: Option<Type>,
    /// What a caller passes. For a simultaneous set, that is one member.
    pub inputs: Vec<(Ident, Type)>,
    pub output: Option<Type>,
}

impl Block {
    /// Reads `item`, and removes our attributes from it.
    pub fn take_from(item: &mut ItemImpl) -> Self {
        let mut block = Self {
            object: (*item.self_ty).clone(),
            generics: item.generics.clone(),
            handlers: Vec::new(),
            errors: Vec::new(),
            stand_ins: Vec::new(),
            can_be_object: item.trait_.is_none(),
        };
        SpellSelf(&item.self_ty).visit_generics_mut(&mut block.generics);
        if let Some((path, _)) = &item.trait_ {
            let remedy = "handlers cannot live in a trait's `impl`; put them in the type's own, \
                          and use a `Port` to hide the type from callers";
            block.errors.push(Error::new_spanned(path, remedy));
        }
        if let Some(lifetime) = item.generics.lifetimes().next() {
            block.errors.push(Error::new_spanned(lifetime, CANNOT_BORROW));
            block.can_be_object = false;
        }
        if !take_attributes(&mut item.attrs, "__ready_made").is_empty() {
            block.stand_ins.extend(stand_ins::for_figures(item));
        }
        for (index, item) in item.items.iter_mut().enumerate() {
            let ImplItem::Fn(method) = item else { continue };
            match Handler::take_from(method, index, &block.object)
                .and_then(|handler| block.admit(handler))
            {
                Ok(()) => {}
                Err(error) => {
                    block.stand_ins.extend(stand_ins::for_refused(method, &error));
                    block.errors.push(error);
                }
            }
        }
        if block.handlers.iter().any(|handler| handler.is_async) {
            let remedy = "a call that waits for a busy object cannot be held until GVT; give this `at_gvt` handler an object without async handlers";
            let waiting = block
                .handlers
                .iter()
                .filter(|handler| handler.options.at_gvt && !handler.options.init);
            block.errors.extend(waiting.map(|handler| Error::new(handler.name.span(), remedy)));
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
    fn take_from(method: &mut ImplItemFn, index: usize, object: &Type) -> Result<Option<Self>> {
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
        let reply = if options.deferred {
            let remedy = "a `deferred` handler takes a `Reply<T>` before its other arguments, and after `cx`";
            let reply = parameters.next_if(|next| is_named(&next.ty, "Reply"));
            Some((*reply.ok_or_else(|| Error::new(signature.ident.span(), remedy))?.ty).clone())
        } else {
            None
        };
        let names: Option<Vec<_>> = parameters.clone().map(owned_name).collect();
        let inputs = parameters.enumerate().map(input).collect::<Result<Vec<_>>>()?;
        let output = match &signature.output {
            ReturnType::Default => None,
            ReturnType::Type(_, ty) => Some(sendable(ty, "answer")?),
        };
        let is_async = signature.asyncness.is_some();
        let is_shared = signature
            .receiver()
            .is_some_and(|receiver| matches!(receiver.kind, ReceiverKind::Reference(_, _, None)));
        let mut handler = Self {
            index,
            is_async,
            is_shared,
            loops: false,
            never_returns: false,
            reply,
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
        if let Some(names) = names.filter(|_| is_async && handler.reply.is_none()) {
            handler.loops = looping::make_restartable(&mut method.block, &names);
            handler.never_returns = handler.loops
                && !looping::may_leave(quote::ToTokens::to_token_stream(&method.block));
        }
        Ok(Some(handler))
    }

    fn apply_options(&mut self) -> Result<()> {
        if let Some((_, ty)) = self.inputs.first().filter(|_| self.options.init) {
            let remedy = "`#[init]` takes no arguments; put what it needs in a field";
            return Err(Error::new_spanned(ty, remedy));
        }
        let Options { at_gvt, deferred, answer, simultaneous, .. } = self.options;
        if at_gvt && self.is_async {
            let remedy = "an async handler is replayed, so it cannot be `at_gvt`; put what must happen once in `cx.io` or `cx.on_commit`";
            return Err(Error::new(self.name.span(), remedy));
        }
        if deferred && (answer || simultaneous) {
            let remedy = "a `deferred` handler answers one call through its `Reply`; remove `answer` and `simultaneous`";
            return Err(Error::new(self.name.span(), remedy));
        }
        if simultaneous {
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
    Ok(())
}

fn typed(input: &FnArg) -> Option<&PatType> {
    match input {
        FnArg::Typed(input) => Some(input),
        FnArg::Receiver(_) => None,
    }
}

/// The name of a parameter that is bound whole and by value.
fn owned_name(parameter: &PatType) -> Option<Ident> {
    match &*parameter.pat {
        Pat::Ident(pattern) if pattern.by_ref.is_none() && pattern.subpat.is_none() => {
            Some(pattern.ident.clone())
        }
        _ => None,
    }
}

/// A user's own type may be called `Context` too, but ours has a type argument.
fn is_context(ty: &Type) -> bool {
    head(ty).is_some_and(|(name, arguments)| name == "Context" && arguments.len() == 1)
}

/// Whether a type is the context, however it is passed.
pub fn is_any_context(ty: &Type) -> bool {
    is_context(referent(ty))
}

pub fn is_shared_context(ty: &Type) -> bool {
    matches!(bare(ty), Type::Reference(to) if to.mutability.is_none() && is_named(&to.elem, "Context"))
}

/// What a reference points to, or else the type itself.
fn referent(ty: &Type) -> &Type {
    match bare(ty) {
        Type::Reference(reference) => &reference.elem,
        other => other,
    }
}

fn input((index, parameter): (usize, &PatType)) -> Result<(Ident, Type)> {
    if is_any_context(&parameter.ty) {
        let remedy = "the context comes right after `self`, as `cx: &Context<Self>`";
        return Err(Error::new_spanned(&parameter.ty, remedy));
    }
    let name = match &*parameter.pat {
        Pat::Ident(pattern) => pattern.ident.clone(),
        _ => format_ident!("argument_{index}"),
    };
    Ok((name, sendable(&parameter.ty, "argument")?))
}

pub fn sendable(ty: &Type, role: &str) -> Result<Type> {
    let found = Unsendable::of(ty);
    if let Some(span) = found.permit {
        let remedy = format!("a permit cannot be an {role}; {KEEP_PERMIT}");
        return Err(Error::new(span, remedy));
    }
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
