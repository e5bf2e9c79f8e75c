//! Has the compiler look at a field's type, and at what it contains, for hazards to rollback.

use proc_macro2::TokenStream;
use quote::quote_spanned;
use syn::Type;
use syn::spanned::Spanned;

use crate::types::{bare, head};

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
    let span = ty.span();
    let contents = match (bare(ty), head(ty)) {
        (Type::Tuple(tuple), _) => tuple.elems.iter().collect(),
        (Type::Array(array), _) => vec![&*array.elem],
        (Type::Slice(slice), _) => vec![&*slice.elem],
        (_, Some((name, arguments))) if CONTAINERS.contains(&&*name) => {
            let inner = arguments.first().and_then(|inner| head(inner));
            if name == "Arc" && inner.is_some_and(|(inner, _)| LOCKS.contains(&&*inner)) {
                return quote_spanned!(span=> hazards::require_safe(hazards::SharedMutable););
            }
            arguments
        }
        _ => Vec::new(),
    };
    let contents = contents.into_iter().map(probes);
    quote_spanned!(span=> hazards::require_safe(hazards::Probe::<#ty>::NEW.verdict()); #(#contents)*)
}
