//! Reads the options of `#[sim_object]` on an `impl` block.

use proc_macro2::{Literal, TokenStream};
use syn::ext::IdentExt;
use syn::meta::ParseNestedMeta;
use syn::parse::{Parse, Parser};
use syn::{Error, Ident, LitStr, Path, Result, Token, parenthesized};

use crate::persist::Persist;

#[derive(Default)]
pub struct BlockOptions {
    pub persist: Option<Persist>,
    pub is_mortal: bool,
    /// The names of the type's further blocks.
    pub parts: Vec<Ident>,
    /// The traits that the type has from generic `impl` blocks.
    pub traits: Vec<Path>,
    /// This block's name, if it is a further one.
    pub part: Option<Ident>,
}

const ALL: &str = "the options for an `impl` block are `persist`, `mortal`, `parts(…)`, `traits(…)` and `part = name`";

impl BlockOptions {
    /// Gives the options up to the first that is at fault, and the error for that.
    pub fn parse(tokens: TokenStream) -> (Self, Option<Error>) {
        let mut options = Self::default();
        let error = syn::meta::parser(|option| options.add(&option)).parse2(tokens).err();
        let Self { persist, is_mortal, parts, traits, part } = &options;
        let is_main = persist.is_some() || *is_mortal || !(parts.is_empty() && traits.is_empty());
        let remedy = "a part takes no other option; put the rest on the type's main `impl` block";
        let mixed = part.as_ref().filter(|_| is_main).map(|part| Error::new(part.span(), remedy));
        (options, error.or(mixed))
    }

    fn add(&mut self, option: &ParseNestedMeta<'_>) -> Result<()> {
        let name = option.path.get_ident().map(Ident::to_string).unwrap_or_default();
        match (&*name, &mut self.persist) {
            ("persist", _) => {
                let name = option.input.peek(Token![=]).then(|| option.value()?.parse());
                self.persist = Some(Persist { name: name.transpose()?, portable: None });
            }
            ("__portable", Some(persist)) => persist.portable = Some(list(option)?),
            ("mortal", _) => self.is_mortal = true,
            ("parts", _) => {
                for part in list::<Ident>(option)? {
                    if !self.parts.contains(&part) {
                        self.parts.push(part);
                    }
                }
            }
            ("traits", _) => self.traits.extend(list(option)?),
            ("part", _) => {
                // Other options of attributes take a string, so that is let through.
                let name = option.value().and_then(|value| {
                    if value.peek(LitStr) {
                        value.parse::<LitStr>()?.parse()
                    } else {
                        value.parse()
                    }
                });
                let remedy = "a part needs a name, as in `part = moving`";
                self.part = Some(name.map_err(|_| option.error(remedy))?);
            }
            _ => return Err(option.error(ALL)),
        }
        Ok(())
    }
}

fn list<T: Parse>(option: &ParseNestedMeta<'_>) -> Result<Vec<T>> {
    let items;
    parenthesized!(items in option.input);
    Ok(items.parse_terminated(T::parse, Token![,])?.into_iter().collect())
}

/// The number that stands for a part's name in types. It is the FNV-1a hash.
pub fn hash_of(part: &Ident) -> Literal {
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    let mut hash =
        Literal::u64_unsuffixed(part.unraw().to_string().bytes().fold(0xcbf2_9ce4_8422_2325, mix));
    hash.set_span(part.span());
    hash
}
