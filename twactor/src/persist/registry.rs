//! The type registry: the types and handlers that can be written as bytes, by their stable names.
//!
//! A stable name comes from `#[sim_object(persist)]` or from the program. Unlike a `TypeId`, it is
//! the same in every build.

use std::any::{Any, TypeId, type_name};
use std::marker::PhantomData;
use std::sync::{Arc, Mutex};

use foldhash::{HashMap, HashSet};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::blob::Blob;
use super::codec::{CodecError, decode, fingerprint};
use super::function::unknown_function;
use super::read_back::{encode, encode_state};
use crate::api::{Declaration, Handler, Handlers, Port, TraitTable};
use crate::order::{Target, fnv1a, mix};
use crate::runtime::{
    ErasedState, Names, NewStream, Notes, SpawnCheck, Storable, Unanswered, Value,
};
use crate::sample::{Comparer, typed};
use crate::store::{Args, HandlerInfo, Message, Payload, TypeName};
use crate::sync::lock;

/// An object type that can go into checkpoints and to other ranks.
///
/// Derive `Serialize` and `Deserialize` for the struct, and write `#[sim_object(persist)]` on its
/// `impl` block.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has not opted in to checkpoints and MPI",
    note = "derive `Serialize` and `Deserialize` for the struct, and write `#[sim_object(persist)]` on its `impl` block"
)]
pub trait Persist: Handlers {
    #[doc(hidden)]
    fn describe(description: &mut Description<'_, Self>);
}

/// What a persistent object, its arguments and its answers must be.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be written as bytes",
    label = "`persist` needs `Serialize` and `Deserialize` for the struct, its arguments and its answers",
    note = "derive both, and use `String` in place of `&'static str`"
)]
#[doc(hidden)]
pub trait Portable: Serialize + DeserializeOwned {}

#[diagnostic::do_not_recommend]
impl<T: Serialize + DeserializeOwned> Portable for T {}

/// A persistent type without parameters, which the macro makes known to every simulation.
#[doc(hidden)]
pub struct Registration {
    pub(super) name: &'static str,
    pub(super) add: fn(&mut TypeRegistry, &str),
}

impl Registration {
    pub const fn of<T: Persist>(name: &'static str) -> Self {
        Self { name, add: TypeRegistry::add_object::<T> }
    }
}

/// Every [`Registration`] in the program, which the linker collects.
///
/// The linker knows a slice by its bare name. So the name must be unlike any other crate's, and
/// unlike that in another version of this one.
#[doc(hidden)]
#[linkme::distributed_slice]
pub static TWACTOR_0_1_TYPES: [Registration];

/// A hash of a stable name.
pub(crate) type Key = u64;

pub(super) type Encode = fn(&dyn Any) -> Result<Blob, CodecError>;
pub(super) type Decode<T> = fn(&[u8]) -> Result<T, CodecError>;

/// The code that writes and reads the state of one object type, and the names of its handlers.
#[derive(Clone)]
pub(super) struct ObjectType {
    pub encode: Encode,
    pub decode: Decode<Box<dyn ErasedState>>,
    pub fingerprint: fn(&dyn Any) -> u64,
    pub handlers: Vec<&'static str>,
    /// Why it cannot be written after all, if one of its traits cannot.
    pub refusal: Option<CodecError>,
}

