//! Process functions in the type registry. A function is stored as a handler is, by its launch.

use std::any::TypeId;
use std::sync::Arc;

use super::blob::Blob;
use super::codec::{CodecError, decode, fingerprint, from_bytes, to_bytes};
use super::read_back::encode;
use super::registry::{Description, HandlerType, Portable, Registration, TypeRegistry};
use crate::api::{Function, Start, make_start};
use crate::runtime::{Launch, LaunchHead, LazyName};
use crate::store::{HandlerInfo, Payload};

/// A launch as it is written: its key, its name and its arguments.
type WireLaunch = (u64, Option<String>, Blob);

/// The marker of a persistent function without type parameters.
#[doc(hidden)]
pub trait Describe: Sized {
    fn describe(description: &mut Description<'_, Self>);
}

impl Registration {
    pub const fn of_function<S: Describe>(name: &'static str) -> Self {
        Self { name, add: |registry, name| S::describe(&mut Description::new(registry, name)) }
    }
}

impl<S> Description<'_, S> {
    pub fn function<F: Function<Args: Portable, Answer: Portable>>(&mut self, _: F) {
        add_function::<F>(self.registry, self.name);
    }
}

/// What calling a persistent process function without type parameters gives. Its marker has the
/// bounds, so that the compiler reports a missing one only once.
#[doc(hidden)]
#[inline(always)]
pub fn make_described_start<S: Describe, F: Function>(
    _: S,
    function: F,
    args: F::Args,
) -> Start<F::Answer> {
    let mut start = make_start(function, args);
    start.register = Some(|registry, name| {
        let registry = registry.downcast_mut().expect("it is given a registry");
        S::describe(&mut Description::new(registry, name));
    });
    start
}

/// The same for a generic one.
#[doc(hidden)]
#[inline(always)]
pub fn make_portable_start<F: Function<Args: Portable, Answer: Portable>>(
    function: F,
    args: F::Args,
) -> Start<F::Answer> {
    let mut start = make_start(function, args);
    start.register = Some(|registry, name| {
        add_function::<F>(registry.downcast_mut().expect("it is given a registry"), name);
    });
    start
}

fn add_function<F: Function<Args: Portable, Answer: Portable>>(
    registry: &mut TypeRegistry,
    name: &str,
) {
    fn launch<F: Function>(payload: &Payload) -> &Launch<F::Args> {
        payload.args().expect("found by its marker")
    }
    let code = HandlerType {
        info: HandlerInfo::of_function::<F>(),
        encode: |payload| {
            let (LaunchHead { key, name }, args) =
                (&launch::<F>(payload).head, launch::<F>(payload).args());
            let wire: WireLaunch = (*key, name.as_ref().map(ToString::to_string), encode(args)?);
            to_bytes(&wire).map(Blob)
        },
        decode: |_, bytes| {
            let (key, name, args): WireLaunch = from_bytes(bytes)?;
            let name = name.map(|name| Arc::new(name) as LazyName);
            Ok(Payload::of_launch::<F>(Launch::new(LaunchHead { key, name }, decode(&args)?)))
        },
        fingerprint: |payload| fingerprint(launch::<F>(payload).args()),
        // There is no port to a function.
        port: |_, _| Box::new(()),
    };
    // No handler has such a name, since a handler's holds a dot.
    let name = format!("{name}()");
    registry.handlers.add(TypeId::of::<F>(), &name, code);
    registry.add_value::<Option<F::Answer>>(&name);
}

/// Why a function cannot be written. It may have been registered under a `shared` name.
pub(super) fn unknown_function(function: &HandlerInfo, shared: Option<&str>) -> CodecError {
    let name = function.name;
    match shared.map(|shared| shared.trim_end_matches("()")) {
        Some(shared) => format!(
            "the process `{name}` shares the name `{shared}` with another; give it its own, as in \
             `#[twactor::process(persist = \"name\")]`"
        ),
        None => format!(
            "the process `{name}` cannot be written as bytes; write `#[twactor::process(persist)]` \
             on it, and if it is generic, also call `sim.register_process`"
        ),
    }
}
