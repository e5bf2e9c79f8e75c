//! Makes a process that ends in a loop able to note its variables at the top of it.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::visit::Visit;
use syn::{Block, Expr, Ident, Item, Label, Local, Pat, PatIdent, RangeLimits, Stmt, parse_quote};

use crate::mentions::{Holdings, free_names, shadows, words};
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
    /// The loop does not reach it.
    None,
    /// It has no `mut`, or the loop reaches it only through another variable.
    Shared,
    /// It is a generic argument without `mut`, which may hold a cell for all that its bounds say.
    /// Only the loop names it, so it can be saved.
    Argument,
    Mutable,
    /// It is `mut` and starts as a string literal, so it is taken to borrow nothing.
    Literal,
}

/// What a variable is. The compiler finds out what a closure captures only after it has chosen all
/// methods, so no question can be asked about a type that holds one.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Argument,
    Local,
    /// A closure without `mut`, which stays as it is if its captures do.
    Closure,
    /// Anything else that holds a closure.
    Opaque,
}

struct Variable {
    name: Ident,
    /// The index of its `let` among the statements.
    statement: usize,
    usage: Use,
    kind: Kind,
    /// The indices of the variables that it borrows or captures, perhaps by way of others.
    lenders: Vec<usize>,
    is_hidden: bool,
}

/// Rewrites `body` if it ends in a loop, and tells whether it did. Its first
/// statements bind the arguments, and `are_generic` tells which of those are.
pub fn rewrite(body: &mut Block, are_generic: &[bool], is_portable: bool) -> bool {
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
    let Some(variables) = variables(&statements, are_generic, &pass) else {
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

/// The variables of the `prelude`, given a `pass` of the loop. Gives `None` if they cannot be saved,
/// and asking the compiler might be an error.
fn variables(prelude: &[Stmt], are_generic: &[bool], pass: &TokenStream) -> Option<Vec<Variable>> {
    let (arguments, in_loop) = (are_generic.len(), free_names(&parse_quote!({ #pass })));
    let in_prelude = words(prelude[arguments..].iter().map(ToTokens::to_token_stream).collect());
    let mut variables = Vec::<Variable>::new();
    for (statement, local) in prelude.iter().enumerate() {
        let Stmt::Local(local) = local else { continue };
        let (lenders, has_closure) =
            local.init.as_ref().map(|init| held(&init.expr, &variables)).unwrap_or_default();
        for binding in bindings(&local.pat) {
            let (name, is_argument) = (binding.ident.clone(), statement < arguments);
            for hidden in variables.iter_mut().filter(|own| shadows(&name, &own.name)) {
                (hidden.usage, hidden.is_hidden) = (Use::None, true);
            }
            let is_generic = is_argument && are_generic[statement];
            let is_whole = matches!(local.pat, Pat::Ident(_)) && binding.by_ref.is_none();
            let is_mutable = binding.mutability.is_some() && binding.by_ref.is_none();
            let is_named = in_loop.contains(&name.unraw().to_string());
            let usage = match &local.init {
                // It may have no value yet.
                None if is_named => return None,
                None => continue,
                _ if !is_named => Use::None,
                _ if is_mutable && !lenders.is_empty() => return None,
                Some(init) if is_mutable && is_string(&init.expr) => Use::Literal,
                _ if is_mutable => Use::Mutable,
                _ if is_generic && is_whole && !in_prelude.contains(&name.unraw()) => Use::Argument,
                _ => Use::Shared,
            };
            let is_closure = local.init.as_ref().is_some_and(|init| is_closure(&init.expr));
            let kind = match has_closure {
                true if is_closure && !is_mutable => Kind::Closure,
                true => Kind::Opaque,
                false if is_argument => Kind::Argument,
                false => Kind::Local,
            };
            let lenders = lenders.clone();
            variables.push(Variable { name, statement, usage, kind, lenders, is_hidden: false });
        }
    }
    follow_loans(&mut variables, &pass.to_string())?;
    let is_unknown = |own: &Variable| own.kind == Kind::Opaque && own.usage != Use::None;
    (!variables.iter().any(is_unknown)).then_some(variables)
}

/// The indices of the `variables` that a value borrows or captures, and whether it holds a closure.
fn held(value: &Expr, variables: &[Variable]) -> (Vec<usize>, bool) {
    let (holdings, mut lenders) = (Holdings::of(value), Vec::new());
    let mut has_closure = holdings.has_closure;
    for (index, own) in variables.iter().enumerate().filter(|(_, own)| !own.is_hidden) {
        let name = own.name.unraw().to_string();
        let (lends, is_part) = (holdings.lenders.contains(&name), holdings.parts.contains(&name));
        lenders.extend(lends.then_some(index));
        lenders.extend(own.lenders.iter().filter(|_| lends || is_part));
        has_closure |= is_part && matches!(own.kind, Kind::Closure | Kind::Opaque);
    }
    (lenders, has_closure)
}

/// Marks what the loop reaches through other variables as used. Gives `None` if one of those would
/// have to be saved, which its loan forbids.
fn follow_loans(variables: &mut [Variable], pass: &str) -> Option<()> {
    let is_formatted =
        |name: &Ident| ['}', ':'].iter().any(|end| pass.contains(&format!("{{{name}{end}")));
    let used = variables.iter().filter(|own| own.usage != Use::None || is_formatted(&own.name));
    for lender in used.flat_map(|own| own.lenders.clone()).collect::<Vec<_>>() {
        let usage = &mut variables[lender].usage;
        if matches!(usage, Use::Mutable | Use::Literal) {
            return None;
        }
        *usage = Use::Shared;
    }
    Some(())
}

fn is_closure(expression: &Expr) -> bool {
    match expression {
        Expr::Group(group) => is_closure(&group.expr),
        other => matches!(other, Expr::Closure(_)),
    }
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
    for (number, Variable { name, usage, kind, .. }) in variables.iter().enumerate() {
        // Only unreachable code names the witness, so what the variable borrows is free again.
        let witness = witness(number);
        let ask =
            quote!((&&&&&if false { ::core::unreachable!(); #witness } else { Witness::NEW }));
        checks.push(quote!(!#ask.hides_changes()));
        let saving = match usage {
            Use::None => continue,
            Use::Shared => {
                checks.extend(match kind {
                    Kind::Closure => None,
                    Kind::Argument => Some(quote!((#ask.holds_no_cell() || #ask.stays_fixed()))),
                    _ => Some(quote!(#ask.stays_fixed())),
                });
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
