//! Has the compiler look at a field's type, and at what it contains, for hazards to rollback.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Type, TypeParamBound};

use crate::types::{bare, head, is_named};

/// Types known to hold their arguments. Another, such as `Port<T>`, may only mention them.
const CONTAINERS: [&str; 14] = [
    "Arc",
    "BTreeMap",
    "BTreeSet",
    "BinaryHeap",
    "Box",
    "HashMap",
    "HashSet",
    "LinkedList",
    "Option",
    "Result",
    "StableMap",
    "StableSet",
    "Vec",
    "VecDeque",
];

/// Other crates' locks, which the library cannot name, mostly go by these names.
const LOCKS: [&str; 6] = ["ArcSwap", "AtomicCell", "DashMap", "DashSet", "Mutex", "RwLock"];

/// Statements that fail to compile if `ty` holds a hazard.
pub fn probes(ty: &Type) -> TokenStream {
    let (span, contents) = (ty.span(), contents(ty));
    let first = contents.first().and_then(|first| head(first));
    if is_named(ty, "Arc") && first.is_some_and(|(name, _)| LOCKS.contains(&&*name)) {
        return quote_spanned!(span=> hazards::require_safe(hazards::SharedMutable););
    }
    let contents = contents.into_iter().map(probes);
    quote_spanned!(span=> hazards::require_safe(hazards::Probe::<#ty>::NEW.verdict()); #(#contents)*)
}

/// The value that clones a field of this type, or else words the error to suit what it holds.
pub fn copier(ty: &Type) -> TokenStream {
    let contents = contents(ty).into_iter().map(copier);
    quote!((&&&__copiers::Probe::<#ty>::NEW).copier() #(.or(#contents))*)
}

/// Finds a `Box<dyn Fn(…)>` without `Send`. A copier would refuse it too, but the compiler would
/// add an error wherever the struct must be `Send`.
pub fn closure_without_send(ty: &Type) -> Option<&Type> {
    let contents = contents(ty);
    if is_named(ty, "Box")
        && let [inner] = contents[..]
        && let Type::TraitObject(object) = bare(inner)
        && let [TypeParamBound::Trait(only)] = object.bounds.iter().collect::<Vec<_>>()[..]
        && ["Fn", "FnMut", "FnOnce"].iter().any(|name| only.path.segments[0].ident == name)
    {
        return Some(ty);
    }
    contents.into_iter().find_map(closure_without_send)
}

/// The types that `ty` is known to hold.
pub fn contents(ty: &Type) -> Vec<&Type> {
    match (bare(ty), head(ty)) {
        (Type::Tuple(tuple), _) => tuple.elems.iter().collect(),
        (Type::Array(array), _) => vec![&*array.elem],
        (Type::Slice(slice), _) => vec![&*slice.elem],
        (_, Some((name, arguments))) if CONTAINERS.contains(&&*name) => arguments,
        _ => Vec::new(),
    }
}