/// The code that writes and reads the arguments of one handler.
#[derive(Clone, Copy)]
pub(super) struct HandlerType {
    /// What `decode` and `port` must be given. Types that share a trait share their code.
    pub info: &'static HandlerInfo,
    pub encode: fn(&Payload) -> Result<Blob, CodecError>,
    pub decode: unsafe fn(&'static HandlerInfo, &[u8]) -> Result<Payload, CodecError>,
    pub fingerprint: fn(&Payload) -> u64,
    /// Makes a `Port` to this handler of an object.
    pub port: unsafe fn(&'static HandlerInfo, Target) -> Box<dyn Any>,
}

impl HandlerType {
    pub fn read_call(&self, bytes: &[u8]) -> Result<Payload, CodecError> {
        // SAFETY: they belong together.
        unsafe { (self.decode)(self.info, bytes) }
    }

    pub fn port_to(&self, to: Target) -> Box<dyn Any> {
        // SAFETY: the same.
        unsafe { (self.port)(self.info, to) }
    }
}

/// The code that writes and reads one type of answer or record.
#[derive(Clone, Copy)]
pub(super) struct ValueType {
    pub encode: Encode,
    pub decode: Decode<Value>,
    pub fingerprint: fn(&dyn Any) -> u64,
}

/// An entry of a [`Table`].
#[derive(Clone)]
pub(super) struct Registered<T> {
    pub key: Key,
    pub name: Arc<str>,
    pub code: T,
}

/// The registered objects, handlers or values. Writing finds them by type, and reading by key.
#[derive(Clone)]
pub(super) struct Table<T> {
    by_type: HashMap<TypeId, Registered<T>>,
    /// The types that have had each name. If there are several, look-ups by that name find none.
    by_key: HashMap<Key, Vec<TypeId>>,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self { by_type: HashMap::default(), by_key: HashMap::default() }
    }
}

impl<T> Table<T> {
    /// A type is written under its latest name, and read under all that it has had.
    pub fn add(&mut self, id: TypeId, name: &str, code: T) {
        let key = fnv1a(name);
        let holders = self.by_key.entry(key).or_default();
        if !holders.contains(&id) {
            holders.push(id);
        }
        self.by_type.insert(id, Registered { key, name: name.into(), code });
    }

    pub fn of_type(&self, id: TypeId) -> Option<&Registered<T>> {
        self.by_type.get(&id).filter(|entry| self.by_key[&entry.key].len() == 1)
    }

    pub fn of_key(&self, key: Key) -> Option<&Registered<T>> {
        self.by_type.get(&self.type_of_key(key)?)
    }

    pub fn type_of_key(&self, key: Key) -> Option<TypeId> {
        match self.by_key.get(&key)?[..] {
            [only] => Some(only),
            _ => None,
        }
    }
}

/// All that a simulation can write as bytes and read back.
#[derive(Clone, Default)]
pub(crate) struct TypeRegistry {
    pub(super) objects: Table<ObjectType>,
    /// By their marker types.
    pub(super) handlers: Table<HandlerType>,
    /// Answers, results of real I/O, and records.
    pub(super) values: Table<ValueType>,
    /// The table for each `dyn Trait` and type of object.
    pub(super) tables: HashMap<(TypeId, TypeId), &'static TraitTable>,
    /// How to compare argument lists and answers, by their types. Only the macro can tell how a
    /// type compares, and only if the type has no parameters.
    comparers: HashMap<TypeId, Comparer>,
    /// The types that have had a warning.
    warned: Arc<Mutex<HashSet<TypeId>>>,
}

impl TypeRegistry {
    /// A registry of the program's persistent types that have no parameters, and of some common
    /// values.
    pub fn of_program() -> Self {
        let mut registry = Self::default();
        let mut registrations: Vec<_> = TWACTOR_0_1_TYPES.iter().collect();
        registrations.sort_by_key(|registration| registration.name);
        for Registration { name, add } in registrations {
            add(&mut registry, name);
        }
        macro_rules! add_values {
            ($($name:literal: $value:ty),*) => {
                $(registry.add_value::<$value>($name);
                registry.add_value::<Option<$value>>(concat!($name, "?"));
                registry.add_value::<Result<$value, String>>(concat!($name, "!"));)*
            };
        }
        registry.add_value::<Notes>("twactor::Notes");
        registry.add_value::<NewStream>("twactor::NewStream");
        registry.add_value::<Unanswered>("twactor::Unanswered");
        add_values!(
            "()": (), "bool": bool, "i32": i32, "i64": i64, "u8": u8, "u32": u32, "u64": u64,
            "usize": usize, "f64": f64, "String": String, "bytes": Vec<u8>
        );
        registry
    }

    pub fn add_object<T: Persist>(&mut self, name: &str) {
        T::describe(&mut Description::new(self, name));
    }

