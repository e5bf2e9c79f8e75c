//! Makes an async handler whose body is one `loop` able to start afresh at the top of it.

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::{Block, Expr, Ident, Stmt, parse_quote};

/// Rewrites `body` if it is one `loop`, and tells whether it is.
pub fn make_restartable(body: &mut Block, arguments: &[Ident]) -> bool {
    let mut statements =
        body.stmts.iter_mut().filter(|statement| !matches!(statement, Stmt::Item(_)));
    let (Some(Stmt::Expr(Expr::Loop(only), _)), None) = (statements.next(), statements.next())
    else {
        return false;
    };
    let pass = Ident::new("pass", Span::mixed_site());
    // One argument in parentheses is just that argument, as in the handler's `Args`.
    only.body.stmts.insert(
        0,
        parse_quote! {
            if #pass.is_due() {
                #[allow(unused_parens, clippy::all, clippy::pedantic)]
                match #pass.restart((#(#arguments),*)).await {}
            }
        },
    );
    body.stmts.insert(0, parse_quote!(let #pass = ::twactor::__private::Pass::claim();));
    true
}

/// Whether `code` has anything that could leave a loop. Tokens show the arguments of macros too.
pub fn may_leave(code: TokenStream) -> bool {
    code.into_iter().any(|token| match token {
        TokenTree::Group(group) => may_leave(group.stream()),
        TokenTree::Ident(word) => word == "break" || word == "return" || word == "retire",
        TokenTree::Punct(mark) => mark.as_char() == '?',
        TokenTree::Literal(_) => false,
    })
}
