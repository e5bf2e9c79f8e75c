//! Writes the documentation that tells handlers from ordinary methods.
//!
//! The notes on the user's own items exist only under `cfg(doc)`, so the compiler and clippy see
//! those items as they were written. Rustdoc checks `missing_docs` too, and a note on a public
//! method without documentation would silence it. That note goes on the `impl` block instead.

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Attribute, Expr, ExprLit, ImplItem, ItemImpl, Lit, Meta, Visibility, parse_quote};

use crate::handlers::{Block, Handler};
use crate::options::Options;
use crate::types::named;

/// Adds a note for each handler of `block` to `item`, from which the block was read.
pub fn annotate(item: &mut ItemImpl, block: &Block) {
    for handler in &block.handlers {
        let ImplItem::Fn(method) = &mut item.items[handler.index] else { continue };
        let is_public = matches!(handler.visibility, Visibility::Public(_));
        if is_public && !handler.docs.iter().any(satisfies_missing_docs) {
            let subject = format!("`{}` is", handler.name.unraw());
            let cfg = handler.cfg.iter().filter_map(|cfg| cfg.meta.require_list().ok());
            let cfg = cfg.map(|cfg| &cfg.tokens);
            let condition = quote!(all(doc #(, all(#cfg))*));
            append(&mut item.attrs, &condition, &note(handler, &subject));
        } else {
            append(&mut method.attrs, &quote!(doc), &note(handler, "This is"));
        }
    }
}

/// Adds a note to a trait's handler, if that has documentation.
pub fn annotate_method(attributes: &mut Vec<Attribute>, handler: &Handler) {
    if handler.docs.iter().any(satisfies_missing_docs) {
        append(attributes, &quote!(doc), &note(handler, "This is"));
    }
}

/// The documentation of the method that an address has for `handler`. Editors show it.
pub fn of_call(handler: &Handler) -> TokenStream {
    let text = format!(
        "Makes a call to the handler `{}`. Nothing happens until the call is sent, as in {}.{}",
        handler.name.unraw(),
        usage(handler),
        options(handler.options)
    );
    with_paragraph(handler, &text)
}

/// The documentation of the method that makes a port for `handler`.
pub fn of_port(handler: &Handler) -> TokenStream {
    let text = format!(
        "Makes a port for the handler `{}`, which calls it without naming the object's type.",
        handler.name.unraw()
    );
    with_paragraph(handler, &text)
}

fn with_paragraph(handler: &Handler, text: &str) -> TokenStream {
    let docs = &handler.docs;
    let text = indented_as(docs, text);
    quote!(#(#docs)* #[doc = ""] #[doc = #text])
}

fn append(attributes: &mut Vec<Attribute>, condition: &TokenStream, text: &str) {
    let text = indented_as(&named(attributes, "doc"), text);
    attributes.push(parse_quote!(#[cfg_attr(#condition, doc = "", doc = #text)]));
}

fn note(handler: &Handler, subject: &str) -> String {
    let options = options(handler.options);
    if handler.options.init {
        return format!(
            "{subject} the **`#[init]` method**. It runs when the object starts, and has no method \
             on an address.{options}"
        );
    }
    format!(
        "{subject} a **handler**. Call it through an address, as in {}.{options}",
        usage(handler)
    )
}

/// An example of a call, which asks if the handler may have an answer.
fn usage(handler: &Handler) -> String {
    let names: Vec<_> = handler.inputs.iter().map(|(name, _)| name.to_string()).collect();
    let arguments = if handler.options.simultaneous { "item".into() } else { names.join(", ") };
    let call = format!("addr.{}({arguments})", handler.name);
    if handler.output.is_some() || handler.reply.is_some() {
        format!("`cx.send({call})` or `cx.ask({call}).await`")
    } else {
        format!("`cx.send({call})`")
    }
}

/// A sentence for each option that is set, each with a space before it.
fn options(options: Options) -> String {
    let Options { init: _, answer, at_gvt, deferred, interrupt, simultaneous } = options;
    let sentences = [
        (interrupt, " With `interrupt`, it ends a running async handler and starts at once."),
        (deferred, " With `deferred`, it may answer after it has returned."),
        (simultaneous, " With `simultaneous`, it gets all calls of one time and depth together."),
        (at_gvt, " With `at_gvt`, it runs only once all earlier events have committed."),
        (answer, " With `answer`, an `Err` is an answer and not a failure."),
    ];
    sentences.into_iter().filter_map(|(is_set, sentence)| is_set.then_some(sentence)).collect()
}

/// Text and `#[doc(hidden)]` do, but `#[doc(alias = "…")]` does not.
fn satisfies_missing_docs(doc: &Attribute) -> bool {
    let Meta::List(list) = &doc.meta else { return true };
    list.tokens.clone().into_iter().any(|token| token.to_string() == "hidden")
}

/// Indents `text` as far as the least indented line of `docs`.
///
/// Rustdoc removes the indentation that all lines share. A paragraph with less would turn an
/// indented `/** … */` comment into a block of code.
fn indented_as(docs: &[Attribute], text: &str) -> String {
    let values = docs.iter().filter_map(|doc| doc.meta.require_name_value().ok());
    let widths = values.filter_map(|doc| match &doc.value {
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => indentation(&text.value()),
        _ => Some(0),
    });
    " ".repeat(widths.min().unwrap_or(0)) + text
}

fn indentation(text: &str) -> Option<usize> {
    let lines = text.lines().filter(|line| !line.trim().is_empty());
    lines.map(|line| line.len() - line.trim_start().len()).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The attributes of the block and then of each method, as text.
    fn annotated(mut item: ItemImpl) -> Vec<String> {
        let block = Block::take_from(&mut item, false);
        annotate(&mut item, &block);
        let methods = item.items.iter().filter_map(|item| match item {
            ImplItem::Fn(method) => Some(&method.attrs),
            _ => None,
        });
        let all = [&item.attrs].into_iter().chain(methods);
        all.map(|attributes| quote!(#(#attributes)*).to_string()).collect()
    }

    #[test]
    fn only_handlers_get_a_note_with_their_options_and_a_call() {
        let docs = annotated(parse_quote! {
            impl Oven {
                pub fn is_hot(&self) {}
                #[init]
                fn light(&mut self) {}
                /// Bakes a loaf.
                #[handler(deferred, interrupt)]
                pub fn bake(&mut self, cx: &Context<Self>, reply: Reply<u32>, minutes: f64) {}
            }
        });
        assert_eq!(docs[..2], ["", ""]);
        assert!(docs[2].contains("`#[init]` method"));
        let parts = ["loaf", "**handler**", "ask(addr.bake(minutes))", "`interrupt`", "`deferred`"];
        assert!(parts.iter().all(|part| docs[3].contains(part)), "{}", docs[3]);
    }

    #[test]
    fn a_public_handler_without_documentation_is_left_for_the_lint() {
        let docs = annotated(parse_quote! {
            impl Oven {
                #[handler]
                pub fn clean(&mut self) {}
                #[handler]
                #[doc(alias = "shut")]
                #[cfg(unix)]
                pub fn close(&mut self) {}
            }
        });
        assert!(["`clean` is a", "`close` is a", "unix"].iter().all(|part| docs[0].contains(part)));
        assert!(docs[1].is_empty() && !docs[2].contains("handler"));
    }

    #[test]
    fn a_note_is_indented_as_the_text_before_it() {
        let cases = [(" Line.", " Note"), ("\n    Block.\n  ", "    Note")];
        for (text, note) in cases {
            assert_eq!(indented_as(&[parse_quote!(#[doc = #text])], "Note"), note);
        }
    }

    #[test]
    fn the_methods_of_addresses_and_ports_say_what_they_make() {
        let block = Block::take_from(
            &mut parse_quote! {
                impl Auction {
                    /// Offers a price.
                    #[handler(simultaneous)]
                    fn bid(&mut self, bids: Vec<u32>) {}
                }
            },
            false,
        );
        let [call, port] = [of_call, of_port].map(|docs| docs(&block.handlers[0]).to_string());
        assert!(call.contains("Offers a price") && call.contains("`cx.send(addr.bid(item))`"));
        assert!(port.contains("Offers a price") && port.contains("Makes a port"));
    }
}
