//! Which variables a piece of code names, and which of them its value holds on to.
//!
//! A macro knows no types, so the answers go by the syntax alone.

use std::collections::BTreeSet;

use proc_macro2::{Spacing, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::{Block, Expr, Ident, Stmt};

/// Methods whose result usually borrows from their receiver.
const BORROWING: [&str; 12] = [
    "as_deref", "as_ref", "as_slice", "as_str", "chars", "cycle", "first", "get", "iter",
    "iter_mut", "last", "peekable",
];

/// Whether a variable named `later` hides one named `earlier`. Hygiene keeps apart two equal names
/// if a `macro_rules!` macro has written one of them. Stable Rust shows that only in the first word
/// of a span's debug text.
pub fn shadows(later: &Ident, earlier: &Ident) -> bool {
    let context = |name: &Ident| {
        format!("{:?}", name.span()).split(' ').find(|word| word.starts_with('#')).map(String::from)
    };
    later.unraw() == earlier.unraw() && context(later) == context(earlier)
}

/// The words in `code` that may name variables. Tokens show the arguments of macros too.
pub fn words(code: TokenStream) -> Vec<Ident> {
    let (mut names, mut is_field, mut is_range) = (Vec::new(), false, false);
    for token in code {
        match &token {
            TokenTree::Group(group) => names.extend(words(group.stream())),
            TokenTree::Ident(name) if !is_field => names.push(name.unraw()),
            _ => {}
        }
        let dot = if let TokenTree::Punct(mark) = &token { Some(mark) } else { None };
        let dot = dot.filter(|mark| mark.as_char() == '.');
        is_field = dot.is_some() && !is_range;
        is_range = dot.is_some_and(|dot| dot.spacing() == Spacing::Joint);
    }
    names
}

/// The names in `code` that may be those of variables from outside it.
pub fn free_names(code: &Expr) -> BTreeSet<String> {
    let mut names = FreeNames::default();
    names.visit_expr(code);
    names.free
}

#[derive(Default)]
struct FreeNames {
    /// The variables that the code has declared, and that are in scope.
    bound: Vec<Ident>,
    free: BTreeSet<String>,
}

impl FreeNames {
    fn note(&mut self, name: &Ident) {
        if !self.bound.iter().any(|own| shadows(own, name)) {
            self.free.insert(name.unraw().to_string());
        }
    }

    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let outer = self.bound.len();
        visit(self);
        self.bound.truncate(outer);
    }
}

impl Visit<'_> for FreeNames {
    fn visit_expr(&mut self, expression: &Expr) {
        match expression {
            Expr::Path(own) => own.path.get_ident().into_iter().for_each(|name| self.note(name)),
            Expr::Let(own) => {
                self.visit_expr(&own.expr);
                self.visit_pat(&own.pat);
            }
            Expr::If(own) => {
                self.scoped(|names| {
                    names.visit_expr(&own.cond);
                    names.visit_block(&own.then_branch);
                });
                own.else_branch.iter().for_each(|(_, other)| self.visit_expr(other));
            }
            Expr::ForLoop(own) => self.scoped(|names| {
                names.visit_expr(&own.expr);
                names.visit_pat(&own.pat);
                names.visit_block(&own.body);
            }),
            Expr::Closure(_) | Expr::While(_) => {
                self.scoped(|names| visit::visit_expr(names, expression));
            }
            _ => visit::visit_expr(self, expression),
        }
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.scoped(|names| visit::visit_arm(names, arm));
    }

    fn visit_block(&mut self, block: &Block) {
        self.scoped(|names| visit::visit_block(names, block));
    }

    fn visit_item(&mut self, item: &syn::Item) {
        self.scoped(|names| visit::visit_item(names, item));
    }

    fn visit_local(&mut self, local: &syn::Local) {
        local.init.iter().for_each(|init| self.visit_local_init(init));
        // With an attribute it may be configured away, and then hides nothing.
        if local.attrs.is_empty() {
            self.visit_pat(&local.pat);
        }
    }

    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.bound.push(binding.ident.clone());
        visit::visit_pat_ident(self, binding);
    }

    fn visit_token_stream(&mut self, tokens: &TokenStream) {
        words(tokens.clone()).iter().for_each(|name| self.note(name));
    }
}

/// What the value of an expression plainly holds.
#[derive(Default)]
pub struct Holdings {
    /// The variables that it borrows or captures.
    pub lenders: BTreeSet<String>,
    /// The variables whose values are parts of it.
    pub parts: BTreeSet<String>,
    pub has_closure: bool,
}

impl Holdings {
    pub fn of(expression: &Expr) -> Self {
        let mut holdings = Self::default();
        holdings.add(expression);
        holdings
    }

    fn add(&mut self, expression: &Expr) {
        match expression {
            Expr::Path(_) => self.parts.extend(free_names(expression)),
            Expr::Closure(_) | Expr::Async(_) => {
                self.has_closure = true;
                self.lenders.extend(free_names(expression));
            }
            Expr::Reference(own) => {
                self.add(&own.expr);
                self.lenders.extend(root(&own.expr));
            }
            Expr::MethodCall(own) if own.method == "unwrap" || own.method == "expect" => {
                self.add(&own.receiver);
            }
            Expr::MethodCall(own) if BORROWING.iter().any(|name| own.method == name) => {
                self.lenders.extend(root(&own.receiver));
            }
            Expr::Call(own) if is_wrapper(&own.func) => {
                own.args.iter().for_each(|own| self.add(own))
            }
            Expr::Array(own) => own.elems.iter().for_each(|own| self.add(own)),
            Expr::Tuple(own) => own.elems.iter().for_each(|own| self.add(own)),
            Expr::Struct(own) => own.fields.iter().for_each(|field| self.add(&field.expr)),
            Expr::Match(own) => own.arms.iter().for_each(|arm| self.add(&arm.body)),
            Expr::If(own) => {
                self.add_block(&own.then_branch);
                own.else_branch.iter().for_each(|(_, other)| self.add(other));
            }
            Expr::Block(own) => self.add_block(&own.block),
            Expr::Group(own) => self.add(&own.expr),
            Expr::Paren(own) => self.add(&own.expr),
            _ => {}
        }
    }

    fn add_block(&mut self, block: &Block) {
        if let Some(Stmt::Expr(value, None)) = block.stmts.last() {
            self.add(value);
        }
    }
}

/// The variable with which a chain of fields, indices and methods begins.
fn root(expression: &Expr) -> Option<String> {
    match expression {
        Expr::Path(own) => own.path.get_ident().map(|name| name.unraw().to_string()),
        Expr::Field(own) => root(&own.base),
        Expr::Index(own) => root(&own.expr),
        Expr::MethodCall(own) => root(&own.receiver),
        Expr::Unary(own) => root(&own.expr),
        Expr::Group(own) => root(&own.expr),
        Expr::Paren(own) => root(&own.expr),
        _ => None,
    }
}

/// Whether a function is known to keep its argument in its result.
fn is_wrapper(function: &Expr) -> bool {
    let Expr::Path(function) = function else { return false };
    let mut names = function.path.segments.iter().map(|segment| &segment.ident);
    names.any(|name| name == "Some" || name == "Box" || name == "Arc")
}
