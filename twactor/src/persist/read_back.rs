//! Reads each value back as it is written, to catch one that serde would change.
//!
//! A variant with `#[serde(skip)]` shifts the numbers of those behind it, which the value's
//! fingerprint shows. A skipped field comes back as its default, which only a comparison with the
//! original shows. What follows if such a field was set depends on the [`Purpose`]:
//!
//! | The field is in | `Transit`, `Move` | `Gathering` | `Storage` |
//! |---|---|---|---|
//! | An argument or an answer | An error | A warning | A warning: an error would lose the run |
//! | A state | A warning | A warning | Nothing: that is how a field is left out |
//!
//! In a state it is never an error, since the field may be a cache.

use std::any::{TypeId, type_name};
use std::sync::Arc;

use super::blob::Blob;
use super::codec::{
    CodecContext, CodecError, Purpose, UNSUPPORTED, decode, fingerprint, from_bytes, to_bytes,
};
use super::registry::{Portable, TypeRegistry};
use crate::runtime::Snapshot;
use crate::sample::{Comparison, Gaps, Likeness, Part, Sampler};
use crate::stderr;

/// Writes an argument list, an answer or a record.
pub(super) fn encode<T: Portable + 'static>(value: &T) -> Result<Blob, CodecError> {
    // Many calls have no arguments, and so nothing to lose.
    if size_of::<T>() == 0 && !CodecContext::is_between_segments() {
        return to_bytes(value).map(Blob::from);
    }
    let (bytes, copy) = write_and_read(value)?;
    let (purpose, comparer) =
        CodecContext::with(|context| (context.purpose, context.registry.comparer::<T>()))?;
    let Some((copy, compare)) = copy.zip(comparer) else { return Ok(bytes) };
    let (name, is_for_rank) =
        (type_name::<T>(), matches!(purpose, Purpose::Transit | Purpose::Move));
    match compare(value, &copy) {
        // If two copies also differ from each other, the type's equality is not about its content.
        Likeness::Different if compare(&copy, &decode::<T>(&bytes)?) != Likeness::Different => {
            let change = format!(
                "a `{name}` in an argument or an answer changes when it is written as bytes, as it \
                 does if a field with `#[serde(skip)]` is set; remove the attribute, or if the field \
                 does not matter, implement `PartialEq` without it"
            );
            if is_for_rank {
                return Err(change);
            }
            warn_once::<T>(|| change)?;
        }
        Likeness::Unknown if is_for_rank => warn_once::<T>(|| {
            format!(
                "cannot check that a `{name}` reaches another rank unchanged, as it would not if a \
                 field had `#[serde(skip)]`; derive `PartialEq` or `Debug` for it"
            )
        })?,
        _ => {}
    }
    Ok(bytes)
}

/// Writes an object's state.
pub(super) fn encode_state<T: Portable + Snapshot>(state: &T) -> Result<Blob, CodecError> {
    let (bytes, copy) = write_and_read(state)?;
    if CodecContext::with(|context| context.purpose != Purpose::Storage)?
        && let Some(copy) = copy
        && let Some(field) = difference(state, &copy)
        && difference(&copy, &decode::<T>(&bytes)?).is_none()
    {
        warn_once::<T>(|| {
            format!(
                "the {field} changes on its way to another rank, as one with `#[serde(skip)]` does; \
                 remove the attribute, unless the field is only a cache"
            )
        })?;
    }
    Ok(bytes)
}

/// Describes the first field that is seen to differ.
fn difference<T: Snapshot>(first: &T, second: &T) -> Option<String> {
    let (sampler, mut gaps) = (Sampler::new(Arc::<TypeRegistry>::default()), Gaps::default());
    let (first, second) = (first.sample(&sampler)?, second.sample(&sampler)?);
    let mut comparison = Comparison::within_run(&sampler, &mut gaps);
    Some(comparison.samples(Part::State(type_name::<T>()), &first, &second)?.to_string())
}

/// Gives the bytes, and the copy that is read back from them. The copy is left out if it holds
/// [shared](super::shared) data, which would otherwise be compared again for each of its holders.
fn write_and_read<T: Portable>(value: &T) -> Result<(Blob, Option<T>), CodecError> {
    let look = || CodecContext::with(|context| (context.purpose, context.shared_uses));
    let ((purpose, uses), mut bytes) = (look()?, to_bytes(value)?);
    let (shares_data, print) = (look()?.1 != uses, fingerprint(value));
    let copy = if purpose.is_between_segments() {
        bytes.extend((print as u32).to_le_bytes());
        decode::<T>(&bytes).ok()
    } else {
        from_bytes::<T>(&bytes).ok().filter(|copy| fingerprint(copy) == print)
    };
    let copy = copy.ok_or_else(|| {
        format!("`{}` does not read back as it was written; {UNSUPPORTED}", type_name::<T>())
    })?;
    Ok((bytes.into(), (!shares_data).then_some(copy)))
}

fn warn_once<T: 'static>(text: impl FnOnce() -> String) -> Result<(), CodecError> {
    if CodecContext::with(|context| context.registry.is_first_warning(TypeId::of::<T>()))? {
        stderr::warn(text());
    }
    Ok(())
}
