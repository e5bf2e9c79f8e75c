//! The variables of a process at the top of its loop, as bytes.
//!
//! Their types have no names outside the function, so no registry can read them. They stay bytes
//! until a replay brings the process to its loop, where the types are known. So the bytes must stand
//! alone, as those of a message in transit do.

use std::any::type_name;
use std::sync::Arc;

use super::blob::Blob;
use super::codec::{CodecContext, CodecError, Purpose, fingerprint, from_bytes};
use super::read_back::encode;
use super::registry::{Portable, TypeRegistry};
use crate::runtime::{Encoded, Encoder, LoopTop, Storable, Value};
use crate::store::Core;

/// The top of a loop as it is written: its core, its depth, and its variables with their
/// fingerprint.
pub(super) type WireTop = (Core, u32, Blob);

/// What a [`CodecContext`] for variables is made from.
#[derive(Clone)]
struct Setting(Arc<TypeRegistry>, u32, u32);

impl Setting {
    fn current() -> Result<Self, CodecError> {
        CodecContext::with(|own| Self(own.registry.clone(), own.simulation, own.objects))
    }

    fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        CodecContext::new(self.0, self.1, self.2, Purpose::Transit).enter(work)
    }
}

/// Variables that have not been read yet.
#[derive(Clone)]
struct Unread(Blob, Setting);

struct AsRead;

impl Encoder<Unread> for AsRead {
    fn encode(Unread(bytes, _): &Unread) -> Encoded {
        Ok(bytes.to_vec())
    }
}

struct WithFingerprint;

impl<V: Portable + 'static> Encoder<V> for WithFingerprint {
    fn encode(values: &V) -> Encoded {
        Setting::current()?.enter(|| {
            let Blob(mut bytes) = encode(values)?;
            bytes.extend(fingerprint(values).to_le_bytes());
            Ok(bytes)
        })
    }
}

pub(super) fn write_top(top: &LoopTop) -> Result<WireTop, CodecError> {
    let remedy = "a process has not opted in; write `#[twactor::process(persist)]`";
    Ok((top.core.clone(), top.depth, top.variables.encode().ok_or(remedy)??.into()))
}

pub(super) fn read_top((core, depth, bytes): WireTop) -> Result<LoopTop, CodecError> {
    let variables = Value::with_encoder::<_, AsRead>(Unread(bytes, Setting::current()?));
    Ok(LoopTop { core, depth, variables })
}

/// Variables in a form that can be written.
#[inline(always)]
pub(crate) fn portable_variables<V: Portable + Storable>(values: V) -> Value {
    Value::with_encoder::<V, WithFingerprint>(values)
}

/// Takes variables out of `variables`, which may hold them as bytes.
pub(crate) fn read_variables<V: Portable + 'static>(variables: Value) -> Result<V, CodecError> {
    let changed = || format!("the variables `{}` of a process have changed", type_name::<V>());
    variables.take().or_else(|unread| {
        let Unread(bytes, setting) = unread.take().map_err(|_| changed())?;
        let (bytes, print) = bytes.split_last_chunk().ok_or_else(changed)?;
        let is_same = |values: &V| fingerprint(values) == u64::from_le_bytes(*print);
        setting.enter(|| from_bytes(bytes).ok().filter(is_same)).ok_or_else(changed)
    })
}
