//! The variables of a process at the top of its loop, as bytes.
//!
//! Their types have no names outside the function, so no registry can read them. They stay bytes
//! until a replay brings the process to its loop, where the types are known. So the bytes must stand
//! alone, as those of a message in transit do.

use std::any::{Any, type_name};
use std::sync::Arc;

use super::blob::Blob;
use super::codec::{CodecContext, CodecError, Purpose, fingerprint, from_bytes};
use super::read_back::encode;
use super::registry::{Portable, TypeRegistry};
use crate::runtime::{LoopTop, Value};
use crate::sample::typed;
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

pub(super) fn write_top(top: &LoopTop) -> Result<WireTop, CodecError> {
    let encode =
        top.encode.ok_or("a process has not opted in; write `#[twactor::process(persist)]`")?;
    Ok((top.core.clone(), top.depth, encode(top.variables.as_any())?.into()))
}

pub(super) fn read_top((core, depth, bytes): WireTop) -> Result<LoopTop, CodecError> {
    let variables = Value::new(Unread(bytes, Setting::current()?));
    Ok(LoopTop { core, depth, variables, encode: Some(|own| Ok(typed::<Unread>(own).0.to_vec())) })
}

pub(crate) fn write_variables<V: Portable + 'static>(
    values: &dyn Any,
) -> Result<Vec<u8>, CodecError> {
    Setting::current()?.enter(|| {
        let (values, Blob(mut bytes)) = (typed::<V>(values), encode(typed::<V>(values))?);
        bytes.extend(fingerprint(values).to_le_bytes());
        Ok(bytes)
    })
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
