//! Questions about types as they are written.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Error, GenericArgument, Generics, PathArguments, PathSegment, Type};

/// The type without the parentheses and invisible groups around it.
pub fn bare(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => bare(&group.elem),
        Type::Paren(paren) => bare(&paren.elem),
        _ => ty,
    }
}

/// The last segment of a path type, and its type arguments: `("Vec", [u8])`.
pub fn head(ty: &Type) -> Option<(String, Vec<&Type>)> {
    let Type::Path(path) = bare(ty) else { return None };
    let last = path.path.segments.last()?;
    let mut arguments = Vec::new();
    if let PathArguments::AngleBracketed(list) = &last.arguments {
        arguments.extend(list.args.iter().filter_map(|argument| match argument {
            GenericArgument::Type(ty) => Some(ty),
            _ => None,
        }));
    }
    Some((last.ident.to_string(), arguments))
}

pub fn is_named(ty: &Type, name: &str) -> bool {
    head(ty).is_some_and(|(head, _)| head == name)
}

/// Whether `ty` may depend on a parameter of `generics`.
pub fn is_generic(ty: &Type, generics: &Generics) -> bool {
    mentions_parameter(ty.to_token_stream(), generics)
}

/// Whether `ty` is one of the parameters itself.
pub fn is_parameter(ty: &Type, generics: &Generics) -> bool {
    matches!(bare(ty), Type::Path(path) if generics.type_params().any(|own| path.path.is_ident(&own.ident)))
}

pub fn mentions_parameter(tokens: TokenStream, generics: &Generics) -> bool {
    let types = generics.type_params().map(|param| param.ident.to_string());
    let names: Vec<_> =
        types.chain(generics.const_params().map(|param| param.ident.to_string())).collect();
    mentions(tokens, &|name| names.iter().any(|own| own == name))
}

/// The same for a function that may stand in an `impl` block, whose parameters cannot be seen.
/// Those are taken to be single letters.
pub fn may_be_generic(ty: &Type, generics: &Generics) -> bool {
    is_generic(ty, generics)
        || mentions(ty.to_token_stream(), &|name| name == "Self" || name.len() == 1)
}

pub fn mentions(tokens: TokenStream, is_wanted: &dyn Fn(&str) -> bool) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(ident) => is_wanted(&ident.to_string()),
        TokenTree::Group(group) => mentions(group.stream(), is_wanted),
        _ => false,
    })
}

/// The same tokens, for which the compiler's errors point to `span`. Their names mean what they did.
pub fn located_at(tokens: &impl ToTokens, span: Span) -> TokenStream {
    let moved = tokens.to_token_stream().into_iter().map(|mut token| {
        token.set_span(token.span().located_at(span));
        token
    });
    moved.collect()
}

/// Finds the parts of a type that cannot travel in a message.
#[derive(Default)]
pub struct Unsendable {
    pub borrow: Option<Span>,
    /// A borrow by a type that is called `Permit`.
    pub permit: Option<Span>,
    pub impl_trait: Option<Span>,
}

impl Unsendable {
    pub fn of(ty: &Type) -> Self {
        let mut found = Self::default();
        found.visit_type(ty);
        found
    }
}

impl Visit<'_> for Unsendable {
    fn visit_type(&mut self, ty: &Type) {
        match ty {
            Type::Reference(reference)
                if reference.lifetime.as_ref().is_none_or(|life| life.ident != "static") =>
            {
                self.borrow = Some(ty.span());
            }
            Type::ImplTrait(_) => self.impl_trait = Some(ty.span()),
            // These bind their own lifetimes.
            Type::FnPtr(_) | Type::TraitObject(_) => {}
            _ => visit::visit_type(self, ty),
        }
    }

    fn visit_path_segment(&mut self, segment: &PathSegment) {
        let borrows = |argument: &_| match argument {
            GenericArgument::Lifetime(life) => life.ident != "static",
            _ => false,
        };
        match &segment.arguments {
            PathArguments::AngleBracketed(list) if list.args.iter().any(borrows) => {
                let found =
                    if segment.ident == "Permit" { &mut self.permit } else { &mut self.borrow };
                *found = Some(segment.ident.span());
            }
            _ => visit::visit_path_segment(self, segment),
        }
    }
}

/// A type that raises `error`. The compiler says nothing more of code that uses it.
pub fn erroneous(error: Error) -> Type {
    // In the place of a type, `compile_error!` would stand for `()`.
    let error = error.into_compile_error();
    Type::Verbatim(quote!([(); #error]))
}

/// Writes out `Self`, which means something else inside the generated items.
pub struct SpellSelf<'a>(pub &'a Type);

impl VisitMut for SpellSelf<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        match ty {
            Type::Path(path) if path.qself.is_none() && path.path.is_ident("Self") => {
                *ty = self.0.clone()
            }
            _ => visit_mut::visit_type_mut(self, ty),
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut syn::Expr) {
        if let syn::Expr::Path(path) = expr
            && let [first, constant] = path.path.segments.iter().collect::<Vec<_>>()[..]
            && first.ident == "Self"
        {
            let object = self.0;
            *expr = syn::parse_quote!(<#object>::#constant);
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}

/// The attributes among `attributes` that have this name.
pub fn named(attributes: &[Attribute], name: &str) -> Vec<Attribute> {
    attributes.iter().filter(|attribute| attribute.path().is_ident(name)).cloned().collect()
}

/// Removes the attributes whose path ends in `name`, and gives them.
pub fn take_attributes(attributes: &mut Vec<Attribute>, name: &str) -> Vec<Attribute> {
    let ours = |attribute: &mut Attribute| {
        attribute.path().segments.last().is_some_and(|last| last.ident == name)
    };
    attributes.extract_if(.., ours).collect()
}
