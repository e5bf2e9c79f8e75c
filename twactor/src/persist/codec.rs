//! Writes and reads one value, and holds the context that serde's traits have no way to pass along.

use std::any::{Any, type_name};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::blob::Blob;
use super::fingerprint::hash_of;
use super::lenient;
use super::registry::{Portable, TypeRegistry};

/// Why a value could not be written or read.
pub(crate) type CodecError = String;

/// Why values are being written. That decides how they are written, and how strictly they are
/// checked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A message for another rank of this very program, while workers run.
    Transit,
    /// An object that moves to another rank.
    Move,
    /// A copy for the first rank to read.
    Gathering,
    /// For a program that may have changed, as a checkpoint is.
    Storage,
}

impl Purpose {
    /// Whether the writing happens while the workers are stopped. Then each value carries its
    /// fingerprint, and shared data is written only once.
    pub(super) fn is_between_segments(self) -> bool {
        self != Self::Transit
    }
}

/// The simulation that values are written for, or read into. A thread has at most one current
/// context.
pub(crate) struct CodecContext {
    pub(super) registry: Arc<TypeRegistry>,
    pub(super) simulation: u32,
    /// How many added objects there are.
    pub(super) objects: u32,
    pub(super) purpose: Purpose,
    /// A value is being hashed, and not written.
    pub(super) is_fingerprinting: bool,
    /// The data of [`shared`](super::shared) `Arc`s, which is stored once, by a hash of its bytes.
    pub shared: BTreeMap<u64, Blob>,
    /// The `Arc`s of that data which have been read.
    pub(super) opened: HashMap<u64, Box<dyn Any + Send>>,
    /// What has been written for an `Arc`, by its address and by `is_fingerprinting`. The clone
    /// keeps the address from being reused.
    pub(super) seen: HashMap<(usize, bool), (u64, Box<dyn Any + Send>)>,
    /// How often such an `Arc` has been written.
    pub(super) shared_uses: u64,
    /// What went wrong inside serde, since `postcard` drops the text of errors.
    error: Option<CodecError>,
}

thread_local! {
    static CONTEXT: RefCell<Option<CodecContext>> = const { RefCell::new(None) };
}

/// Puts the outer context back when dropped.
struct Entered(Option<CodecContext>);

impl Drop for Entered {
    fn drop(&mut self) {
        CONTEXT.replace(self.0.take());
    }
}

impl CodecContext {
    pub fn new(
        registry: Arc<TypeRegistry>,
        simulation: u32,
        objects: u32,
        purpose: Purpose,
    ) -> Self {
        let (shared, opened, seen) = Default::default();
        let (is_fingerprinting, error) = (false, None);
        Self {
            registry,
            simulation,
            objects,
            purpose,
            is_fingerprinting,
            shared,
            opened,
            seen,
            shared_uses: 0,
            error,
        }
    }

    /// Makes this the current context while `work` runs.
    pub fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        let _entered = Entered(CONTEXT.replace(Some(self)));
        work()
    }

    /// As [`Self::enter`], but gives the context back for further use.
    pub fn lend<R>(self, work: impl FnOnce() -> R) -> (Self, R) {
        self.enter(|| {
            let result = work();
            (CONTEXT.take().expect("it was just entered"), result)
        })
    }

    /// Lends `action` the current context. It must run none of the model's code.
    pub fn with<R>(action: impl FnOnce(&mut Self) -> R) -> Result<R, CodecError> {
        CONTEXT.with_borrow_mut(|context| context.as_mut().map(action)).ok_or_else(|| {
            "addresses can be read, and calls and ports written, only by their simulation".into()
        })
    }

    /// Keeps the text of `error`, unless one is kept already, before it passes through serde.
    pub(super) fn note(error: CodecError) -> CodecError {
        _ = Self::with(|context| _ = context.error.get_or_insert_with(|| error.clone()));
        error
    }

    pub(super) fn forget_error() {
        _ = Self::with(|context| context.error = None);
    }

    pub(super) fn is_between_segments() -> bool {
        Self::with(|context| context.purpose.is_between_segments()) == Ok(true)
    }
}

/// Takes the error that was [noted](CodecContext::note), or else makes one.
fn noted_or(fallback: impl FnOnce() -> CodecError) -> CodecError {
    CodecContext::with(|context| context.error.take()).ok().flatten().unwrap_or_else(fallback)
}

pub(super) const UNSUPPORTED: &str = "serde's `flatten`, `untagged`, `tag`, `skip_serializing_if` and `skip` on a variant do not work here";

pub(crate) fn to_bytes<T: Serialize + ?Sized>(value: &T) -> Result<Vec<u8>, CodecError> {
    postcard::to_stdvec(value).map_err(|error| {
        noted_or(|| format!("`{}` cannot be written ({error}); {UNSUPPORTED}", type_name::<T>()))
    })
}

pub(crate) fn from_bytes<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, CodecError> {
    match postcard::take_from_bytes(bytes) {
        Ok((value, [])) => Ok(value),
        _ => Err(noted_or(|| format!("the data does not fit `{}`", type_name::<T>()))),
    }
}

/// The [fingerprint](mod@super::fingerprint) of a value. The context is told that one is being
/// taken.
pub(crate) fn fingerprint<T: Serialize + ?Sized>(value: &T) -> u64 {
    let switch =
        |on| CodecContext::with(|context| std::mem::replace(&mut context.is_fingerprinting, on));
    let (before, hash) = (switch(true), hash_of(value));
    _ = before.and_then(switch);
    hash
}

/// Reads what [`read_back`](super::read_back) has written, and checks its fingerprint if it has
/// one.
pub(super) fn decode<T: Portable>(bytes: &[u8]) -> Result<T, CodecError> {
    if !CodecContext::is_between_segments() {
        return from_bytes(bytes);
    }
    let changed = || format!("the fields of `{}` have changed", type_name::<T>());
    let (bytes, print) = bytes.split_last_chunk().ok_or_else(changed)?;
    let print = u32::from_le_bytes(*print);
    match postcard::take_from_bytes(bytes) {
        Ok((value, [])) if fingerprint(&value) as u32 == print => Ok(value),
        _ => {
            let error = noted_or(changed);
            lenient::decode(bytes, print).ok_or(error)
        }
    }
}
