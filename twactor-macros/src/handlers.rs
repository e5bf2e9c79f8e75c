//! Reads the handlers out of an `impl` block or a trait, and checks their signatures.

mod stand_ins;

use proc_macro2::TokenStream;
use quote::format_ident;
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{
    Attribute, Error, FnArg, Generics, Ident, ImplItem, ImplItemFn, ItemImpl, Pat, PatType,
    ReceiverKind, Result, ReturnType, Safety, Signature, Type, Visibility,
};

use crate::options::Options;
use crate::state::{CANNOT_BORROW, KEEP_PERMIT};
use crate::types::{SpellSelf, Unsendable, bare, head, is_named, named, take_attributes};
use crate::{bounds, hidden, looping};

/// An `impl` block or a trait, with `Self` written out in every type.
pub struct Block {
    pub object: Type,
    pub generics: Generics,
    /// The handlers that are sound. Each of the others leaves an error.
    pub handlers: Vec<Handler>,
    pub errors: Vec<Error>,
    /// The names of the handlers that are not sound.
    pub refused: Vec<Ident>,
    /// Methods for the address that are no handlers, and only improve the compiler's errors.
    pub stand_ins: Vec<TokenStream>,
    /// Whether a type with this block can be an object. If not, only errors follow.
    pub can_be_object: bool,
}

pub struct Handler {
    /// The method's place among the items of its block.
    pub index: usize,
    pub name: Ident,
    pub visibility: Visibility,
    pub docs: Vec<Attribute>,
    pub cfg: Vec<Attribute>,
    pub allowances: Vec<Attribute>,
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

/// A method of an `impl` block or of a trait.
pub struct Method<'a> {
    pub attributes: &'a mut Vec<Attribute>,
    pub visibility: &'a Visibility,
    pub signature: &'a Signature,
    pub body: Option<&'a mut syn::Block>,
}

impl Block {
    pub fn new(object: Type, mut generics: Generics) -> Self {
        SpellSelf(&object).visit_generics_mut(&mut generics);
        let errors = Vec::from_iter(
            generics.lifetimes().next().map(|own| Error::new_spanned(own, CANNOT_BORROW)),
        );
        let can_be_object = errors.is_empty();
        Self {
            object,
            generics,
            handlers: Vec::new(),
            errors,
            refused: Vec::new(),
            stand_ins: Vec::new(),
            can_be_object,
        }
    }

    /// Reads one of a type's own blocks, and removes our attributes from it.
    pub fn take_from(item: &mut ItemImpl, is_part: bool) -> Self {
        let mut block = Self::new((*item.self_ty).clone(), item.generics.clone());
        if !take_attributes(&mut item.attrs, "__ready_made").is_empty() {
            block.stand_ins.extend(stand_ins::for_figures(item));
        }
        for (index, item) in item.items.iter_mut().enumerate() {
            let ImplItem::Fn(ImplItemFn { attrs, vis, sig, block: body, .. }) = item else {
                continue;
            };
            let method =
                Method { attributes: attrs, visibility: vis, signature: sig, body: Some(body) };
            block.read(method, index, |handler| is_part.then(|| check_in_part(handler)).flatten());
        }
        if block.can_be_object {
            for generics in [&mut item.generics, &mut block.generics] {
                bounds::complete_for(&block.object, generics, &block.handlers);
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

    /// Adds `method` if it is a handler, or else the error that it has or that `check` finds.
    pub fn read(
        &mut self,
        mut method: Method<'_>,
        index: usize,
        check: impl Fn(&Handler) -> Option<Error>,
    ) {
        let read = Handler::take_from(&mut method, index, &self.object).and_then(|handler| {
            handler.map_or(Ok(()), |own| check(&own).map_or_else(|| self.admit(own), Err))
        });
        if let Err(error) = read {
            self.stand_ins.extend(stand_ins::for_refused(&method, &error));
            self.refused.push(method.signature.ident.clone());
            self.errors.push(error);
        }
    }

    fn admit(&mut self, handler: Handler) -> Result<()> {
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
    fn take_from(method: &mut Method<'_>, index: usize, object: &Type) -> Result<Option<Self>> {
        let Some(options) = Options::take_from(method.attributes)? else { return Ok(None) };
        let mut signature = method.signature.clone();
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
            visibility: method.visibility.clone(),
            docs: named(method.attributes, "doc"),
            cfg: named(method.attributes, "cfg"),
            allowances: named(method.attributes, "allow"),
            options,
            context,
            inputs,
            output,
        };
        handler.apply_options()?;
        if let Some(body) = method.body.as_mut().filter(|_| handler.reply.is_none()) {
            (handler.loops, handler.never_returns) = prepare_loop(&signature, body);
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

fn check_in_part(handler: &Handler) -> Option<Error> {
    let remedy = "`#[init]` goes in the type's main `impl` block; call this method from there";
    handler
        .options
        .init
        .then(|| Error::new(handler.name.span(), remedy))
        .or_else(|| hidden::error(handler))
}

/// The parameters behind `self` and the context.
fn arguments(signature: &Signature) -> impl Iterator<Item = &PatType> {
    let mut parameters = signature.inputs.iter().filter_map(typed).peekable();
    parameters.next_if(|first| is_shared_context(&first.ty));
    parameters
}

/// Makes the body of an async handler restartable if it is one `loop`. Tells whether it is, and
/// whether that loop has no way out.
fn prepare_loop(signature: &Signature, body: &mut syn::Block) -> (bool, bool) {
    let names: Option<Vec<_>> = arguments(signature).map(owned_name).collect();
    let names = names.filter(|_| signature.asyncness.is_some());
    let loops = names.is_some_and(|names| looping::make_restartable(body, &names));
    (loops, loops && !looping::may_leave(quote::ToTokens::to_token_stream(body)))
}

/// The same for an override, whose options are not known. It may be deferred if it takes a token.
pub fn prepare_override(signature: &Signature, body: &mut syn::Block) -> (bool, bool) {
    let may_defer = arguments(signature).next().is_some_and(|first| is_named(&first.ty, "Reply"));
    if may_defer { (false, false) } else { prepare_loop(signature, body) }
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
