//! Fingerprints: a hash of a value together with the names and types of its fields.
//!
//! The encoding has neither names nor types. So bytes that were written for another version of a
//! type might be read as a wrong value, which its fingerprint then shows. The names of variants
//! count too, but not those of structs and enums. The hash is part of the checkpoint format.

use std::cell::RefCell;
use std::fmt;

use serde::ser::{self, Serialize, Serializer};

use crate::order::{fnv1a, mix};

pub(super) fn hash_of<T: Serialize + ?Sized>(value: &T) -> u64 {
    // A value that cannot be serialised is reported when it is written.
    value.serialize(Hasher).unwrap_or(0)
}

/// The name of a struct or a variant, and that of one of its fields.
pub(crate) type Field = (&'static str, &'static str);

thread_local! {
    static OMITTED: RefCell<Vec<Field>> = const { RefCell::new(Vec::new()) };
}

/// Makes the fingerprints in `work` those that values had before they gained these `fields`.
pub(crate) fn omitting<R>(fields: &[Field], work: impl FnOnce() -> R) -> R {
    struct Restore(Vec<Field>);

    impl Drop for Restore {
        fn drop(&mut self) {
            OMITTED.set(std::mem::take(&mut self.0));
        }
    }

    let _restore = Restore(OMITTED.replace(fields.to_vec()));
    work()
}

fn is_omitted(field: Field) -> bool {
    OMITTED.with_borrow(|omitted| omitted.contains(&field))
}

/// A serde serialiser whose output is a hash.
struct Hasher;

/// The hash of a compound value so far.
struct Parts {
    hash: u64,
    /// The latest key of a map.
    key: u64,
    /// The name of a struct or a variant.
    owner: &'static str,
}

fn join(hash: u64, next: u64) -> u64 {
    mix(hash.rotate_left(29) ^ next)
}

fn parts(label: &str) -> Result<Parts, fmt::Error> {
    Ok(Parts { hash: fnv1a(label), key: 0, owner: "" })
}

macro_rules! scalars {
    ($($method:ident($value:ident: $scalar:ty) => $bits:expr;)*) => {
        $(fn $method(self, $value: $scalar) -> Result<u64, fmt::Error> {
            Ok(join(const { fnv1a(stringify!($method)) }, $bits as u64))
        })*
    };
}

impl Serializer for Hasher {
    type Ok = u64;
    type Error = fmt::Error;
    type SerializeSeq = Parts;
    type SerializeTuple = Parts;
    type SerializeTupleStruct = Parts;
    type SerializeTupleVariant = Parts;
    type SerializeMap = Parts;
    type SerializeStruct = Parts;
    type SerializeStructVariant = Parts;

    scalars! {
        serialize_bool(value: bool) => value;
        serialize_i8(value: i8) => value;
        serialize_i16(value: i16) => value;
        serialize_i32(value: i32) => value;
        serialize_i64(value: i64) => value;
        serialize_i128(value: i128) => value ^ value >> 64;
        serialize_u8(value: u8) => value;
        serialize_u16(value: u16) => value;
        serialize_u32(value: u32) => value;
        serialize_u64(value: u64) => value;
        serialize_u128(value: u128) => value ^ value >> 64;
        serialize_f32(value: f32) => value.to_bits();
        serialize_f64(value: f64) => value.to_bits();
        serialize_char(value: char) => value;
        serialize_str(value: &str) => fnv1a(value);
        serialize_bytes(value: &[u8]) => value.iter().fold(0, |hash, &byte| join(hash, byte.into()));
        serialize_unit_struct(_name: &'static str) => 0_u8;
    }

    fn serialize_none(self) -> Result<u64, fmt::Error> {
        Ok(fnv1a("None"))
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<u64, fmt::Error> {
        Ok(join(fnv1a("Some"), value.serialize(self)?))
    }

    fn serialize_unit(self) -> Result<u64, fmt::Error> {
        Ok(fnv1a("()"))
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &str) -> Result<u64, fmt::Error> {
        Ok(fnv1a(variant))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &str,
        value: &T,
    ) -> Result<u64, fmt::Error> {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        variant: &str,
        value: &T,
    ) -> Result<u64, fmt::Error> {
        Ok(join(fnv1a(variant), value.serialize(self)?))
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Parts, fmt::Error> {
        parts("[]")
    }

    fn serialize_tuple(self, _: usize) -> Result<Parts, fmt::Error> {
        parts("(,)")
    }

    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Parts, fmt::Error> {
        parts("(,)")
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        variant: &str,
        _: usize,
    ) -> Result<Parts, fmt::Error> {
        parts(variant)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Parts, fmt::Error> {
        parts("{:}")
    }

    fn serialize_struct(self, owner: &'static str, _: usize) -> Result<Parts, fmt::Error> {
        Ok(Parts { owner, ..parts("{}")? })
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Parts, fmt::Error> {
        Ok(Parts { owner: variant, ..parts(variant)? })
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

macro_rules! compounds {
    ($($compound:ident::$method:ident($($field:ident)?) $add:expr;)*) => {
        $(impl ser::$compound for Parts {
            type Ok = u64;
            type Error = fmt::Error;

            fn $method<T: Serialize + ?Sized>(&mut self, $($field: &'static str,)? value: &T) -> Result<(), fmt::Error> {
                $(if is_omitted((self.owner, $field)) {
                    return Ok(());
                }
                self.hash = join(self.hash, fnv1a($field));)?
                self.hash = $add(self.hash, value.serialize(Hasher)?);
                Ok(())
            }

            fn end(self) -> Result<u64, fmt::Error> {
                Ok(mix(self.hash))
            }
        })*
    };
}

// The order within a sequence or a map does not count, since a standard `HashSet` is read back in
// another order.
compounds! {
    SerializeSeq::serialize_element() u64::wrapping_add;
    SerializeTuple::serialize_element() join;
    SerializeTupleStruct::serialize_field() join;
    SerializeTupleVariant::serialize_field() join;
    SerializeStruct::serialize_field(field) join;
    SerializeStructVariant::serialize_field(field) join;
}

impl ser::SerializeMap for Parts {
    type Ok = u64;
    type Error = fmt::Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), fmt::Error> {
        self.key = key.serialize(Hasher)?;
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), fmt::Error> {
        self.hash = self.hash.wrapping_add(join(self.key, value.serialize(Hasher)?));
        Ok(())
    }

    fn end(self) -> Result<u64, fmt::Error> {
        Ok(mix(self.hash))
    }
}
