//! Derives snapshotting from a struct.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Attribute, Error, Field, Generics, ItemStruct, Result, Type, parse_quote};

use crate::types::{Unsendable, erroneous, is_generic, named, take_attributes};
use crate::{hazards, interior, sample};

pub const CANNOT_BORROW: &str =
    "a simulation object cannot borrow; own the data, or share it in an `Arc`";

pub const KEEP_PERMIT: &str = "use a `DetachedPermit`, which `permit.detach()` gives";

/// Removes our attributes from `item`, and gives its implementation of `Snapshot`.
pub fn derive(item: &mut ItemStruct) -> Result<TokenStream> {
    let options: Vec<_> = item
        .fields
        .iter_mut()
        .map(|field| take_attributes(&mut field.attrs, "sim_object"))
        .collect();
    let lifetime = item.generics.lifetimes().next();
    for field in &mut item.fields {
        let Some(error) = refusal(&field.ty) else { continue };
        if lifetime.is_some() {
            return Err(error);
        }
        // With the error as its type, neither the field nor its uses raise another.
        field.ty = erroneous(error);
    }
    if let Some(lifetime) = lifetime {
        return Err(Error::new_spanned(lifetime, CANNOT_BORROW));
    }
    let (mut copies, mut samples, mut probes) = (Vec::new(), Vec::new(), Vec::new());
    let (mut visits, mut sizes) = (Vec::new(), Vec::new());
    for ((field, member), options) in item.fields.iter().zip(item.fields.members()).zip(options) {
        let (cfg, label) = (named(&field.attrs, "cfg"), member.to_token_stream().to_string());
        let ty = &field.ty;
        let means = means(ty);
        let (copier, copy) = (hazards::copier(ty), quote!(__fields::Field::<#ty>::copy));
        copies.push(quote!(#(#cfg)* #member: #copier.copy::<#ty>(&self.#member)));
        let offset = quote!(_offset + ::core::mem::offset_of!(Self, #member));
        visits.push(quote!(#(#cfg)* #means.visit_saver(#copy, #offset, _visitor);));
        sizes.push(quote!(#(#cfg)* let bytes = bytes + #means.heap_bytes(&self.#member);));
        let (is_unchecked, value) = (is_unchecked(&options), quote!(&self.#member));
        let sample = match is_unchecked {
            Ok(true) => sample::of_unchecked(ty, &value),
            _ => sample::of(ty, &value),
        };
        samples.push(quote!(#(#cfg)* (__sample::Part::Field(_owner, #label), #sample)));
        // A bad option leaves the implementation in place, so that the `impl` block raises no error.
        let statements = match is_unchecked {
            Ok(true) => continue,
            Ok(false) => hazards::probes(ty),
            Err(error) => error.into_compile_error(),
        };
        probes.push(quote!(#(#cfg)* { #statements }));
    }
    let interiors = item.fields.iter().map(|field| {
        let (cfg, own) = (named(&field.attrs, "cfg"), interior::of_field(&field.ty));
        quote!(#(#cfg)* let all = all.most(#own);)
    });
    let (name, generics) = (&item.ident, with_bounds(&item.generics, item.fields.iter()));
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let imports = imports();
    let (sample_imports, sample) = (sample::imports(), sample::of_struct(&quote!(fields)));
    Ok(quote! {
        #[automatically_derived]
        unsafe impl #parameters ::twactor::__private::Snapshot for #name #arguments #bounds {
            #[allow(clippy::all, clippy::pedantic)]
            const INTERIOR: ::twactor::__private::interior::Interior = {
                use ::twactor::__private::interior::{self as __interior, Unproved as _};
                let all = __interior::Interior::None;
                #(#interiors)*
                all
            };

            #[inline]
            fn copy(&self) -> Self {
                use ::twactor::__private::copiers::{self as __copiers, choices::*};
                let _ = || {
                    use ::twactor::__private::hazards::{self, Harmless as _};
                    #(#probes)*
                };
                Self { #(#copies,)* }
            }

            #[inline(always)]
            fn visit_fields(_offset: usize, _visitor: &mut impl ::twactor::__private::fields::Visitor) {
                #imports
                #(#visits)*
            }

            #[inline]
            fn heap_bytes(&self) -> usize {
                #imports
                let bytes = 0;
                #(#sizes)*
                bytes
            }

            fn sample(
                &self,
                _sampler: &::twactor::__private::sample::Sampler,
            ) -> ::core::option::Option<::twactor::__private::sample::Sample> {
                #sample_imports
                let _owner = ::core::any::type_name::<Self>();
                let fields = __sample::Sample::of_parts(::std::vec![#(#samples),*]);
                ::core::option::Option::Some(#sample)
            }
        }
    })
}

/// The receiver whose methods save and measure a value of this type. It needs the [`imports`].
pub fn means(ty: &impl ToTokens) -> TokenStream {
    quote!((&&&&&&&&__fields::Field::<#ty>::NEW))
}

pub fn imports() -> TokenStream {
    quote!(
        use ::twactor::__private::fields::{self as __fields, means::*};
    )
}

/// The error for a field whose spelling shows that it cannot compile.
fn refusal(ty: &Type) -> Option<Error> {
    if let Some(span) = Unsendable::of(ty).permit {
        return Some(Error::new(
            span,
            format!("a permit cannot be kept in a field; {KEEP_PERMIT}"),
        ));
    }
    let remedy = "a boxed closure cannot be cloned, so it cannot be kept for rollback; share it \
                  instead, as `Arc<dyn Fn(…) -> … + Send + Sync>`";
    hazards::closure_without_send(ty).map(|closure| Error::new_spanned(closure, remedy))
}

fn is_unchecked(options: &[Attribute]) -> Result<bool> {
    for attribute in options {
        if !attribute.parse_args::<syn::Ident>().is_ok_and(|option| option == "unchecked") {
            let remedy = "the only option for a field is `#[sim_object(unchecked)]`";
            return Err(Error::new_spanned(attribute, remedy));
        }
    }
    Ok(!options.is_empty())
}

/// Bounds the fields and not the parameters, so that `Addr<T>` asks nothing of `T`.
fn with_bounds<'a>(generics: &Generics, fields: impl Iterator<Item = &'a Field>) -> Generics {
    let mut bounded = generics.clone();
    let bounds = &mut bounded.make_where_clause().predicates;
    for parameter in generics.type_params().map(|parameter| &parameter.ident) {
        bounds.push(parse_quote!(#parameter: 'static));
    }
    for ty in fields.map(|field| &field.ty).filter(|ty| is_generic(ty, generics)) {
        bounds.push(parse_quote!(#ty: ::core::clone::Clone + ::core::marker::Send));
    }
    bounded
}
