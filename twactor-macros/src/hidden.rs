//! The names that an address has from the standard prelude's traits, which hide handlers.

use proc_macro2::TokenStream;
use quote::quote_spanned;
use syn::ext::IdentExt;
use syn::{Error, Ident};

use crate::handlers::Handler;

const NAMES: [(&str, &[&str]); 7] = [
    ("Clone", &["clone", "clone_from"]),
    ("ToOwned", &["to_owned", "clone_into"]),
    ("PartialEq", &["eq", "ne"]),
    ("PartialOrd", &["partial_cmp", "lt", "le", "gt", "ge"]),
    ("Ord", &["cmp", "min", "max", "clamp"]),
    ("Into", &["into"]),
    ("TryInto", &["try_into"]),
];

fn complaint(name: &Ident) -> Option<String> {
    let name = name.unraw().to_string();
    let (owner, _) = NAMES.iter().find(|(_, names)| names.contains(&&*name))?;
    Some(format!(
        "`addr.{name}(…)` would call `{owner}::{name}` and not this handler; rename the handler"
    ))
}

pub fn error(handler: &Handler) -> Option<Error> {
    complaint(&handler.name).map(|text| Error::new(handler.name.span(), text))
}

/// A main block gets only a warning, since programs may reach such a handler by a port or by `*addr`.
pub fn warning(handler: &Handler) -> Option<TokenStream> {
    let text = complaint(&handler.name).filter(|_| !handler.options.init)?;
    let (text, cfg) = (format!("{text}, or write `(*addr).{}(…)`", handler.name), &handler.cfg);
    let allowances = &handler.allowances;
    // A macro has no other way to give a warning.
    Some(quote_spanned! {handler.name.span()=>
        #(#cfg)* #(#allowances)*
        const _: () = {
            #[deprecated = #text]
            const HANDLER_NAME: () = ();
            HANDLER_NAME
        };
    })
}
