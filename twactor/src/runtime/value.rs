//! Values whose types are erased: what a wait yields, and what a loop carries to its next pass.

use std::any::{Any, TypeId};
use std::mem::ManuallyDrop;

use super::snapshot::Storable;
use crate::store::{Buffer, TypeName};

/// Room for a number or a flag, which is what most answers are.
type Word = Buffer<1>;

/// What a [`Value`] knows of its type. Each function takes a buffer that holds that type.
struct ValueType {
    name: TypeName,
    clone: unsafe fn(&Word) -> Word,
    drop: Option<unsafe fn(&Word)>,
    erase: unsafe fn(&Word) -> *const dyn Any,
    into_any: unsafe fn(&Word) -> Box<dyn Any + Send>,
    encode: Option<unsafe fn(&Word) -> Encoded>,
}

impl ValueType {
    const fn of<A: Storable>(encode: Option<unsafe fn(&Word) -> Encoded>) -> Self {
        Self {
            name: TypeName::of::<A>(),
            // SAFETY: the buffer holds an `A`.
            clone: |buffer| Word::new(unsafe { &*buffer.value::<A>() }.clone()),
            drop: Word::dropper::<A>(),
            // SAFETY: the same.
            erase: |buffer| unsafe { buffer.value::<A>() },
            // SAFETY: the same, and the buffer is not used again.
            into_any: |buffer| Box::new(unsafe { buffer.take::<A>() }),
            encode,
        }
    }
}

/// The bytes of a value, or why it has none.
pub(crate) type Encoded = Result<Vec<u8>, String>;

/// A way to write an `A` as bytes.
pub(crate) trait Encoder<A> {
    fn encode(value: &A) -> Encoded;
}

/// Any [`Storable`]. It always owns what `kind` describes, and a small one takes no allocation.
pub(crate) struct Value {
    kind: &'static ValueType,
    buffer: Word,
}

impl Value {
    #[inline(always)]
    pub fn new<A: Storable>(value: A) -> Self {
        Self { kind: const { &ValueType::of::<A>(None) }, buffer: Word::new(value) }
    }

    /// A value that knows how it is written as bytes, since no registry has its type.
    #[inline(always)]
    pub fn with_encoder<A: Storable, E: Encoder<A>>(value: A) -> Self {
        // SAFETY: the buffer holds an `A`.
        let kind = const { &ValueType::of::<A>(Some(|own| E::encode(unsafe { &*own.value() }))) };
        Self { kind, buffer: Word::new(value) }
    }

    /// Its bytes, if it has an encoder.
    pub fn encode(&self) -> Option<Encoded> {
        // SAFETY: the buffer holds what `kind` describes.
        self.kind.encode.map(|encode| unsafe { encode(&self.buffer) })
    }

    #[inline(always)]
    pub fn type_name(&self) -> &'static TypeName {
        &self.kind.name
    }

    #[inline(always)]
    pub fn needs_drop(&self) -> bool {
        self.kind.drop.is_some()
    }

    pub fn as_any(&self) -> &dyn Any {
        // SAFETY: the buffer holds what `kind` describes, and is borrowed.
        unsafe { &*(self.kind.erase)(&self.buffer) }
    }

    /// Gives `None` for `()`, which is what most waits yield, and costs nothing to keep in that form.
    #[inline(always)]
    pub fn unless_unit(self) -> Option<Self> {
        self.take::<()>().err()
    }

    pub fn into_any(self) -> Box<dyn Any + Send> {
        let value = ManuallyDrop::new(self);
        // SAFETY: the buffer holds what `kind` describes, and is not dropped.
        unsafe { (value.kind.into_any)(&value.buffer) }
    }

    /// Moves the value out, if it is an `A`.
    #[inline(always)]
    pub fn take<A: 'static>(self) -> Result<A, Self> {
        if self.kind.name.id != TypeId::of::<A>() {
            return Err(self);
        }
        // SAFETY: the buffer holds an `A`, and is not dropped.
        Ok(unsafe { ManuallyDrop::new(self).buffer.take() })
    }
}

impl Clone for Value {
    #[inline]
    fn clone(&self) -> Self {
        // SAFETY: the buffer holds what `kind` describes, and so does its clone.
        Self { kind: self.kind, buffer: unsafe { (self.kind.clone)(&self.buffer) } }
    }
}

impl Drop for Value {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(drop) = self.kind.drop {
            // SAFETY: the buffer holds what `kind` describes, and this is its last use.
            unsafe { drop(&self.buffer) }
        }
    }
}
