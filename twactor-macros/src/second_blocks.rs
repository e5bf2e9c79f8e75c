//! Finds a second main block for a type in one module, so that the mistake gives one clear error.
//!
//! A macro sees only its own item, so this reads the source file. It changes nothing for a program
//! that compiles. Where it finds nothing, as for blocks in two modules, the compiler reports the
//! conflict itself, and then each call that it cannot resolve.

use proc_macro2::Span;
use quote::{ToTokens, format_ident};
use syn::visit::{self, Visit};
use syn::{Error, ImplItem, Item, ItemImpl, Stmt};

use crate::block_options::BlockOptions;
use crate::types::head;

/// If `item` is one of several main blocks, makes the later ones parts of the first, and gives the
/// error for each of those.
pub fn resolve(item: &ItemImpl, options: &mut BlockOptions) -> Option<Error> {
    let (name, _) = head(&item.self_ty)?;
    let text = std::fs::read_to_string(proc_macro::Span::call_site().local_file()?).ok()?;
    let is_heading =
        |line: &&str| line.contains("impl") && line.contains(&name) && !line.contains(" for ");
    // Parsing the file is slow, and nearly always needless.
    text.lines().filter(is_heading).nth(1)?;
    let mut search = Search { own: outline(item), found: None };
    search.visit_file(&syn::parse_file(&text).ok()?);
    let (index, count) = search.found?;
    let part = |index: usize| format_ident!("block_{index}");
    if index == 0 {
        options.parts.extend((1..count).map(part));
        return None;
    }
    *options = BlockOptions { part: Some(part(index)), ..BlockOptions::default() };
    let remedy = format!(
        "`{name}` has a `#[sim_object]` block already; give this one a name, as in \
         `#[sim_object(part = more)]`, and list that on the first, as in `#[sim_object(parts(more))]`"
    );
    Some(Error::new(Span::call_site(), remedy))
}

/// A block's type and the names of its methods.
type Outline = (String, Vec<String>);

fn outline(item: &ItemImpl) -> Outline {
    let names = item.items.iter().filter_map(|item| match item {
        ImplItem::Fn(method) => Some(method.sig.ident.to_string()),
        _ => None,
    });
    (item.self_ty.to_token_stream().to_string().replace(' ', ""), names.collect())
}

/// Whether it is a main block under any `cfg`.
fn is_main_block(item: &ItemImpl) -> bool {
    let named = |name| {
        item.attrs
            .iter()
            .find(|own| own.path().segments.last().is_some_and(|last| last.ident == name))
    };
    let is_main = named("sim_object").is_some_and(|own| {
        let options = own.meta.require_list().map(|list| list.tokens.clone()).unwrap_or_default();
        BlockOptions::parse(options).0.part.is_none()
    });
    is_main && item.trait_.is_none() && named("cfg").is_none() && named("cfg_attr").is_none()
}

struct Search {
    own: Outline,
    /// The block's place among the main blocks of its type, and their number.
    found: Option<(usize, usize)>,
}

impl Search {
    fn look_among<'a>(&mut self, items: impl Iterator<Item = &'a Item>) {
        let blocks = items.filter_map(|item| match item {
            Item::Impl(item) if is_main_block(item) => Some(outline(item)),
            _ => None,
        });
        let blocks: Vec<_> = blocks.filter(|block| block.0 == self.own.0).collect();
        let places: Vec<_> = (0..blocks.len()).filter(|&index| blocks[index] == self.own).collect();
        if let ([index], 2..) = (&places[..], blocks.len()) {
            self.found = Some((*index, blocks.len()));
        }
    }
}

impl Visit<'_> for Search {
    fn visit_file(&mut self, file: &syn::File) {
        self.look_among(file.items.iter());
        visit::visit_file(self, file);
    }

    /// What lies under a `cfg` may not be compiled at all.
    fn visit_item(&mut self, item: &Item) {
        let attributes = match item {
            Item::Mod(module) => &module.attrs,
            Item::Fn(function) => &function.attrs,
            _ => return,
        };
        if attributes.iter().all(|own| !own.path().is_ident("cfg")) {
            visit::visit_item(self, item);
        }
    }

    fn visit_item_mod(&mut self, module: &syn::ItemMod) {
        self.look_among(module.content.iter().flat_map(|(_, items)| items));
        visit::visit_item_mod(self, module);
    }

    fn visit_block(&mut self, block: &syn::Block) {
        self.look_among(block.stmts.iter().filter_map(|own| match own {
            Stmt::Item(item) => Some(item),
            _ => None,
        }));
    }
}
