//! Has the compiler work out whether a field can change behind a shared reference.

use proc_macro2::TokenStream;
use quote::quote;
use syn::Type;

use crate::types::{bare, head};

/// By name and count of arguments. In any other type, what looks like a type may be a constant.
const CONTAINERS: [(&str, usize); 13] = [
    ("BTreeMap", 2),
    ("BTreeSet", 1),
    ("BinaryHeap", 1),
    ("Box", 1),
    ("Option", 1),
    ("Result", 2),
    ("StableMap", 2),
    ("StableSet", 1),
    ("TrackedDeque", 1),
    ("TrackedMap", 2),
    ("TrackedVec", 1),
    ("Vec", 1),
    ("VecDeque", 1),
];

/// A constant expression for the interior mutability of a field.
pub fn of_field(ty: &Type) -> TokenStream {
    // A struct inside a container is not looked at: it may be the very one whose constant this is.
    let contents = of_type(ty);
    quote!(__interior::Probe::<#ty>::AS_STRUCT.least(#contents))
}

fn of_type(ty: &Type) -> TokenStream {
    let (shell, items) = match (bare(ty), head(ty)) {
        (Type::Tuple(tuple), _) => (quote!(Interior::None), tuple.elems.iter().collect()),
        (Type::Array(array), _) => (quote!(Interior::None), vec![&*array.elem]),
        (Type::Slice(slice), _) => (quote!(Interior::None), vec![&*slice.elem]),
        (_, Some((name, items))) if CONTAINERS.contains(&(&name, items.len())) => {
            (quote!(Probe::<#ty, (#(__interior::Item<#items>,)*)>::AS_CONTAINER), items)
        }
        _ => (quote!(Interior::Possible), Vec::new()),
    };
    let items = items.into_iter().map(of_type);
    quote! {
        __interior::#shell #(.most(#items))*
            .least(__interior::Probe::<#ty>::AS_COPY)
            .least(__interior::Probe::<#ty>::AS_KNOWN)
    }
}
