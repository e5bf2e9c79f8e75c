//! A reader of postcard's encoding that takes some fields to be missing.
//!
//! Serde's derived code gives a field its default if a sequence has no element for it, even in the
//! middle of a struct. Postcard's own reader has no way to say that.

use postcard::{Error, Result};
use serde::Deserialize;
use serde::de::{
    DeserializeSeed, Deserializer, EnumAccess, IntoDeserializer, MapAccess, SeqAccess,
    VariantAccess, Visitor,
};

use crate::persist::fingerprint::Field;

/// A wrong guess makes any bytes a length. No sequence has more elements than this beyond its bytes.
const MOST_EMPTY_ELEMENTS: usize = 1 << 12;
/// Nor can it make a recursive type overflow the stack.
const MOST_DEPTH: usize = 512;

pub(super) struct Reader<'de> {
    rest: &'de [u8],
    length: usize,
    pub omitted: &'de [Field],
    /// The fields that have been asked for, in the order of their first turns.
    fields: Vec<Field>,
    depth: usize,
}

impl<'de> Reader<'de> {
    pub fn new(bytes: &'de [u8], omitted: &'de [Field]) -> Self {
        Self { rest: bytes, length: bytes.len(), omitted, fields: Vec::new(), depth: 0 }
    }

    pub fn is_at_end(&self) -> bool {
        self.rest.is_empty()
    }

    /// The fields that it has met, and the number of bytes that it has read.
    pub fn into_trail(self) -> (Vec<Field>, usize) {
        (self.fields, self.length - self.rest.len())
    }

    fn take<T: Deserialize<'de>>(&mut self) -> Result<T> {
        let value;
        (value, self.rest) = postcard::take_from_bytes(self.rest)?;
        Ok(value)
    }

    fn take_length(&mut self) -> Result<usize> {
        let length = self.take()?;
        let is_possible = length <= self.rest.len() + MOST_EMPTY_ELEMENTS;
        is_possible.then_some(length).ok_or(Error::DeserializeUnexpectedEnd)
    }

    /// So many elements, which are the fields of a struct if they have `names`.
    fn parts(&mut self, left: usize, names: Names) -> Result<Parts<'_, 'de>> {
        self.depth += 1;
        let is_possible = self.depth <= MOST_DEPTH;
        is_possible
            .then_some(Parts { reader: self, left, names })
            .ok_or(Error::DeserializeBadEncoding)
    }
}

/// The name of a struct, an enum or a variant, and those of its fields or variants.
type Names = (&'static str, &'static [&'static str]);
const NAMELESS: Names = ("", &[]);

struct Parts<'a, 'de> {
    reader: &'a mut Reader<'de>,
    left: usize,
    /// Without those of the fields that have had their turns.
    names: Names,
}

impl Parts<'_, '_> {
    /// Moves on to the next element, and tells whether the bytes have it.
    fn has_next(&mut self) -> bool {
        let Some(left) = self.left.checked_sub(1) else { return false };
        self.left = left;
        let Some(&name) = self.names.1.split_off_first() else { return true };
        let field = (self.names.0, name);
        if !self.reader.fields.contains(&field) {
            self.reader.fields.push(field);
        }
        !self.reader.omitted.contains(&field)
    }
}

impl Drop for Parts<'_, '_> {
    fn drop(&mut self) {
        self.reader.depth -= 1;
    }
}

macro_rules! scalars {
    ($($method:ident => $visit:ident,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
            visitor.$visit(self.take()?)
        }
    )*};
}

impl<'de> Deserializer<'de> for &mut Reader<'de> {
    type Error = Error;

    scalars! {
        deserialize_bool => visit_bool,
        deserialize_i8 => visit_i8,
        deserialize_i16 => visit_i16,
        deserialize_i32 => visit_i32,
        deserialize_i64 => visit_i64,
        deserialize_i128 => visit_i128,
        deserialize_u8 => visit_u8,
        deserialize_u16 => visit_u16,
        deserialize_u32 => visit_u32,
        deserialize_u64 => visit_u64,
        deserialize_u128 => visit_u128,
        deserialize_f32 => visit_f32,
        deserialize_f64 => visit_f64,
        deserialize_char => visit_char,
        deserialize_str => visit_borrowed_str,
        deserialize_string => visit_borrowed_str,
        deserialize_bytes => visit_borrowed_bytes,
        deserialize_byte_buf => visit_borrowed_bytes,
    }

    serde::forward_to_deserialize_any!(identifier ignored_any);

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value> {
        Err(Error::WontImplement)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        if self.take()? { visitor.visit_some(self) } else { visitor.visit_none() }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value> {
        visitor.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let length = self.take_length()?;
        visitor.visit_seq(self.parts(length, NAMELESS)?)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value> {
        visitor.visit_seq(self.parts(length, NAMELESS)?)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &str,
        length: usize,
        visitor: V,
    ) -> Result<V::Value> {
        self.deserialize_tuple(length, visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let length = self.take_length()?;
        visitor.visit_map(self.parts(length, NAMELESS)?)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        visitor.visit_seq(self.parts(fields.len(), (name, fields))?)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        visitor.visit_enum(self.parts(0, (name, variants))?)
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

impl<'de> SeqAccess<'de> for Parts<'_, 'de> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        if self.has_next() { seed.deserialize(&mut *self.reader).map(Some) } else { Ok(None) }
    }
}

impl<'de> MapAccess<'de> for Parts<'_, 'de> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        self.next_element_seed(seed)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value> {
        seed.deserialize(&mut *self.reader)
    }
}

impl<'de> EnumAccess<'de> for Parts<'_, 'de> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(mut self, seed: S) -> Result<(S::Value, Self)> {
        let index: u32 = self.reader.take()?;
        self.names = (self.names.1.get(index as usize).copied().unwrap_or_default(), &[]);
        Ok((seed.deserialize(index.into_deserializer())?, self))
    }
}

impl<'de> VariantAccess<'de> for Parts<'_, 'de> {
    type Error = Error;

    fn unit_variant(self) -> Result<()> {
        Ok(())
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value> {
        seed.deserialize(&mut *self.reader)
    }

    fn tuple_variant<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value> {
        self.reader.deserialize_tuple(length, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        self.reader.deserialize_struct(self.names.0, fields, visitor)
    }
}