    pub fn add_value<V: Storable + Portable>(&mut self, name: &str) {
        let decode: Decode<Value> = |bytes| decode::<V>(bytes).map(Value::new);
        let encode: Encode = |value| encode(typed::<V>(value));
        let fingerprint = |value: &dyn Any| fingerprint(typed::<V>(value));
        self.values.add(TypeId::of::<V>(), name, ValueType { encode, decode, fingerprint });
    }

    pub(super) fn comparer<T: 'static>(&self) -> Option<Comparer> {
        self.comparers.get(&TypeId::of::<T>()).copied()
    }

    pub(super) fn is_first_warning(&self, id: TypeId) -> bool {
        lock(&self.warned).insert(id)
    }

    /// The stable name of an object type and those of its handlers, or why it has none.
    pub fn describe(&self, object: TypeName) -> Result<(Arc<str>, &[&'static str]), CodecError> {
        let Registered { name, code, .. } = self.object(object)?;
        code.refusal.clone().map_or(Ok((name.clone(), &code.handlers[..])), Err)
    }

    /// A hash of a state, or 0 if its type is not persistent. It needs a current codec context.
    pub fn fingerprint(&self, state: &dyn Any) -> u64 {
        self.objects.of_type(state.type_id()).map_or(0, |entry| (entry.code.fingerprint)(state))
    }

    /// A hash of the constants whose types are registered as values. It needs a current codec context.
    pub fn fingerprint_constants(&self, names: &Names) -> u64 {
        let hash = |constant: &(dyn Any + Send + Sync)| {
            let entry = self.values.of_type((constant as &dyn Any).type_id())?;
            Some(mix(entry.key ^ (entry.code.fingerprint)(constant)))
        };
        names.constants.iter().filter_map(hash).fold(0, u64::wrapping_add)
    }

    /// A hash of a message with its arguments. It needs a current codec context.
    pub(crate) fn fingerprint_message(&self, message: &Message) -> u64 {
        let handler = self.handler(message.payload.handler());
        let arguments = handler.map_or(0, |entry| (entry.code.fingerprint)(&message.payload));
        fingerprint(&(message, arguments))
    }

    /// A hash of all names, by which ranks check that they run the same program.
    pub fn digest(&self) -> u64 {
        let keys = self.objects.by_key.keys().chain(self.handlers.by_key.keys());
        keys.chain(self.values.by_key.keys()).fold(0, |sum, &key| sum.wrapping_add(key))
    }

    /// Whether data that was written under `name` is read as this type.
    pub fn reads_as(&self, name: &str, object: TypeName) -> bool {
        self.objects.by_key.get(&fnv1a(name)).is_some_and(|holders| holders[..] == [object.id])
    }

    pub(super) fn object(&self, object: TypeName) -> Result<&Registered<ObjectType>, CodecError> {
        self.objects.of_type(object.id).ok_or_else(|| {
            let name = (object.name)();
            if let Some(entry) = self.objects.by_type.get(&object.id) {
                format!(
                    "`{name}` shares the name `{}` with another type; give it its own, as in \
                     `#[sim_object(persist = \"name\")]`",
                    entry.name
                )
            } else if name.ends_with('>') {
                format!(
                    "`{name}` is generic, so it needs `sim.register::<…>(\"a stable name\")`, besides \
                     `Serialize`, `Deserialize` and `#[sim_object(persist)]` on its `impl` block"
                )
            } else {
                format!(
                    "`{name}` cannot be written as bytes; derive `Serialize` and `Deserialize` for it, \
                     and write `#[sim_object(persist)]` on its `impl` block"
                )
            }
        })
    }

    pub(super) fn handler(
        &self,
        handler: &HandlerInfo,
    ) -> Result<&Registered<HandlerType>, CodecError> {
        let entry = self.handlers.of_type(handler.marker);
        entry.ok_or_else(|| {
            if handler.launches() {
                return unknown_function(
                    handler,
                    self.handlers.by_type.get(&handler.marker).map(|own| &*own.name),
                );
            }
            let object = TypeName { id: handler.object, name: handler.object_name };
            self.describe(object)
                .err()
                .unwrap_or_else(|| unlisted(&format!("the handler `{}`", handler.name), object))
        })
    }

    pub fn check_value(&self, value: TypeName) -> Result<(), CodecError> {
        self.value(value).map(drop)
    }

    pub(super) fn value(&self, value: TypeName) -> Result<&Registered<ValueType>, CodecError> {
        self.values.of_type(value.id).ok_or_else(|| {
            format!(
                "`{}` has no stable name of its own; derive `Serialize` and `Deserialize` for it, and \
                 call `sim.register_value::<…>(\"a stable name\")`",
                (value.name)()
            )
        })
    }
}

/// Why `what` cannot be written, though it is of a persistent type.
pub(super) fn unlisted(what: &str, object: TypeName) -> CodecError {
    format!(
        "{what} of `{}` has no stable name of its own; if it comes from a generic `impl`, list the \
         trait on the type's main block, as in `#[sim_object(persist, traits(Target))]`",
        (object.name)()
    )
}

impl SpawnCheck for TypeRegistry {
    fn object(&self, object: TypeName) -> Result<(), String> {
        self.describe(object).map(drop)
    }

