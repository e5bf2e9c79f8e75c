//! Makes a process that ends in a loop able to note its variables at the top of it.

use std::collections::BTreeSet;

use proc_macro2::{Spacing, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::visit::Visit;
use syn::{Block, Expr, Ident, Item, Label, Local, Pat, PatIdent, RangeLimits, Stmt, parse_quote};

use crate::types::named;

/// Macros that are known to declare no variable.
const HARMLESS: [&str; 18] = [
    "assert",
    "assert_eq",
    "assert_ne",
    "dbg",
    "debug",
    "debug_assert",
    "debug_assert_eq",
    "debug_assert_ne",
    "eprint",
    "eprintln",
    "error",
    "info",
    "print",
    "println",
    "trace",
    "warn",
    "write",
    "writeln",
];

/// How the loop may change a variable from before it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    /// The loop does not name it.
    None,
    /// It has no `mut`.
    Shared,
    /// It is an argument without `mut` that only the loop names, so nothing else borrows it.
    Argument,
    Mutable,
    /// It is `mut` and starts as a string literal, so it is taken to borrow nothing.
    Literal,
}

struct Variable {
    name: Ident,
    /// The index of its `let` among the statements.
    statement: usize,
    usage: Use,
}

/// Rewrites `body` if it ends in a loop, and tells whether it did. Its first
/// statements bind so many `arguments`.
pub fn rewrite(body: &mut Block, arguments: usize, is_portable: bool) -> bool {
    let is_item = |statement: &Stmt| matches!(statement, Stmt::Item(_));
    let Some(last) = body.stmts.iter().rposition(|statement| !is_item(statement)) else {
        return false;
    };
    let Stmt::Expr(tail, _) = &body.stmts[last] else { return false };
    let Some((label, counter, pass)) = as_loop(tail, is_portable) else { return false };
    let mut statements = body.stmts.clone();
    let items = statements.split_off(last).into_iter().skip(1);
    statements.extend(counter);
    if !body.stmts.iter().all(is_understood) {
        return false;
    }
    let Some(variables) = variables(&statements, arguments, &mentions(pass.clone())) else {
        return false;
    };
    let (top, exchange) =
        (Ident::new("top", Span::mixed_site()), exchange(&variables, is_portable));
    body.stmts.clear();
    for (index, mut statement) in statements.into_iter().enumerate() {
        let own = variables.iter().enumerate().filter(|(_, own)| own.statement == index);
        let mut witnesses = Vec::new();
        for (number, Variable { name, usage, .. }) in own {
            if *usage == Use::Argument {
                allow_restoring(&mut statement);
            }
            let witness = witness(number);
            witnesses.push(parse_quote!(let #witness = __twactor::variables::Witness::of(&#name);));
        }
        body.stmts.push(statement);
        body.stmts.extend(witnesses);
    }
    body.stmts.extend(items);
    body.stmts.push(parse_quote!(let #top = __twactor::Top::enter();));
    let tail = parse_quote!(#label loop { if !#top.is_wanted() { #pass } else { #exchange } });
    body.stmts.push(Stmt::Expr(tail, None));
    true
}

/// A `loop`, a `while` or a `for` over a range, as the parts of a `loop`: its label, the
/// declaration of its counter, and its body.
fn as_loop(
    expression: &Expr,
    is_portable: bool,
) -> Option<(Option<Label>, Option<Stmt>, TokenStream)> {
    Some(match expression {
        Expr::Loop(own) if own.attrs.is_empty() => {
            (own.label.clone(), None, own.body.to_token_stream())
        }
        Expr::While(own) if own.attrs.is_empty() => {
            let (condition, body) = (&own.cond, &own.body);
            (own.label.clone(), None, quote!(if #condition #body else { break }))
        }
        Expr::ForLoop(own) if own.attrs.is_empty() => {
            let Expr::Range(range) = &*own.expr else { return None };
            // Serde does not write whether a closed range has given its last value.
            if is_portable && matches!(range.limits, RangeLimits::Closed(_)) {
                return None;
            }
            let (pattern, body, counter) =
                (&own.pat, &own.body, Ident::new("__counter", Span::mixed_site()));
            let next = quote!(::core::iter::Iterator::next(&mut #counter.0));
            let pass =
                quote!(if let ::core::option::Option::Some(#pattern) = #next #body else { break });
            // In a tuple it is no iterator, and so is saved.
            (own.label.clone(), Some(parse_quote!(let mut #counter = ((#range),);)), pass)
        }
        _ => return None,
    })
}

/// Whether all variables that a statement declares, or lets a macro name, can be seen.
fn is_understood(statement: &Stmt) -> bool {
    match statement {
        Stmt::Local(local) => named(&local.attrs, "cfg").is_empty(),
        Stmt::Item(item) => !matches!(item, Item::Macro(_)),
        Stmt::Macro(call) => call
            .mac
            .path
            .segments
            .last()
            .is_some_and(|name| HARMLESS.iter().any(|own| name.ident == own)),
        Stmt::Expr(..) => true,
    }
}

/// The names in `code` that may be those of variables. Tokens show the arguments of macros too.
fn mentions(code: TokenStream) -> BTreeSet<String> {
    let (mut names, mut is_field, mut is_range) = (BTreeSet::new(), false, false);
    for token in code {
        match &token {
            TokenTree::Group(group) => names.extend(mentions(group.stream())),
            TokenTree::Ident(name) if !is_field => _ = names.insert(name.unraw().to_string()),
            _ => {}
        }
        let dot = if let TokenTree::Punct(mark) = &token { Some(mark) } else { None };
        let dot = dot.filter(|mark| mark.as_char() == '.');
        is_field = dot.is_some() && !is_range;
        is_range = dot.is_some_and(|dot| dot.spacing() == Spacing::Joint);
    }
    names
}

/// The variables of the `prelude`, given the names in the loop. Gives `None` if the loop names one
/// that may have no value yet.
fn variables(
    prelude: &[Stmt],
    arguments: usize,
    in_loop: &BTreeSet<String>,
) -> Option<Vec<Variable>> {
    let in_prelude = mentions(prelude[arguments..].iter().map(ToTokens::to_token_stream).collect());
    let mut variables = Vec::<Variable>::new();
    for (statement, local) in prelude.iter().enumerate() {
        let Stmt::Local(local) = local else { continue };
        for binding in bindings(&local.pat) {
            let text = binding.ident.unraw().to_string();
            let hidden = variables.iter_mut().filter(|own| own.name == binding.ident);
            hidden.for_each(|own| own.usage = Use::None);
            let is_whole = matches!(local.pat, Pat::Ident(_)) && binding.by_ref.is_none();
            let is_mutable = binding.mutability.is_some() && binding.by_ref.is_none();
            let usage = match &local.init {
                None if in_loop.contains(&text) => return None,
                None => continue,
                _ if !in_loop.contains(&text) => Use::None,
                Some(init) if is_mutable && is_string(&init.expr) => Use::Literal,
                _ if is_mutable => Use::Mutable,
                _ if statement < arguments && is_whole && !in_prelude.contains(&text) => {
                    Use::Argument
                }
                _ => Use::Shared,
            };
            variables.push(Variable { name: binding.ident.clone(), statement, usage });
        }
    }
    Some(variables)
}

fn is_string(expression: &Expr) -> bool {
    matches!(expression, Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(_), .. }))
}

fn bindings(pattern: &Pat) -> Vec<&PatIdent> {
    struct Bindings<'a>(Vec<&'a PatIdent>);

    impl<'a> Visit<'a> for Bindings<'a> {
        fn visit_pat_ident(&mut self, binding: &'a PatIdent) {
            // A pattern such as `None` binds nothing, and naming it would leave a type open.
            if binding.ident != "None" {
                self.0.push(binding);
            }
            syn::visit::visit_pat_ident(self, binding);
        }
    }

    let mut found = Bindings(Vec::new());
    found.visit_pat(pattern);
    found.0
}

/// Adds `mut` to the `let` of an argument.
fn allow_restoring(statement: &mut Stmt) {
    if let Stmt::Local(Local { pat: Pat::Ident(binding), .. }) = statement {
        binding.mutability = Some(parse_quote!(mut));
    }
}

fn witness(number: usize) -> Ident {
    format_ident!("witness_{number}", span = Span::mixed_site())
}

/// The statements at the top of the loop.
fn exchange(variables: &[Variable], is_portable: bool) -> TokenStream {
    let (mut checks, mut saved) = (Vec::new(), quote!(Unsaved::<true>));
    for (number, Variable { name, usage, .. }) in variables.iter().enumerate() {
        // Only unreachable code names the witness, so what the variable borrows is free again.
        let witness = witness(number);
        let ask =
            quote!((&&&&&if false { ::core::unreachable!(); #witness } else { Witness::NEW }));
        checks.push(quote!(!#ask.hides_changes()));
        let saving = match usage {
            Use::None => continue,
            Use::Shared => {
                checks.push(quote!(#ask.stays_fixed()));
                continue;
            }
            Use::Argument => quote!(#ask.argument_saving()),
            Use::Mutable | Use::Literal if is_portable => quote!(#ask.portable_saving()),
            Use::Mutable => quote!(#ask.saving()),
            Use::Literal => quote!(Cloned),
        };
        let span = name.span().resolved_at(Span::call_site());
        let kept = quote_spanned!(span=> #saving.keep_for_rollback(&mut #name));
        saved = quote!((#kept, #saved));
    }
    let top = Ident::new("top", Span::mixed_site());
    let method = if is_portable { quote!(exchange_portable) } else { quote!(exchange) };
    quote! {
        #[allow(unused_imports, unreachable_code, clippy::all, clippy::pedantic, clippy::nursery)]
        {
            use __twactor::variables::{Cloned, Unsaved, Witness, questions::*};
            #top.#method(true #(&& #checks)*, #saved);
        }
    }
}
