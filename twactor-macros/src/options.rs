//! Reads the options of `#[handler]` and `#[init]`.

use syn::{Attribute, Error, Ident, Meta, Result};

use crate::types::take_attributes;

#[derive(Clone, Copy, Default)]
pub struct Options {
    pub init: bool,
    pub answer: bool,
    pub at_gvt: bool,
    pub deferred: bool,
    pub interrupt: bool,
    pub simultaneous: bool,
}

impl Options {
    /// The options of a method that is marked as a handler or as `#[init]`.
    pub fn take_from(attributes: &mut Vec<Attribute>) -> Result<Option<Self>> {
        let inits = take_attributes(attributes, "init");
        let mut options = Self { init: !inits.is_empty(), ..Self::default() };
        let marks = [inits, take_attributes(attributes, "handler")].concat();
        let mark = match &marks[..] {
            [] => return Ok(None),
            [mark] => mark,
            [_, second, ..] => {
                let remedy = "a method takes one `#[handler]` or `#[init]`; remove this one";
                return Err(Error::new_spanned(second, remedy));
            }
        };
        if !matches!(mark.meta, Meta::Path(_)) {
            mark.parse_nested_meta(|option| {
                let name = option.path.get_ident().map(Ident::to_string).unwrap_or_default();
                *options.flag(&name).map_err(|remedy| option.error(remedy))? = true;
                Ok(())
            })?;
        }
        Ok(Some(options))
    }

    /// A bit for each option of a handler.
    pub fn bits(self) -> u8 {
        let Self { init: _, answer, at_gvt, deferred, interrupt, simultaneous } = self;
        [answer, at_gvt, deferred, interrupt, simultaneous]
            .into_iter()
            .fold(0, |bits, is_set| bits << 1 | u8::from(is_set))
    }

    fn flag(&mut self, name: &str) -> std::result::Result<&mut bool, &'static str> {
        match name {
            "at_gvt" => Ok(&mut self.at_gvt),
            _ if self.init => Err("the only option for `#[init]` is `at_gvt`"),
            "answer" => Ok(&mut self.answer),
            "deferred" => Ok(&mut self.deferred),
            "interrupt" => Ok(&mut self.interrupt),
            "simultaneous" => Ok(&mut self.simultaneous),
            _ => Err(
                "a handler's options are `answer`, `at_gvt`, `deferred`, `interrupt` and `simultaneous`",
            ),
        }
    }
}