    fn function(&self, function: &HandlerInfo) -> Result<(), String> {
        self.handler(function).map(drop)
    }
}

/// What the macro's code describes a type to: first each of its handlers, and then its state.
#[doc(hidden)]
pub struct Description<'a, T> {
    pub(super) registry: &'a mut TypeRegistry,
    pub(super) name: &'a str,
    pub(super) handlers: Vec<&'static str>,
    /// The traits that have been described, each with its name. The last may be under way.
    pub(super) traits: Vec<(&'static TraitTable, &'static str)>,
    object: PhantomData<T>,
}

impl<'a, T> Description<'a, T> {
    pub(super) fn new(registry: &'a mut TypeRegistry, name: &'a str) -> Self {
        Self { registry, name, handlers: Vec::new(), traits: Vec::new(), object: PhantomData }
    }

    /// Tells how to compare an argument list or an answer of type `V`.
    pub fn comparer<V: 'static>(&mut self, comparer: Comparer) {
        // A modeller can do nothing about the types of the ready-made objects, which skip no field.
        if !type_name::<T>().starts_with("twactor::") {
            self.registry.comparers.insert(TypeId::of::<V>(), comparer);
        }
    }
}

impl<T> Description<'_, T> {
    pub(super) fn add_handler<D: Declaration<Args: Portable, Answer: Portable>>(
        &mut self,
        name: &str,
        info: &'static HandlerInfo,
    ) {
        assert!(info.args == TypeId::of::<D::Args>());
        let code = HandlerType {
            info,
            encode: |payload| encode(payload.args::<D::Args>().expect("found by its marker")),
            decode: |info, bytes| {
                let args = Args::new(decode::<D::Args>(bytes)?);
                // SAFETY: `info` takes these arguments, as has just been checked.
                Ok(unsafe { Payload::from_parts(info, args) })
            },
            fingerprint: |payload| payload.args::<D::Args>().map_or(0, fingerprint),
            // SAFETY: the same.
            port: |info, to| Box::new(unsafe { Port::of::<D>(to, info) }),
        };
        self.registry.handlers.add(info.marker, name, code);
        self.registry.add_value::<D::Answer>(name);
        self.handlers.push(D::NAME);
    }
}

impl<T: Handlers> Description<'_, T> {
    pub fn handler<H: Handler<Object = T, Args: Portable, Answer: Portable>>(&mut self) {
        let name = format!("{}.{}", self.name, H::NAME);
        self.add_handler::<H>(&name, const { &HandlerInfo::of::<H>() });
    }

    pub fn state(&mut self)
    where
        T: Portable,
    {
        let refusal = self.of_linked_traits().err();
        self.handlers.sort_unstable();
        let code = ObjectType {
            encode: |state| encode_state(typed::<T>(state)),
            decode: |bytes| Ok(Box::new(decode::<T>(bytes)?)),
            fingerprint: |state| state.downcast_ref::<T>().map_or(0, fingerprint),
            handlers: std::mem::take(&mut self.handlers),
            refusal,
        };
        self.registry.objects.add(TypeId::of::<T>(), self.name, code);
    }
}
